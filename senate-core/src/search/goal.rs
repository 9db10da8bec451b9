//! What a search is after, how that ranks its candidates, and what it finds.

use super::tuning::DEPTH_FIRST;
use crate::{
    heuristic::{Problem, option_list::PoolOption},
    model::{Amount, Catalog, Embedding, NodeId, Placement},
};

/// Small enough that it parts only values that are equal.
const TIE_BREAK: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The highest surplus.
    Best,
    /// Like `Best`, on private utility whatever the system policy.
    Ceiling,
    Greedy,
    FirstFit,
    Pack,
    Spread,
    /// The highest value, and then the least room.
    BestFit,
    /// Any embedding, smallest functions first.
    Lightest,
}

pub(crate) struct Found {
    pub(crate) embedding: Option<Embedding>,
    /// No embedding has a higher surplus. It holds for `Best` and `Ceiling`.
    pub(crate) ceiling: Option<f64>,
    /// Whether the search ended before its steps ran out.
    pub(crate) exhaustive: bool,
}

impl Found {
    /// The bundle cannot fit.
    pub(super) const NOTHING: Self = Self { embedding: None, ceiling: Some(0.0), exhaustive: true };
}

/// A placement that fits when taken alone.
#[derive(Clone, Copy)]
pub(super) struct RankedPlacement {
    pub(super) placement: Placement,
    pub(super) value: f64,
    pub(super) price: f64,
    /// Lower is tried first.
    pub(super) rank: f64,
}

impl RankedPlacement {
    pub(super) fn surplus(&self) -> f64 {
        self.value - self.price
    }
}

impl Goal {
    /// Whether the search goes on after its first embedding.
    pub(super) fn wants_the_best(self) -> bool {
        matches!(self, Self::Best | Self::Ceiling)
    }

    /// Whether a rank depends on the room that is left on the node.
    pub(super) fn ranks_by_room(self) -> bool {
        matches!(self, Self::Pack | Self::Spread | Self::BestFit)
    }

    /// Whether it tells apart nodes of the same value and price.
    pub(super) fn tells_nodes_apart(self) -> bool {
        self == Self::FirstFit || self.ranks_by_room()
    }

    #[inline]
    pub(super) fn rank(
        self,
        problem: Problem<'_>,
        candidate: &RankedPlacement,
        placed: &[Placement],
    ) -> f64 {
        let Problem { catalog, conditions, .. } = problem;
        let Placement { function, node, .. } = candidate.placement;
        let beside = || placed.iter().filter(|other| other.node == node);
        let left = || {
            let taken = beside().map(|other| share(catalog, catalog.cost(other.function), node));
            share(catalog, conditions.room.on(node).unwrap_or(&[]), node) - taken.sum::<f64>()
        };
        match self {
            Self::Best | Self::Ceiling | Self::Greedy => candidate.price - candidate.value,
            Self::FirstFit => f64::from(node.0),
            Self::Pack => left(),
            Self::BestFit => TIE_BREAK * candidate.value.abs() * left() - candidate.value,
            // One more of the bundle on a node outweighs any difference in room.
            Self::Spread => (beside().count() * (catalog.width() + 1)) as f64 - left(),
            Self::Lightest => share(catalog, catalog.cost(function), node),
        }
    }

    /// What the option costs, as a search with this goal sees it.
    #[inline]
    pub(super) fn pool_price(self, problem: Problem<'_>, option: &PoolOption) -> f64 {
        let price =
            problem.conditions.prices.in_pool(problem.catalog, option.function, option.pool);
        if self == Self::Ceiling {
            return price;
        }
        price * (1.0 + DEPTH_FIRST.markup / 65536.0 * f64::from(option.reluctance))
    }
}

/// Whether the standing price of a node is above that of its pool. A tenant is judged by the node's,
/// so such a node cannot stand for the others.
#[inline]
pub(super) fn has_surcharge(problem: Problem<'_>, option: &PoolOption, node: NodeId) -> bool {
    let Problem { catalog, conditions, .. } = problem;
    conditions.floor.is_some_and(|floor| {
        floor.of_function(catalog, option.function, node)
            > floor.in_pool(catalog, option.function, option.pool)
    })
}

/// The sum of the shares that `amounts` are of the node's capacity.
#[inline]
pub(super) fn share(catalog: &Catalog, amounts: &[Amount], node: NodeId) -> f64 {
    let shares = amounts.iter().zip(catalog.capacity(node));
    shares.map(|(amount, all)| amount.0 as f64 / all.0.max(1) as f64).sum()
}
