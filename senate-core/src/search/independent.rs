//! The usual case, with no search: each slot's own best, if they go together.

use std::hint::{black_box, select_unpredictable};

use super::{Found, Goal, pool_price};
use crate::{
    heuristic::{Cursor, Problem, option_list::NodeOption},
    model::{Choice, Embedding, Placement, Placements, PoolId, fits},
};

/// `None` if it takes a search after all.
pub(super) fn best(problem: Problem<'_>, goal: Goal) -> Option<Found> {
    let Problem { plan, list, policy, .. } = problem;
    if !list.additive {
        return None;
    }
    fetch_ahead(problem);
    let mut embedding = Embedding::unrouted(Placements::new(), 0.0);
    let (mut total, mut last) = (0.0, None);
    for (slot, &service) in plan.bundle.iter().enumerate() {
        let placed = &embedding.placements;
        let mut best = best_named(problem, list.named(slot));
        if !list.pooled(slot).is_empty() {
            best = best_pooled(problem, goal, placed, best, &mut last)?;
        }
        let Some((option, most)) = best else { return Some(Found::NOTHING) };
        let placement = Placement::new(service, option.function, option.node);
        if !may_follow(problem, placement, placed) {
            return None;
        }
        embedding.placements.push(placement);
        embedding.utility += option.value;
        total += most;
    }
    let unpenalised = policy.max_factor(&[], plan.bundle.len()) == Some(1.0)
        && policy.score(embedding.utility, &embedding.placements) == embedding.utility;
    unpenalised.then_some(Found {
        embedding: Some(embedding),
        ceiling: Some(total),
        exhaustive: true,
    })
}

/// In a large senate, each node's room is a wait for memory. Asked for together, they come with the prices.
#[inline]
fn fetch_ahead(Problem { list, conditions, .. }: Problem<'_>) {
    let nodes = list.named(0).iter().take(32).step_by(2);
    let rooms = nodes.filter_map(|option| conditions.room.common_on(option.node).first());
    black_box(rooms.fold(0, |all, amount| all | amount.0));
}

/// An option that fits alone and its surplus, or `None` if none fits.
type Pick = Option<(NodeOption, f64)>;

/// For a placement that fits alone.
#[inline]
fn may_follow(problem: Problem<'_>, next: Placement, placed: &[Placement]) -> bool {
    let Problem { catalog, plan, conditions, .. } = problem;
    let shares_node = placed.iter().any(|other| other.node == next.node);
    (!shares_node || conditions.room.admits(catalog, next.function, next.node, placed))
        && plan.allows(&Choice::new(catalog, next, placed))
}

#[inline]
fn best_named(problem: Problem<'_>, options: &[NodeOption]) -> Pick {
    let Problem { catalog, conditions, .. } = problem;
    let surplus = |option: &NodeOption| {
        option.value - conditions.prices.of_function(catalog, option.function, option.node)
    };
    let (mut best, mut most) = (0, f64::NEG_INFINITY);
    // Where all capacity is on offer, the best nearly always fits, and this loop has no branch.
    if conditions.room.is_common() {
        for (at, option) in options.iter().enumerate() {
            let surplus = surplus(option);
            (best, most) = select_unpredictable(surplus > most, (at, surplus), (best, most));
        }
        let option = options.get(best)?;
        if conditions.room.admits(catalog, option.function, option.node, &[]) {
            return Some((*option, most));
        }
    }
    let (mut best, mut most) = (None, f64::NEG_INFINITY);
    for on_node in options.chunk_by(|a, b| a.node == b.node) {
        let Some(room) = conditions.room.on(on_node[0].node) else { continue };
        for option in
            on_node.iter().filter(|option| fits(catalog.costs.row(option.function.index()), room))
        {
            let surplus = surplus(option);
            (best, most) =
                select_unpredictable(surplus > most, (Some(option), surplus), (best, most));
        }
    }
    Some((*best?, most))
}

/// The better of `named` and the best pool option for the next slot. `None` if an option that might be
/// the best has no node for it. `last` is where the slot before stopped looking.
fn best_pooled(
    problem: Problem<'_>,
    goal: Goal,
    placed: &[Placement],
    named: Pick,
    last: &mut Option<(PoolId, Cursor)>,
) -> Option<Pick> {
    let Problem { catalog, plan, list, conditions, .. } = problem;
    let (service, options) = (plan.bundle[placed.len()], list.pooled(placed.len()));
    let by_label = plan.label_limits.is_some() && plan.has_pools_for_its_labels(catalog);
    // Options come up by falling surplus, and then by position.
    let mut tried = (f64::INFINITY, 0);
    loop {
        let (mut best, mut most) = (None, named.map_or(f64::NEG_INFINITY, |(_, most)| most));
        for (at, option) in options.iter().enumerate() {
            let surplus = option.value - pool_price(problem, goal, option);
            if surplus > most
                && (surplus < tried.0 || (surplus == tried.0 && at > tried.1))
                && conditions.room.may_hold(catalog, option.pool, catalog.cost(option.function))
                && (!by_label
                    || plan.labels_allow(catalog, catalog.pools().members(option.pool)[0], placed))
            {
                (best, most) = (Some(at), surplus);
            }
        }
        let Some(at) = best else {
            // Another label for the earlier slots might have left a place.
            return (named.is_some() || !by_label || placed.is_empty()).then_some(named);
        };
        let (function, pool, value) = (options[at].function, options[at].pool, options[at].value);
        // A constraint may tie the tenant to a node that is dearer than its pool.
        let is_dear = |node| {
            !plan.constraints.is_empty()
                && conditions.prices.of_function(catalog, function, node)
                    > conditions.prices.in_pool(catalog, function, pool)
        };
        let mut might_serve = false;
        last.take_if(|(last, _)| *last != pool);
        let (_, cursor) = last.get_or_insert((pool, Cursor::new(list.offset)));
        let found =
            conditions.room.find_in(catalog, pool, cursor, catalog.cost(function), |node| {
                if list.is_exception(node) {
                    return false;
                }
                let follows = may_follow(problem, Placement::new(service, function, node), placed);
                might_serve |= follows || !placed.is_empty();
                follows && !is_dear(node)
            });
        match found {
            Some(node) => return Some(Some((NodeOption { function, node, value }, most))),
            None if might_serve => return None,
            None => tried = (most, at),
        }
    }
}
