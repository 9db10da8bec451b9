//! One node's part of an outcome.

use super::state::Outcome;
use crate::model::{Amount, NodeId};

/// How full one node is, by its own ledger.
#[derive(Clone, Copy)]
pub struct NodeOutcome<'a> {
    pub(super) outcome: &'a Outcome,
    pub(super) node: NodeId,
}

impl<'a> NodeOutcome<'a> {
    /// The node's id.
    pub fn id(&self) -> NodeId {
        self.node
    }

    /// The node's name.
    pub fn name(&self) -> &'a str {
        self.outcome.catalog.node_name(self.node)
    }

    /// False once it has been drained or has failed, and before a timeline adds it.
    pub fn is_up(&self) -> bool {
        self.outcome.left.open[self.node.index()]
    }

    /// Its capacity, one amount for each of the catalogue's resources.
    pub fn capacity(&self) -> &'a [Amount] {
        self.outcome.catalog.capacity(self.node)
    }

    /// What is in use, one amount for each of the catalogue's resources.
    pub fn used(&self) -> &'a [Amount] {
        self.outcome.used.row(self.node.index())
    }

    /// The price of one unit of each of the catalogue's resources, in units of utility: the standing price
    /// under priced admission, and otherwise that of the last polls.
    pub fn prices(&self) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        let width = self.outcome.catalog.width();
        let prices = self.outcome.prices.on(self.node, width);
        (0..width).map(|resource| 1000.0 * prices.get(resource).unwrap_or(&0.0))
    }

    /// What is in use of the resource with this name, if there is such a resource.
    pub fn used_of(&self, resource: &str) -> Option<Amount> {
        Some(self.used()[self.outcome.catalog.resource(resource)?.index()])
    }
}
