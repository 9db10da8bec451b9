//! What a heuristic is told between its calls, and how it may react.

use std::fmt;

use crate::model::{Catalog, Embedding, LinkId, NodeId};

/// What a tenant won or lost, and at what price.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Heuristic, NodeId, Request, Verdict};
///
/// /// Keeps away from the nodes on which it last lost.
/// struct Wary(Vec<NodeId>);
///
/// impl Heuristic for Wary {
///     fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
///         request.search().by(|place| if self.0.contains(&place.node()) { 0.0 } else { 1.0 })
///     }
///
///     fn learn(&mut self, verdict: &Verdict) {
///         self.0 = verdict.lost.clone();
///     }
/// }
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// How it ended.
    pub fate: Fate,
    /// The seat that it won or was evicted from, or else the last embedding that it offered in vain.
    /// It is `None` only if the heuristic found none in this turn.
    pub embedding: Option<Embedding>,
    /// What that embedding costs at the sitting's prices, in units of utility. Nothing is paid.
    pub price: f64,
    /// What it bid for that embedding: its [score](crate::Request::score). It is 0 if there is none.
    pub bid: f64,
    /// For [`Fate::Lost`], the nodes of that embedding that it did not get: those on which it was outvoted
    /// or could not evict the holders, the one that refused it, or all of them if the repacking left it out.
    pub lost: Vec<NodeId>,
    /// Likewise, the links of its routes.
    pub lost_links: Vec<LinkId>,
    /// Where the seat came from, if the embedding is one.
    pub origin: Option<Origin>,
}

/// Who chose a seat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// It is the heuristic's answer to a [binding](crate::Purpose::is_binding) call, as it was bid.
    Answer,
    /// The repacking went back to an earlier answer of the heuristic: to a poll, or one that was outvoted.
    EarlierAnswer,
    /// The repacking moved the answer of a [flexible](crate::Heuristic::is_flexible) heuristic.
    Repacking,
    /// A flexible heuristic embedded again, and the senate kept placements of the old seat that were as good.
    OldSeat,
}

/// A seat that the senate has in mind for a tenant, in place of its heuristic's last answer.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Proposal<'a> {
    /// The seat. It keeps to the tenant's utility and constraints.
    pub embedding: &'a Embedding,
    /// Where it comes from. It is never [`Origin::Answer`].
    pub origin: Origin,
    /// The catalogue that its ids refer to.
    pub catalog: &'a Catalog,
}

impl fmt::Debug for Proposal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Proposal")
            .field("placements", &self.catalog.describe(self.embedding.placements()))
            .field("utility", &self.embedding.utility())
            .field("origin", &self.origin)
            .finish()
    }
}

/// How a tenant's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// Its whole bundle is deployed.
    Won,
    /// It was outvoted, found no room, or was refused by a node.
    Lost,
    /// It found room, but was worth less than the standing price.
    PricedOut,
    /// It was evicted for another tenant.
    Preempted,
}

/// Something a tenant measured about its running services.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// What was measured; the tenant chooses the names.
    pub metric: String,
    /// The readings: one, or for example one for each node.
    pub values: Vec<f64>,
}

impl Measurement {
    /// Readings of one metric.
    pub fn new(metric: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { metric: metric.into(), values: values.into_iter().collect() }
    }
}

/// A heuristic's answer to a [`Measurement`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// Change nothing.
    Stay,
    /// Embed the same bundle again, keeping the present seat until a new one is won.
    Reembed,
    /// Likewise, with a new bundle of these services.
    Rebundle(Vec<String>),
}
