//! A tenant's answer to a poll: what it would take, and where it could take it.

use smallvec::SmallVec;

use super::{Brief, Scored, menu::Dish};
use crate::model::{Choice, FunctionId, Placement, Site, mix};

/// With more equal nodes than this, a tenant asks for the pool. Were they priced one by one, all
/// such tenants would chase the cheapest as a herd.
const CROWD: usize = 24;

/// Each a site by its position, and a function.
pub(crate) type Asks = SmallVec<[(u32, FunctionId); 6]>;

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
        let (mut asks, mut price, mut has_own_utility) = (Asks::new(), 0.0, None);
        for (slot, &Placement { function, node, .. }) in all.iter().enumerate() {
            let is_pooled = (menu.is_pooled(catalog, slot, node)
                || has_many_equals(menu.named(slot), all[slot]))
                && !*has_own_utility.get_or_insert_with(|| states_own_utility(brief, &choice))
                && (!brief.has_own_rules() || would_swap(brief, all, slot));
            let site =
                if is_pooled { Site::Pool(catalog.pools().of(node)) } else { Site::Node(node) };
            price += outlook.prices.at_site(catalog, function, site);
            asks.push((catalog.pools().position(site) as u32, function));
        }
        if choice.score <= price {
            return Self::default();
        }
        Self { score: choice.score, asks, firm: (!is_flexible).then(|| Box::new(choice)) }
    }
}

#[inline]
fn has_many_equals(dishes: &[Dish], taken: Placement) -> bool {
    if dishes.len() <= CROWD {
        return false;
    }
    let of_function = || dishes.iter().filter(|dish| dish.function == taken.function);
    let own = of_function().find(|dish| dish.node == taken.node);
    own.is_some_and(|own| of_function().filter(|dish| dish.value == own.value).nth(CROWD).is_some())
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
