//! A partial embedding.

use super::{
    interface::Problem,
    route::{FlowRouter, Routing, reroute},
};
use crate::model::{Embedding, Placement, Placements};

/// An embedding under construction, filled in the bundle's order. It takes only placements that
/// fit the room and that the tenant's utility and constraints allow. It routes any flows as it goes.
#[derive(Clone)]
pub struct Draft<'a> {
    problem: Problem<'a>,
    placed: Placements,
    values: Vec<f64>,
    /// For a tenant with flows, the routing before the first placement and after each. It is empty
    /// if the flows between fixed nodes do not fit.
    routings: Vec<Routing<'a>>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let mut routings = Vec::new();
        if let Some(traffic) = &problem.plan.traffic
            && let Some(start) = Routing::start(FlowRouter::surest(problem, traffic))
        {
            routings.push(start);
        }
        Self { problem, placed: Placements::new(), values: Vec::new(), routings }
    }

    /// The placements so far.
    pub fn placed(&self) -> &[Placement] {
        &self.placed
    }

    /// Whether every service is placed.
    pub fn is_complete(&self) -> bool {
        self.placed.len() == self.problem.plan.bundle.len()
    }

    /// Every placement that could come next, with its value, in no set order.
    pub fn options(&self) -> impl Iterator<Item = (Placement, f64)> + '_ {
        let slot = self.placed.len();
        self.problem.list.all(self.problem.catalog, slot).filter_map(move |option| {
            let service = self.problem.plan.bundle[slot];
            let placement = Placement::new(service, option.function, option.node);
            Some((placement, self.value(placement)?))
        })
    }

    /// What `placement` would be worth as the next one, or `None` if it cannot be.
    pub fn value(&self, placement: Placement) -> Option<f64> {
        let value = self.value_without_flows(placement)?;
        if self.problem.plan.traffic.is_some() {
            self.routing_with(placement, value)?;
        }
        Some(value)
    }

    /// Adds the next placement and returns its value, or `None` if it cannot be added.
    pub fn place(&mut self, placement: Placement) -> Option<f64> {
        let value = self.value_without_flows(placement)?;
        if self.problem.plan.traffic.is_some() {
            let routing = self.routing_with(placement, value)?;
            self.routings.push(routing);
        }
        self.placed.push(placement);
        self.values.push(value);
        Some(value)
    }

    /// Takes back the last placement.
    pub fn undo(&mut self) -> Option<Placement> {
        self.values.pop();
        self.routings.truncate(self.values.len() + 1);
        self.placed.pop()
    }

    /// The embedding, worth the sum of its values less the cost of its latency; `None` while a service is
    /// unplaced, or if that leaves less than nothing.
    pub fn finish(&self) -> Option<Embedding> {
        if !self.is_complete() {
            return None;
        }
        let embedding = Embedding::new(self.placed.clone(), self.values.iter().sum());
        // The paths so far were the surest, which may not be the cheapest.
        reroute(self.problem, embedding, &[]).or_else(|| self.routings.last()?.finish())
    }

    fn value_without_flows(&self, placement: Placement) -> Option<f64> {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        let value = plan.admit(catalog, placement, &self.placed).ok()?;
        let Placement { function, node, .. } = placement;
        conditions.room.admits(catalog, function, node, &self.placed).then_some(value)
    }

    fn routing_with(&self, placement: Placement, value: f64) -> Option<Routing<'a>> {
        self.routings.last()?.with(self.placed.len(), placement, value)
    }
}
