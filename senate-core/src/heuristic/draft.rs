//! A partial embedding.

use std::fmt;

use super::{
    interface::Problem,
    route::{FlowRouter, Routing, reroute},
};
use crate::model::{Embedding, NodeId, Placement, Placements};

/// An embedding under construction, filled in the bundle's order. It takes only placements that
/// fit the room and that the tenant's utility and constraints allow. It routes any flows as it goes.
///
/// It does not look ahead, so a choice may leave a later service no place. Then [`undo`](Self::undo)
/// it, or leave the backtracking to a [`Search`](crate::Search).
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Request, testkit};
///
/// fn most_valued(request: &mut Request<'_>) -> Option<Embedding> {
///     let mut draft = request.draft();
///     while !draft.is_complete() {
///         let (best, _) = draft.shortlist().into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
///         draft.place(best)?;
///     }
///     draft.finish()
/// }
///
/// testkit::check_heuristic(|| Box::new(most_valued), 0..5).unwrap();
/// ```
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

    /// Like [`options`](Self::options), but one node stands for all that are equal to the tenant, so the list
    /// does not grow with the cluster. Each tenant is shown other nodes, and in another order, so that
    /// tenants who break ties alike do not all choose the same.
    ///
    /// No two nodes are equal to a tenant with flows, or with a utility that is not additive.
    pub fn shortlist(&self) -> Vec<(Placement, f64)> {
        let Problem { catalog, plan, list, .. } = self.problem;
        let slot = self.placed.len();
        if plan.traffic.is_some() || !list.additive || self.is_complete() {
            return self.options().collect();
        }
        let mut listed = Vec::new();
        let mut add = |function, node: NodeId| {
            let placement = Placement::new(plan.bundle[slot], function, node);
            let Some(value) = self.value(placement) else { return false };
            listed.push((placement, value));
            true
        };
        for option in list.named(slot) {
            add(option.function, option.node);
        }
        for option in list.pooled(slot) {
            let demand = catalog.cost(option.function);
            // A node with a standing price of its own does not stand for the rest.
            self.problem.walk_pool(option.pool, None, demand, &mut |node| {
                add(option.function, node) && !self.problem.has_surcharge(option, node)
            });
        }
        listed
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

impl fmt::Debug for Draft<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Problem { catalog, plan, .. } = self.problem;
        let rest = &plan.bundle[self.placed.len()..];
        let to_place: Vec<_> = rest.iter().map(|&service| catalog.service_name(service)).collect();
        f.debug_struct("Draft")
            .field("placed", &catalog.describe(&self.placed))
            .field("values", &self.values)
            .field("to_place", &to_place)
            .finish()
    }
}
