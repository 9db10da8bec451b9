//! One tenant's and one node's part of an outcome.

use std::fmt;

use serde::Serialize;

use super::{Entry, Outcome, Presence, Stay, explain::explain};
use crate::{
    model::{Amount, Catalog, Embedding, Millis, NodeId, Path, Placement},
    protocol::message::Reason,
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

impl<'a> Placed<'a> {
    fn new(catalog: &'a Catalog, placement: &Placement) -> Self {
        Self {
            service: catalog.service_name(placement.service),
            function: catalog.function_name(placement.function),
            node: catalog.node_name(placement.node),
        }
    }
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
        self.entry.seat()
    }

    /// Its private utility; 0 without a seat.
    pub fn utility(&self) -> f64 {
        self.embedding().map_or(0.0, Embedding::utility)
    }

    /// Its placements by name, in the bundle's order; none without a seat.
    pub fn placements(&self) -> impl ExactSizeIterator<Item = Placed<'a>> + use<'a> {
        let catalog = self.outcome.catalog();
        self.embedding()
            .map_or(&[][..], Embedding::placements)
            .iter()
            .map(|it| Placed::new(catalog, it))
    }

    /// For each of its flows, the names of the nodes on its path, ends included; none without a seat.
    pub fn routes(&self) -> impl ExactSizeIterator<Item = Vec<&'a str>> + use<'a> {
        let catalog = self.outcome.catalog();
        let names =
            |path: &Path| path.nodes().iter().map(|&node| catalog.node_name(node)).collect();
        self.embedding().map_or(&[][..], Embedding::routes).iter().map(names)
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

    /// Each unbroken time in one seat, oldest first; none unless the outcome has a
    /// [`history`](Outcome::history).
    pub fn stays(&self) -> impl Iterator<Item = Stay> + use<'a> {
        let catalog = self.outcome.catalog();
        self.entry.record.iter().flat_map(|record| &record.stays).map(|(from, until, seat)| Stay {
            from: from.seconds(),
            until: until.map(Millis::seconds),
            utility: seat.utility(),
            routes: seat
                .routes()
                .iter()
                .map(|path| {
                    path.nodes().iter().map(|&node| catalog.node_name(node).into()).collect()
                })
                .collect(),
            placements: seat
                .placements()
                .iter()
                .map(|it| Placed::new(catalog, it).into())
                .collect(),
        })
    }

    fn explanation(&self) -> Option<(Reason, &'a str)> {
        let Entry { standing, presence, explanation, .. } = self.entry;
        match (presence, standing.trouble.as_deref()) {
            (Presence::Left(Reason::GaveUp), Some((_, why))) => Some((Reason::GaveUp, why)),
            (&Presence::Left(why), _) => Some((why, farewell(why, standing.setback))),
            (Presence::Dropped, _) => {
                Some((Reason::Crashed, "it stopped answering, and was dropped"))
            }
            (_, Some((reason, why))) => Some((*reason, why)),
            _ if self.is_seated() => None,
            _ if standing.setback == Some(Reason::Preempted) => {
                Some((Reason::Preempted, "it was evicted for another tenant"))
            }
            _ => {
                let (reason, why) =
                    &**explanation.get_or_init(|| Box::new(explain(self.outcome, &standing.plan)));
                Some((*reason, why))
            }
        }
    }
}

fn farewell(why: Reason, setback: Option<Reason>) -> &'static str {
    match (why, setback) {
        (Reason::Finished, _) => "it had its lifetime",
        (Reason::GaveUp, Some(Reason::PricedOut)) => "it was worth less than the standing price",
        (Reason::GaveUp, Some(_)) => "it was evicted, and found no other room in time",
        (Reason::GaveUp, None) => "it found no room in time",
        _ => "it was released",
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

impl fmt::Debug for NodeOutcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeOutcome")
            .field("name", &self.name())
            .field("used", &self.used())
            .finish_non_exhaustive()
    }
}
