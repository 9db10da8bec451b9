//! A tenant's answer to a poll: what it would take, and where it could take it.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    heuristic::{Problem, Scored, option_list::NodeOption},
    model::{Choice, FunctionId, Placement, Routes, Site, mix},
};

/// With more equal nodes than this, a tenant asks for the pool. Were they priced one by one, all
/// such tenants would chase the cheapest as a herd.
const CROWD: usize = 24;

/// Each a site by its position, and a function.
pub(crate) type Asks = SmallVec<[(u32, FunctionId); 6]>;

#[derive(Default)]
pub(crate) struct PollAnswer {
    pub(crate) score: f64,
    /// One for each slot; none if the embedding is worth no more than its price.
    pub(crate) asks: Asks,
    /// Those that its flows take, if any.
    pub(crate) routes: Option<Arc<Routes>>,
    /// The embedding itself, unless the repacking may change it.
    pub(crate) firm: Option<Box<Scored>>,
}

impl PollAnswer {
    #[inline]
    pub(crate) fn of(problem: Problem<'_>, choice: Scored, is_flexible: bool) -> Self {
        let (Problem { catalog, list, conditions, .. }, all) =
            (problem, choice.embedding.placements());
        let (routes, mut price) = (
            choice.embedding.routes.clone(),
            conditions.prices.of_routes(catalog, &choice.embedding),
        );
        let (mut asks, mut has_own_utility) = (Asks::new(), None);
        // A flow with a fixed end tells any two nodes apart.
        let is_anchored = problem.plan.traffic.as_ref().is_some_and(|it| it.has_fixed_end());
        for (slot, &Placement { function, node, .. }) in all.iter().enumerate() {
            let is_pooled = !is_anchored
                && (list.is_pooled(catalog, slot, node)
                    || has_many_equals(list.named(slot), all[slot]))
                && !*has_own_utility.get_or_insert_with(|| states_own_utility(problem, &choice))
                && (!problem.has_own_code() || would_swap(problem, all, slot));
            let site =
                if is_pooled { Site::Pool(catalog.pools().of(node)) } else { Site::Node(node) };
            price += conditions.prices.at_site(catalog, function, site);
            asks.push((catalog.pools().position(site) as u32, function));
        }
        if choice.score <= price {
            return Self::default();
        }
        let is_firm = !is_flexible || routes.is_some();
        Self { score: choice.score, asks, routes, firm: is_firm.then(|| Box::new(choice)) }
    }
}

#[inline]
fn has_many_equals(options: &[NodeOption], taken: Placement) -> bool {
    if options.len() <= CROWD {
        return false;
    }
    let of_function = || options.iter().filter(|option| option.function == taken.function);
    let own = of_function().find(|option| option.node == taken.node);
    own.is_some_and(|own| {
        of_function().filter(|option| option.value == own.value).nth(CROWD).is_some()
    })
}

/// If so, the list says nothing of which nodes are alike to it.
fn states_own_utility(Problem { catalog, plan, .. }: Problem<'_>, choice: &Scored) -> bool {
    !plan.has_builtin_heuristic()
        && plan.utility_of(catalog, choice.embedding.placements()) != Some(choice.embedding.utility)
}

/// Whether another node of the pool would do as well. One sample is enough for a price.
fn would_swap(
    Problem { catalog, plan, list, .. }: Problem<'_>,
    all: &[Placement],
    slot: usize,
) -> bool {
    let members = catalog.pools().members(catalog.pools().of(all[slot].node));
    let node = members[(mix(list.offset.into(), slot as u64) % members.len() as u64) as usize];
    let [here, there] = [all[slot], Placement { node, ..all[slot] }]
        .map(|placement| Choice::new(catalog, placement, &all[..slot]));
    plan.constraints.iter().all(|constraint| constraint.allows(&there))
        && plan.value(&there) == plan.value(&here)
}
