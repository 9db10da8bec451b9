//! A partial embedding.

use super::Problem;
use crate::model::{Embedding, Placement, Placements};

/// An embedding under construction, filled in the bundle's order. It takes only placements that
/// fit the room and that the tenant's utility and constraints allow.
#[derive(Clone)]
pub struct Draft<'a> {
    problem: Problem<'a>,
    placed: Placements,
    values: Vec<f64>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        Self { problem, placed: Placements::new(), values: Vec::new() }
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
        let Problem { catalog, plan, conditions, .. } = self.problem;
        let value = plan.admit(catalog, placement, &self.placed).ok()?;
        conditions
            .room
            .admits(catalog, placement.function, placement.node, &self.placed)
            .then_some(value)
    }

    /// Adds the next placement and returns its value, or `None` if it cannot be added.
    pub fn place(&mut self, placement: Placement) -> Option<f64> {
        let value = self.value(placement)?;
        self.placed.push(placement);
        self.values.push(value);
        Some(value)
    }

    /// Takes back the last placement.
    pub fn undo(&mut self) -> Option<Placement> {
        self.values.pop();
        self.placed.pop()
    }

    /// The embedding, worth the sum of its values; `None` while a service is unplaced.
    pub fn finish(&self) -> Option<Embedding> {
        self.is_complete().then(|| Embedding::new(self.placed.clone(), self.values.iter().sum()))
    }
}
