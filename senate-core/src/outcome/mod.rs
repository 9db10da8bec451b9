//! What a senate has decided, as its user sees it.

mod awaiting;
mod bottleneck;
mod event;
#[allow(missing_docs, reason = "internal")]
mod excerpt;
mod explain;
mod history;
#[allow(missing_docs, reason = "internal")]
mod journal;
mod links;
mod listeners;
mod obstacles;
mod report;
mod stats;
mod stored;
mod views;

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;
pub use event::Event;
pub use excerpt::{Excerpt, Scope, Source};
use history::Record;
pub use history::{History, Sample};
pub use journal::Journal;
pub use links::LinkOutcome;
use serde::{Deserialize, Serialize};
pub use stats::{Rejected, Stats};
pub use stored::{Applied, LinkReport, NodeReport, PlacementReport, Report, Stay, TenantReport};
pub use views::{NodeOutcome, Placed, TenantOutcome};

use crate::{
    admission::Admission,
    heuristic::{FreeRoom, Prices, RoomIndex},
    model::{Catalog, Embedding, Grid, fold},
    protocol::{
        message::{Reason, Standing},
        sitting::Round,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Presence {
    /// Submitted, and not yet admitted.
    Expected,
    Member,
    Dropped,
    Left(Reason),
}

#[derive(Clone)]
struct Entry {
    name: Arc<str>,
    standing: Standing,
    presence: Presence,
    /// What that will be once the senate has settled.
    newest_presence: Presence,
    /// Whether it stays listed once it is released.
    keep: bool,
    /// Kept once virtual time is in use.
    record: Option<Box<Record>>,
    /// Worked out when first asked for, since it takes a search.
    explanation: OnceLock<Box<(Reason, String)>>,
}

impl Entry {
    fn seat(&self) -> Option<&Embedding> {
        self.standing.seat.as_deref().filter(|_| self.presence == Presence::Member)
    }
}

/// A settled state: who sits where, how full each node is, and why the others lost.
///
/// It serialises as the JSON report of `senate run --json`, which reads back as a [`Report`].
#[derive(Clone)]
pub struct Outcome {
    catalog: Arc<Catalog>,
    entries: Vec<Entry>,
    /// Positions in `entries`, by folded name.
    index: OnceLock<HashMap<CompactString, usize>>,
    used: Arc<Grid>,
    left: Arc<FreeRoom>,
    /// Of the whole capacity of each node.
    capacity_index: Arc<RoomIndex>,
    prices: Arc<Prices>,
    admission: Admission,
    upper_bound: Option<f64>,
    rounds: Vec<Round>,
    history: Option<History>,
    stats: Stats,
    settings: Arc<serde_json::Value>,
}

impl Outcome {
    /// The sum of the private utilities of the seated.
    pub fn utility(&self) -> f64 {
        self.tenants().fold(0.0, |sum, tenant| sum + tenant.utility())
    }

    /// A proven limit on the utility of any allocation of the scenario.
    ///
    /// There is none without polls, where a heuristic gives no
    /// [`ceiling`](crate::Heuristic::ceiling) or a [false one](Self::false_ceilings), or once tenants or nodes have changed.
    pub fn upper_bound(&self) -> Option<f64> {
        self.upper_bound
    }

    /// The tenants whose heuristics stated more utility than their own ceilings allow. With any,
    /// the run has no upper bound.
    pub fn false_ceilings(&self) -> impl Iterator<Item = &str> {
        let at_fault = self.entries.iter().filter(|entry| entry.standing.false_ceiling.is_some());
        at_fault.map(|entry| &*entry.name)
    }

    /// The utility over the upper bound: the run reached at least this share of the optimum.
    pub fn proven_share(&self) -> Option<f64> {
        self.upper_bound.map(|bound| if bound > 0.0 { self.utility() / bound } else { 1.0 })
    }

    /// How many tenants hold a seat.
    pub fn seated(&self) -> usize {
        self.tenants().filter(TenantOutcome::is_seated).count()
    }

    /// Every tenant, in order of arrival. One that was submitted through the handle is no longer
    /// listed once it has left.
    pub fn tenants(&self) -> impl ExactSizeIterator<Item = TenantOutcome<'_>> {
        self.entries.iter().map(|entry| TenantOutcome { outcome: self, entry })
    }

    /// The tenant of this name.
    pub fn tenant(&self, name: &str) -> Option<TenantOutcome<'_>> {
        let index = self
            .index
            .get_or_init(|| self.entries.iter().map(|entry| fold(&entry.name)).zip(0..).collect());
        Some(TenantOutcome { outcome: self, entry: &self.entries[*index.get(&fold(name))?] })
    }

    /// Every node, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeOutcome<'_>> {
        self.catalog.nodes().map(|node| NodeOutcome { outcome: self, node })
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Option<NodeOutcome<'_>> {
        self.catalog.node(name).map(|node| NodeOutcome { outcome: self, node })
    }

    /// Every link, in order.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkOutcome<'_>> {
        self.catalog.links().map(|link| LinkOutcome { outcome: self, link })
    }

    /// The link between the nodes of these names.
    pub fn link(&self, a: &str, b: &str) -> Option<LinkOutcome<'_>> {
        let link = self.catalog.link_between(self.catalog.node(a)?, self.catalog.node(b)?)?;
        Some(LinkOutcome { outcome: self, link })
    }

    /// The catalogue, with any nodes added since the start.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// What it took, since the senate started.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// What has happened over virtual time, once any change has had a time, or any tenant a lifetime or
    /// a patience.
    pub fn history(&self) -> Option<&History> {
        self.history.as_ref()
    }

    /// The rounds of the first sitting; none in eager pace.
    pub fn rounds(&self) -> &[Round] {
        &self.rounds
    }

    /// Whether both seat the same tenants with the same placements and routes.
    pub fn same_placements(&self, other: &Self) -> bool {
        let seats = |outcome| {
            Self::tenants(outcome).filter_map(|t| {
                Some((t.name(), t.embedding()?.placements(), t.embedding()?.routes()))
            })
        };
        seats(self).eq(seats(other))
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome")
            .field("utility", &self.utility())
            .field("upper_bound", &self.upper_bound)
            .field("tenants", &self.tenants().take(50).collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
