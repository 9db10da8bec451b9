//! A tenant's answer to a poll: what it would take, and where it could take it.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    heuristic::{Problem, Scored},
    model::{Choice, FunctionId, Placement, Routes, Site, mix},
};

/// For each slot, a site by its position among the sitting's, and a function.
pub(crate) type Asks = SmallVec<[(u32, FunctionId); 6]>;

#[derive(Default)]
pub(crate) struct PollAnswer {
    pub(crate) score: f64,
    /// One for each slot; none if the embedding is worth no more than its price.
    pub(crate) asks: Asks,
    /// The routes that its flows take, if it has any.
    pub(crate) routes: Option<Arc<Routes>>,
    /// The embedding itself, unless the repacking may change it.
    pub(crate) firm: Option<Box<Scored>>,
}

impl PollAnswer {
    /// A bid that `is_from_search` is known to take the tenant's utility.
    pub(crate) fn of(
        problem: Problem<'_>,
        bid: Scored,
        is_flexible: bool,
        is_from_search: bool,
    ) -> Self {
        let Problem { catalog, conditions, .. } = problem;
        let placements = bid.embedding.placements();
        // Otherwise the tenant tells apart nodes that its option list shows as equal.
        let may_ask_for_pools =
            !has_fixed_end(problem) && (is_from_search || takes_tenants_utility(problem, &bid));
        let mut price = conditions.prices.of_routes(catalog, &bid.embedding);
        let scope = conditions.room.scope();
        let mut asks = Asks::new();
        for (slot, &Placement { function, node, .. }) in placements.iter().enumerate() {
            let site = if may_ask_for_pools && any_in_pool_would_do(problem, placements, slot) {
                Site::Pool(catalog.pools().of(node))
            } else {
                Site::Node(node)
            };
            price += conditions.prices.at_site(catalog, function, site);
            let local = match site {
                Site::Node(node) => Site::Node(scope.local_of_own(node)),
                pool => pool,
            };
            asks.push((scope.catalog(catalog).pools().position(local) as u32, function));
        }
        if bid.score <= price {
            return Self::default();
        }
        let routes = bid.embedding.routes.clone();
        let is_firm = !is_flexible || routes.is_some();
        Self { score: bid.score, asks, routes, firm: is_firm.then(|| Box::new(bid)) }
    }
}

fn has_fixed_end(problem: Problem<'_>) -> bool {
    problem.plan.traffic.as_ref().is_some_and(|traffic| traffic.has_fixed_end())
}

/// False if the heuristic states a utility of its own.
fn takes_tenants_utility(Problem { catalog, plan, .. }: Problem<'_>, bid: &Scored) -> bool {
    plan.utility_of(catalog, bid.embedding.placements()) == Some(bid.embedding.gross_utility())
}

fn any_in_pool_would_do(problem: Problem<'_>, placements: &[Placement], slot: usize) -> bool {
    problem.list.is_pooled(problem.catalog, slot, placements[slot].node)
        && (!problem.has_own_code() || code_accepts_another_node(problem, placements, slot))
}

/// Asks the tenant's code about one other node of the pool. One sample is enough for a price.
fn code_accepts_another_node(problem: Problem<'_>, placements: &[Placement], slot: usize) -> bool {
    let Problem { catalog, plan, list, .. } = problem;
    let taken = placements[slot];
    let members = catalog.pools().members(catalog.pools().of(taken.node));
    let node = members[(mix(list.offset.into(), slot as u64) % members.len() as u64) as usize];
    let here = Choice::new(catalog, taken, &placements[..slot]);
    let there = Choice::new(catalog, Placement { node, ..taken }, &placements[..slot]);
    plan.constraints_allow(&there) && plan.value(&there) == plan.value(&here)
}
