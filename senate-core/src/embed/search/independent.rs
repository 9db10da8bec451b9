//! The usual case, with no search: each slot's own best, if they go together.

use std::hint::select_unpredictable;

use super::{Found, Goal, pool_price};
use crate::{
    embed::{Brief, Cursor, menu::Dish},
    model::{Choice, Embedding, Placement, Placements, PoolId, fits},
};

/// `None` if it takes a search after all.
pub(super) fn best(brief: Brief<'_>, goal: Goal) -> Option<Found> {
    let Brief { plan, menu, policy, .. } = brief;
    if !menu.additive {
        return None;
    }
    let mut embedding = Embedding { placements: Placements::new(), utility: 0.0 };
    let (mut total, mut last) = (0.0, None);
    for (slot, &service) in plan.bundle.iter().enumerate() {
        let placed = &embedding.placements;
        let mut best = best_named(brief, menu.named(slot));
        if !menu.pooled(slot).is_empty() {
            best = best_pooled(brief, goal, placed, best, &mut last)?;
        }
        let Some((dish, most)) = best else { return Some(Found::NOTHING) };
        let placement = Placement::new(service, dish.function, dish.node);
        if !may_follow(brief, placement, placed) {
            return None;
        }
        embedding.placements.push(placement);
        embedding.utility += dish.value;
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

/// A dish that fits alone and its surplus, or `None` if none fits.
type Pick = Option<(Dish, f64)>;

/// For a placement that fits alone.
#[inline]
fn may_follow(brief: Brief<'_>, next: Placement, placed: &[Placement]) -> bool {
    let Brief { catalog, plan, outlook, .. } = brief;
    let shares_node = placed.iter().any(|other| other.node == next.node);
    (!shares_node || outlook.room.admits(catalog, next.function, next.node, placed))
        && plan.allows(&Choice::new(catalog, next, placed))
}

#[inline]
fn best_named(brief: Brief<'_>, dishes: &[Dish]) -> Pick {
    let Brief { catalog, outlook, .. } = brief;
    let surplus =
        |dish: &Dish| dish.value - outlook.prices.of_function(catalog, dish.function, dish.node);
    let (mut best, mut most) = (0, f64::NEG_INFINITY);
    // Where all capacity is on offer, the best nearly always fits, and this loop has no branch.
    if outlook.room.is_common() {
        for (at, dish) in dishes.iter().enumerate() {
            let surplus = surplus(dish);
            (best, most) = select_unpredictable(surplus > most, (at, surplus), (best, most));
        }
        let dish = dishes.get(best)?;
        if outlook.room.admits(catalog, dish.function, dish.node, &[]) {
            return Some((*dish, most));
        }
    }
    let (mut best, mut most) = (None, f64::NEG_INFINITY);
    for on_node in dishes.chunk_by(|a, b| a.node == b.node) {
        let Some(room) = outlook.room.on(on_node[0].node) else { continue };
        for dish in
            on_node.iter().filter(|dish| fits(catalog.costs.row(dish.function.index()), room))
        {
            let surplus = surplus(dish);
            (best, most) =
                select_unpredictable(surplus > most, (Some(dish), surplus), (best, most));
        }
    }
    Some((*best?, most))
}

/// The better of `named` and the best pool dish for the next slot. `None` if a dish that might be
/// the best has no node for it. `last` is where the slot before stopped looking.
fn best_pooled(
    brief: Brief<'_>,
    goal: Goal,
    placed: &[Placement],
    named: Pick,
    last: &mut Option<(PoolId, Cursor)>,
) -> Option<Pick> {
    let Brief { catalog, plan, menu, outlook, .. } = brief;
    let (service, dishes) = (plan.bundle[placed.len()], menu.pooled(placed.len()));
    // Dishes come up by falling surplus, and then by position.
    let mut tried = (f64::INFINITY, 0);
    loop {
        let (mut best, mut most) = (None, named.map_or(f64::NEG_INFINITY, |(_, most)| most));
        for (at, dish) in dishes.iter().enumerate() {
            let surplus = dish.value - pool_price(brief, goal, dish);
            if surplus > most
                && (surplus < tried.0 || (surplus == tried.0 && at > tried.1))
                && outlook.room.may_hold(catalog, dish.pool, catalog.cost(dish.function))
            {
                (best, most) = (Some(at), surplus);
            }
        }
        let Some(at) = best else { return Some(named) };
        let (function, pool, value) = (dishes[at].function, dishes[at].pool, dishes[at].value);
        // A constraint may tie the tenant to a node that is dearer than its pool.
        let is_dear = |node| {
            !plan.constraints.is_empty()
                && outlook.prices.of_function(catalog, function, node)
                    > outlook.prices.in_pool(catalog, function, pool)
        };
        let mut might_serve = false;
        last.take_if(|(last, _)| *last != pool);
        let (_, cursor) = last.get_or_insert((pool, Cursor::new(menu.offset)));
        let found = outlook.room.find_in(catalog, pool, cursor, catalog.cost(function), |node| {
            if menu.is_exception(node) {
                return false;
            }
            let follows = may_follow(brief, Placement::new(service, function, node), placed);
            might_serve |= follows || !placed.is_empty();
            follows && !is_dear(node)
        });
        match found {
            Some(node) => return Some(Some((Dish { function, node, value }, most))),
            None if might_serve => return None,
            None => tried = (most, at),
        }
    }
}
