//! What a search is after, how that ranks its candidates, and what it finds.

use super::{candidate::Scorer, tuning::DEPTH_FIRST};
use crate::{
    heuristic::{Problem, option_list::PoolOption},
    model::{Embedding, Placement},
};

#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The highest surplus.
    Best,
    /// Like `Best`, on private utility whatever the system policy.
    Ceiling,
    /// The first embedding in the order of a heuristic's score.
    Scored(&'a Scorer<'a>),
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

impl Goal<'_> {
    /// Whether the search goes on after its first embedding.
    pub(super) fn wants_the_best(self) -> bool {
        matches!(self, Self::Best | Self::Ceiling)
    }

    pub(super) fn is_ceiling(self) -> bool {
        matches!(self, Self::Ceiling)
    }

    /// Whether a rank depends on what is placed already. A score shows that once it has been called.
    pub(super) fn ranks_by_placed(self) -> bool {
        matches!(self, Self::Scored(scorer) if scorer.reads_placed())
    }

    /// Likewise, whether it tells apart nodes of the same value and price.
    pub(super) fn tells_nodes_apart(self) -> bool {
        matches!(self, Self::Scored(scorer) if scorer.reads_node())
    }

    #[inline]
    pub(super) fn rank(
        self,
        problem: Problem<'_>,
        candidate: &RankedPlacement,
        placed: &[Placement],
    ) -> f64 {
        let RankedPlacement { placement, value, price, .. } = *candidate;
        let catalog = problem.catalog;
        match self {
            Self::Best | Self::Ceiling => price - value,
            Self::Scored(scorer) => -scorer.score(problem, placement, value, price, placed),
            Self::Lightest => {
                catalog.share_of_node(catalog.cost(placement.function), placement.node)
            }
        }
    }

    /// What the option costs, as a search with this goal sees it.
    #[inline]
    pub(super) fn pool_price(self, problem: Problem<'_>, option: &PoolOption) -> f64 {
        let price =
            problem.conditions.prices.in_pool(problem.catalog, option.function, option.pool);
        if self.is_ceiling() {
            return price;
        }
        price * (1.0 + DEPTH_FIRST.markup / 65536.0 * f64::from(option.reluctance))
    }
}
