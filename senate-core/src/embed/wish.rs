//! A tenant's answer to a poll: what it would take, and where it could take it.

use smallvec::SmallVec;

use super::{Brief, Scored};
use crate::model::{Choice, FunctionId, Placement, Site, mix};

pub(crate) type Asks = SmallVec<[(Site, FunctionId); 6]>;

#[derive(Default)]
pub(crate) struct Wish {
    pub(crate) score: f64,
    /// One for each slot; none if the embedding is worth no more than its price.
    pub(crate) asks: Asks,
    /// The embedding itself, unless the heuristic is flexible.
    pub(crate) firm: Option<Box<Scored>>,
}

impl Wish {
    #[inline]
    pub(super) fn of(brief: Brief<'_>, choice: Scored, is_flexible: bool) -> Self {
        let (Brief { catalog, menu, outlook, .. }, all) = (brief, choice.embedding.placements());
        let mut asks: Asks = all.iter().map(|p| (menu.site(catalog, p.node), p.function)).collect();
        if asks.iter().any(|(site, _)| matches!(site, Site::Pool(_))) {
            let has_own_utility = states_own_utility(brief, &choice);
            for (slot, (site, _)) in asks.iter_mut().enumerate() {
                if has_own_utility || (brief.has_own_rules() && !would_swap(brief, all, slot)) {
                    *site = Site::Node(all[slot].node);
                }
            }
        }
        let price = |&(site, function): &(Site, _)| outlook.prices.at_site(catalog, function, site);
        if choice.score <= asks.iter().map(price).sum() {
            return Self::default();
        }
        Self { score: choice.score, asks, firm: (!is_flexible).then(|| Box::new(choice)) }
    }
}

/// If so, the menu says nothing of which nodes are alike to it.
fn states_own_utility(Brief { catalog, plan, .. }: Brief<'_>, choice: &Scored) -> bool {
    !plan.has_builtin_heuristic()
        && plan.utility_of(catalog, choice.embedding.placements()) != Some(choice.embedding.utility)
}

/// Whether another node of the pool would do as well. One sample is enough for a price.
fn would_swap(
    Brief { catalog, plan, menu, .. }: Brief<'_>,
    all: &[Placement],
    slot: usize,
) -> bool {
    let members = catalog.pools().members(catalog.pools().of(all[slot].node));
    let node = members[(mix(menu.offset.into(), slot as u64) % members.len() as u64) as usize];
    let [here, there] = [all[slot], Placement { node, ..all[slot] }]
        .map(|placement| Choice::new(catalog, placement, &all[..slot]));
    plan.constraints.iter().all(|constraint| constraint.allows(&there))
        && plan.value(&there) == plan.value(&here)
}
