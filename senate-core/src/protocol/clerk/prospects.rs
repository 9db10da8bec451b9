//! What the clerk knows of a waiting tenant's chances.

use std::sync::Arc;

use super::pricing::Pricing;
use crate::{
    admission::{Challenge, Need, Right, Seats},
    heuristic::FreeRoom,
    model::{Catalog, NodeId, Priority, fits},
};

pub(super) type Key = (Priority, Arc<Need>);

#[derive(Clone, Copy)]
pub(super) struct Prospects<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) free: &'a FreeRoom,
    pub(super) seats: Option<&'a Arc<Seats>>,
    pub(super) preempt: bool,
    pub(super) pricing: Option<&'a Pricing>,
}

impl Prospects<'_> {
    pub(super) fn may_evict(&self, priority: Priority) -> bool {
        let lowest = self.seats.and_then(|seats| seats.lowest_priority());
        lowest.is_some_and(|lowest| lowest < priority || (self.preempt && lowest == priority))
    }

    pub(super) fn outranks_any(&self, priority: Priority) -> bool {
        Self { preempt: false, ..*self }.may_evict(priority)
    }

    pub(super) fn challenge(&self, priority: Priority) -> Option<Challenge> {
        let right = Right::Evict { priority, by_worth: self.preempt };
        Some(Challenge { seats: self.seats.filter(|_| self.may_evict(priority))?.clone(), right })
    }

    /// Whether the node has room for some part of the need, or could be given it.
    pub(super) fn may_host(&self, node: NodeId, (priority, need): &Key, worth: f64) -> bool {
        let (demands, room) =
            (|| need.demands(self.catalog.width()), self.free.grid.row(node.index()));
        let could_clear = |it: Challenge| {
            demands()
                .any(|demand| it.could_clear(self.catalog, self.free.room(), (node, demand), worth))
        };
        self.free.open[node.index()]
            && (demands().any(|demand| fits(demand, room))
                || self.challenge(*priority).is_some_and(could_clear))
    }

    pub(super) fn price(&self, (priority, need): &Key) -> f64 {
        let prices = self.pricing.and_then(|pricing| pricing.prices_for(*priority));
        let Some(prices) = prices else { return 0.0 };
        let total = need.total(self.catalog.width());
        let at_each = need.hosts.sites().map(|site| prices.of_demand_at(site, &total));
        // Spread over markets with other prices, a bundle might pay less than in any one.
        let (least, most) =
            at_each.fold((f64::INFINITY, 0.0), |(l, m), price| (price.min(l), price.max(m)));
        if least == most { least } else { 0.0 }
    }
}
