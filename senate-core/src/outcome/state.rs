//! The data of a settled state.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;

use super::{entry::TenantEntry, history::History, stats::Stats};
use crate::{
    admission::Admission,
    heuristic::{FreeRoom, Prices, RoomIndex},
    model::{Catalog, Grid},
    protocol::sitting::Round,
};

/// A settled state: who sits where, how full each node is, and why the others lost.
///
/// It serialises as the JSON report of `senate run --json`, which reads back as a [`Report`](crate::Report).
/// It prints as a summary of a few lines, however large it is. [`differences`](Self::differences) compares
/// it with another.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Reason, Scenario, Settings, Tenant, testkit::Stepper};
///
/// let scenario = Scenario::builder()
///     .node("edge", [("memory", "2Gi")])
///     .function("proxy", [("memory", "1536Mi")])
///     .service("cache", ["proxy"])
///     .tenant("video", Tenant::new(["cache"]).priority(1))
///     .tenant("game", Tenant::new(["cache"]))
///     .build()?;
/// // `Senate::run` in `senate-actors` gives an outcome too.
/// let outcome = Stepper::new(&scenario, &Settings::new())?.settle()?;
///
/// assert_eq!(outcome.seated(), 1, "{outcome}");
/// assert_eq!(outcome.tenant("game").unwrap().reason(), Some(Reason::NoRoom));
/// assert_eq!(outcome.node("edge").unwrap().to_string(), "edge: memory 1.5Gi of 2Gi");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Outcome {
    pub(super) catalog: Arc<Catalog>,
    pub(super) entries: Vec<TenantEntry>,
    /// Positions in `entries`, by folded name.
    pub(super) index: OnceLock<HashMap<CompactString, usize>>,
    pub(super) used: Arc<Grid>,
    pub(super) left: Arc<FreeRoom>,
    /// The index of each node's whole capacity, as `left` has that of its free room.
    pub(super) capacity_index: Arc<RoomIndex>,
    pub(super) prices: Arc<Prices>,
    pub(super) admission: Admission,
    pub(super) upper_bound: Option<f64>,
    pub(super) rounds: Vec<Round>,
    pub(super) history: Option<History>,
    pub(super) stats: Stats,
    pub(super) settings: Arc<serde_json::Value>,
}
