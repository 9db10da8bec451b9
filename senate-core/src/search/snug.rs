//! A lone bidder has no rival to avoid, so among equal nodes it takes one that it fills well. That
//! keeps large rooms whole for those who come later.

use crate::{
    heuristic::{Cursor, Problem},
    model::{Amounts, Embedding, NodeId, Placement, subtract},
};

/// The nodes with room that are looked at in each pool.
const LOOKS: usize = 8;

/// The same embedding, with each service on the fullest node found that is as good.
pub(crate) fn tighten(problem: Problem<'_>, embedding: &mut Embedding) {
    let Problem { catalog, plan, list, conditions, .. } = problem;
    // With more to it than each placement's own value, another node may not be as good.
    if problem.has_own_rules() || (plan.bundle.len() > 1 && !problem.policy_is_private()) {
        return;
    }
    let (pools, room) = (catalog.pools(), &conditions.room);
    for slot in 0..plan.bundle.len() {
        let (Placement { function, node, .. }, options) =
            (embedding.placements[slot], list.pooled(slot));
        let own = options.iter().find(|it| it.function == function && it.pool == pools.of(node));
        let Some(own) = own.filter(|_| !list.is_exception(node)) else { continue };
        let mut others = embedding.placements.clone();
        let placement = others.remove(slot);
        let spare = |node: NodeId| -> f64 {
            let mut left = room.on(node).map(Amounts::from_slice).unwrap_or_default();
            others
                .iter()
                .filter(|it| it.node == node)
                .for_each(|it| subtract(&mut left, catalog.cost(it.function)));
            left.iter()
                .zip(&pools.most)
                .map(|(left, most)| left.0 as f64 / most.0.max(1) as f64)
                .sum()
        };
        let price = |node| conditions.prices.of_function(catalog, function, node);
        let mut best = (spare(node), node);
        for option in options.iter().filter(|it| it.function == function && it.value == own.value) {
            let mut looks = 0;
            room.find_in(
                catalog,
                option.pool,
                &mut Cursor::new(0),
                catalog.cost(function),
                |other| {
                    let is_as_good = || {
                        !list.is_exception(other)
                            && price(other) <= price(node)
                            && plan.limits.allow(Placement { node: other, ..placement }, &others)
                            && room.admits(catalog, function, other, &others)
                    };
                    if spare(other) < best.0 && is_as_good() {
                        best = (spare(other), other);
                    }
                    looks += 1;
                    looks == LOOKS
                },
            );
        }
        embedding.placements[slot].node = best.1;
    }
}
