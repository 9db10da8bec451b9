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
