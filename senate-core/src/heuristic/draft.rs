//! A partial embedding.

use super::{
    Problem,
    route::{Partial, Router, reroute},
};
use crate::model::{Embedding, Placement, Placements};

/// An embedding under construction, filled in the bundle's order. It takes only placements that
/// fit the room and that the tenant's utility and constraints allow. It routes any flows as it goes.
#[derive(Clone)]
pub struct Draft<'a> {
    problem: Problem<'a>,
    placed: Placements,
    values: Vec<f64>,
    /// For a tenant with flows, those routed before the first placement and after each. It is empty if the
    /// flows between fixed nodes do not fit.
    routed: Vec<Partial<'a>>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let routed = problem
            .plan
            .traffic
            .as_deref()
            .and_then(|it| Partial::new(Router::surest(problem, it)));
        Self {
            problem,
            placed: Placements::new(),
            values: Vec::new(),
            routed: Vec::from_iter(routed),
        }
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
            let placement =
                Placement::new(self.problem.plan.bundle[slot], option.function, option.node);
            Some((placement, self.value(placement)?))
        })
    }

    /// What `placement` would be worth as the next one, or `None` if it cannot be.
    pub fn value(&self, placement: Placement) -> Option<f64> {
        self.try_placing(placement).map(|(value, _)| value)
    }

    fn try_placing(&self, placement: Placement) -> Option<(f64, Option<Partial<'a>>)> {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        let value = plan.admit(catalog, placement, &self.placed).ok()?;
        conditions
            .room
            .admits(catalog, placement.function, placement.node, &self.placed)
            .then_some(())?;
        let routed = || self.routed.last()?.with(self.placed.len(), placement, value);
        Some((value, if plan.traffic.is_some() { Some(routed()?) } else { None }))
    }

    /// Adds the next placement and returns its value, or `None` if it cannot be added.
    pub fn place(&mut self, placement: Placement) -> Option<f64> {
        let (value, routed) = self.try_placing(placement)?;
        self.routed.extend(routed);
        self.placed.push(placement);
        self.values.push(value);
        Some(value)
    }

    /// Takes back the last placement.
    pub fn undo(&mut self) -> Option<Placement> {
        self.values.pop();
        self.routed.truncate(self.values.len() + 1);
        self.placed.pop()
    }

    /// The embedding, worth the sum of its values less the cost of its latency; `None` while a service is
    /// unplaced, or if that leaves less than nothing.
    pub fn finish(&self) -> Option<Embedding> {
        let embedding = self
            .is_complete()
            .then(|| Embedding::new(self.placed.clone(), self.values.iter().sum()))?;
        // The paths so far were the surest, which may not be the cheapest.
        reroute(self.problem, embedding, &[]).or_else(|| self.routed.last()?.finish())
    }
}
