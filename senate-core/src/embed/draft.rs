//! A partial embedding.

use super::request::Brief;
use crate::model::{Embedding, Placement, Placements};

/// An embedding under construction, filled in the bundle's order. It takes only placements that
/// fit the room and that the tenant's utility and constraints allow.
#[derive(Clone)]
pub struct Draft<'a> {
    brief: Brief<'a>,
    placed: Placements,
    values: Vec<f64>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(brief: Brief<'a>) -> Self {
        Self { brief, placed: Placements::new(), values: Vec::new() }
    }

    /// The placements so far.
    pub fn placed(&self) -> &[Placement] {
        &self.placed
    }

    /// Whether every service is placed.
    pub fn is_complete(&self) -> bool {
        self.placed.len() == self.brief.plan.bundle.len()
    }

    /// Every placement that could come next, with its value, in no set order.
    pub fn options(&self) -> impl Iterator<Item = (Placement, f64)> + '_ {
        let slot = self.placed.len();
        self.brief.menu.all(self.brief.catalog, slot).filter_map(move |dish| {
            let placement = Placement::new(self.brief.plan.bundle[slot], dish.function, dish.node);
            Some((placement, self.value(placement)?))
        })
    }

    /// What `placement` would be worth as the next one, or `None` if it cannot be.
    pub fn value(&self, placement: Placement) -> Option<f64> {
        let Brief { catalog, plan, outlook, .. } = self.brief;
        let value = plan.admit(catalog, placement, &self.placed).ok()?;
        outlook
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
