//! Whether a waiting tenant could be seated, as far as one can tell without giving it a turn.

use super::{
    eviction::{Challenge, Right},
    need::Need,
    occupancy::Occupancy,
    prices::StandingPrices,
};
use crate::model::{Catalog, NodeId, Priority, fits};

#[derive(Clone, Copy)]
pub(super) struct Chances<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) occupancy: &'a Occupancy,
    pub(super) prices: Option<&'a StandingPrices>,
    /// Whether a tenant may evict others of its own priority that are worth less.
    pub(super) preempt: bool,
}

impl Chances<'_> {
    fn lowest_seated(&self) -> Option<Priority> {
        self.occupancy.seats()?.lowest_priority()
    }

    pub(super) fn outranks_any(&self, priority: Priority) -> bool {
        self.lowest_seated().is_some_and(|lowest| lowest < priority)
    }

    pub(super) fn may_evict(&self, priority: Priority) -> bool {
        self.outranks_any(priority) || (self.preempt && self.lowest_seated() == Some(priority))
    }

    /// `None` if a tenant of this priority may evict nobody.
    pub(super) fn challenge(&self, priority: Priority) -> Option<Challenge> {
        if !self.may_evict(priority) {
            return None;
        }
        let seats = self.occupancy.seats()?.clone();
        Some(Challenge { seats, right: Right::Evict { priority, by_worth: self.preempt } })
    }

    pub(super) fn fits_free_room(&self, need: &Need) -> bool {
        self.occupancy.may_fit_now(need, self.catalog)
    }

    /// Whether the node has room for some part of the need, or a tenant of this priority and worth
    /// could make room there.
    pub(super) fn may_host(
        &self,
        node: NodeId,
        need: &Need,
        priority: Priority,
        worth: f64,
    ) -> bool {
        let free = self.occupancy.free();
        if !free.open[node.index()] {
            return false;
        }
        let width = self.catalog.width();
        let room = free.grid.row(node.index());
        if need.demands(width).any(|demand| fits(demand, room)) {
            return true;
        }
        let Some(challenge) = self.challenge(priority) else { return false };
        need.demands(width)
            .any(|demand| challenge.could_clear(self.catalog, free.room(), (node, demand), worth))
    }

    /// A standing price that the tenant cannot get below.
    pub(super) fn least_price(&self, need: &Need, priority: Priority) -> f64 {
        let Some(prices) = self.prices.and_then(|prices| prices.for_priority(priority)) else {
            return 0.0;
        };
        let total = need.total(self.catalog.width());
        let mut at_each_site = need.hosts.sites().map(|site| prices.of_demand_at(site, &total));
        let first = at_each_site.next().unwrap_or(0.0);
        // A bundle that is spread over markets with other prices might pay less than in any one.
        if at_each_site.all(|price| price == first) { first } else { 0.0 }
    }
}
