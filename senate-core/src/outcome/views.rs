//! One tenant's and one node's part of an outcome.

use std::fmt;

use serde::Serialize;

use super::{Entry, Outcome, Presence, explain::explain};
use crate::{
    message::Reason,
    model::{Amount, Embedding, NodeId},
};

/// A placement, by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Placed<'a> {
    /// The service asked for.
    pub service: &'a str,
    /// The function that implements it.
    pub function: &'a str,
    /// The node that hosts the function.
    pub node: &'a str,
}

/// What one tenant got, by its orchestrator's own account.
#[derive(Clone, Copy)]
pub struct TenantOutcome<'a> {
    pub(super) outcome: &'a Outcome,
    pub(super) entry: &'a Entry,
}

impl<'a> TenantOutcome<'a> {
    /// The tenant's name.
    pub fn name(&self) -> &'a str {
        &self.entry.name
    }

    /// Whether its whole bundle is deployed.
    pub fn is_seated(&self) -> bool {
        self.embedding().is_some()
    }

    /// Whether it bids again when capacity comes back: it has no seat, or keeps an old one while
    /// a re-embedding has not won.
    pub fn is_waiting(&self) -> bool {
        self.entry.presence == Presence::Member && self.entry.standing.waiting
    }

    /// Its seat, by id.
    pub fn embedding(&self) -> Option<&'a Embedding> {
        self.entry.standing.seat.as_ref().filter(|_| self.entry.presence == Presence::Member)
    }

    /// Its private utility; 0 without a seat.
    pub fn utility(&self) -> f64 {
        self.embedding().map_or(0.0, Embedding::utility)
    }

    /// Its placements by name, in the bundle's order; none without a seat.
    pub fn placements(&self) -> impl ExactSizeIterator<Item = Placed<'a>> + use<'a> {
        let catalog = self.outcome.catalog();
        self.embedding().map_or(&[][..], Embedding::placements).iter().map(|placement| Placed {
            service: catalog.service_name(placement.service),
            function: catalog.function_name(placement.function),
            node: catalog.node_name(placement.node),
        })
    }

    /// Why it holds no seat; `None` if it holds one.
    pub fn reason(&self) -> Option<Reason> {
        self.explanation().filter(|_| !self.is_seated()).map(|(reason, _)| reason)
    }

    /// The reason in words. A seated tenant has one too if its heuristic or a hook failed after it
    /// won the seat it keeps, or if it gave a [false ceiling](Outcome::false_ceilings).
    pub fn detail(&self) -> Option<&'a str> {
        self.explanation().map(|(_, detail)| detail).or(self
            .entry
            .standing
            .false_ceiling
            .as_deref())
    }

    fn explanation(&self) -> Option<(Reason, &'a str)> {
        let Entry { standing, presence, explanation, .. } = self.entry;
        match (presence, &standing.trouble) {
            (Presence::Released, _) => Some((Reason::Released, "it was released")),
            (Presence::Dropped, _) => {
                Some((Reason::Crashed, "it stopped answering, and was dropped"))
            }
            (_, Some((reason, why))) => Some((*reason, why)),
            _ if self.is_seated() => None,
            _ => {
                let (reason, why) =
                    &**explanation.get_or_init(|| Box::new(explain(self.outcome, &standing.plan)));
                Some((*reason, why))
            }
        }
    }
}

impl fmt::Debug for TenantOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TenantOutcome")
            .field("name", &self.name())
            .field("placements", &self.placements().collect::<Vec<_>>())
            .field("detail", &self.detail())
            .finish()
    }
}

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
        self.outcome.open[self.node.index()]
    }

    /// Its capacity, one amount for each of the catalogue's resources.
    pub fn capacity(&self) -> &'a [Amount] {
        self.outcome.catalog.capacity(self.node)
    }

    /// What is in use, one amount for each of the catalogue's resources.
    pub fn used(&self) -> &'a [Amount] {
        self.outcome.used.row(self.node.index())
    }

    /// What is in use of the resource with this name, if there is such a resource.
    pub fn used_of(&self, resource: &str) -> Option<Amount> {
        Some(self.used()[self.outcome.catalog.resource(resource)?.index()])
    }
}

impl fmt::Debug for NodeOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeOutcome")
            .field("name", &self.name())
            .field("used", &self.used())
            .finish_non_exhaustive()
    }
}
