//! What a link costs a flow.

use crate::{
    heuristic::interface::Problem,
    model::{Amount, FlowSet, FunctionId, LinkEntry, LinkId, NodeId, fits},
};

/// What breaks ties between paths of the same price.
struct RouterTuning {
    /// A *grain* is this share of a typical placement's worth, so that it never outweighs a real
    /// difference. A hop of the tenant's widest flow costs one, so short paths spare the links.
    grain: f64,
    /// In grains, what a millisecond costs. Of two paths with as many hops, the quicker wins.
    millisecond: f64,
    /// In grains, the cost of room that must be taken from another tenant. It is more than any
    /// likely detour, so nobody is evicted to save a few hops.
    displacing: f64,
}

const TUNING: RouterTuning = RouterTuning { grain: 1e-7, millisecond: 1e-3, displacing: 30.0 };

/// One way of weighing links: by their cost, or by their latency alone.
#[derive(Clone, Copy)]
pub(crate) struct FlowRouter<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) traffic: &'a FlowSet,
    /// The unit of all that only breaks ties, in utility.
    pub(crate) grain: f64,
    /// What a unit of bandwidth costs on any link, beside the link's price.
    cost_of_load: f64,
    is_quickest: bool,
}

impl<'a> FlowRouter<'a> {
    fn new(problem: Problem<'a>, traffic: &'a FlowSet, is_quickest: bool) -> Self {
        let named = problem.list.named(0).first().map(|option| option.value);
        let pooled = problem.list.pooled(0).first().map(|option| option.value);
        let worth = named.or(pooled).filter(|&value| value > 0.0).unwrap_or(1.0);
        let grain = TUNING.grain * worth;
        let widest = traffic.flows.iter().map(|flow| flow.bandwidth.0).fold(1, u64::max);
        Self { problem, traffic, grain, cost_of_load: grain / widest as f64, is_quickest }
    }

    /// The router for the cheapest paths and then, for where those break a limit on latency, the one
    /// for the quickest.
    pub(crate) fn in_turn(
        problem: Problem<'a>,
        traffic: &'a FlowSet,
    ) -> impl Iterator<Item = Self> {
        let cheapest = Self::new(problem, traffic, false);
        let count = if traffic.has_limits() { 2 } else { 1 };
        [cheapest, Self { is_quickest: true, ..cheapest }].into_iter().take(count)
    }

    /// The router that misses no path.
    pub(crate) fn surest(problem: Problem<'a>, traffic: &'a FlowSet) -> Self {
        Self::new(problem, traffic, traffic.has_limits())
    }

    pub(crate) fn is_quickest(&self) -> bool {
        self.is_quickest
    }

    /// It is 0 unless the function needs room on the node that another tenant holds.
    pub(crate) fn cost_of_displacing(&self, function: FunctionId, node: NodeId) -> f64 {
        let Problem { catalog, conditions, .. } = self.problem;
        if conditions.displaces && !fits(catalog.cost(function), conditions.room.common_on(node)) {
            TUNING.displacing * self.grain
        } else {
            0.0
        }
    }

    /// `None` if the link has no room for the bandwidth beside what the tenant has `taken` of it.
    #[inline]
    pub(super) fn weigh(&self, link: LinkId, bandwidth: Amount, taken: Amount) -> Option<f64> {
        let Problem { catalog, conditions, .. } = self.problem;
        let &LinkEntry { row, latency, .. } = catalog.link(link);
        let needed = Amount(taken.0.checked_add(bandwidth.0)?);
        if needed > conditions.room.on(row)?[0] {
            return None;
        }
        if self.is_quickest {
            return Some(latency * self.grain);
        }
        let of_load = conditions.prices.of_link(catalog, row) + self.cost_of_load;
        let of_latency = self.traffic.latency_cost + TUNING.millisecond * self.grain;
        let mut cost = of_load * bandwidth.0 as f64 + latency * of_latency;
        if conditions.displaces && needed > conditions.room.common_on(row)[0] {
            cost += TUNING.displacing * self.grain;
        }
        Some(cost)
    }
}
