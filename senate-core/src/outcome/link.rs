//! One link's part of an outcome.

use super::state::Outcome;
use crate::model::{Amount, LinkId, NodeId};

/// How full one link is, by its owner's ledger.
#[derive(Clone, Copy)]
pub struct LinkOutcome<'a> {
    pub(super) outcome: &'a Outcome,
    pub(super) link: LinkId,
}

impl<'a> LinkOutcome<'a> {
    /// The link's id.
    pub fn id(&self) -> LinkId {
        self.link
    }

    /// The names of the nodes that it joins.
    pub fn between(&self) -> [&'a str; 2] {
        let catalog = self.outcome.catalog();
        catalog.link(self.link).ends.map(|end| catalog.node_name(end))
    }

    /// What both directions may take together; `None` if it has no limit.
    pub fn bandwidth(&self) -> Option<Amount> {
        self.outcome.catalog.bandwidth(self.link)
    }

    /// The bandwidth in use.
    pub fn used(&self) -> Amount {
        self.outcome.used.row(self.row().index())[0]
    }

    /// In milliseconds.
    pub fn latency(&self) -> f64 {
        self.outcome.catalog.latency(self.link)
    }

    /// False while it or one of its ends has failed, or an end has not been added yet.
    pub fn is_up(&self) -> bool {
        self.outcome.left.open[self.row().index()]
    }

    /// The price of one unit of bandwidth in the last polls, in units of utility.
    pub fn price(&self) -> f64 {
        1000.0 * self.outcome.prices.of_link(&self.outcome.catalog, self.row())
    }

    fn row(&self) -> NodeId {
        self.outcome.catalog.link(self.link).row
    }
}
