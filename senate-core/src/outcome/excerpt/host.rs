//! What a host sends when it is asked for its outcome.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    tenant::TenantExcerpt,
    totals::{HistoryExcerpt, StatsExcerpt},
};
use crate::{
    admission::Admission,
    heuristic::{FreeRoom, Prices},
    model::{Catalog, Grid, TenantId, decode_exactly, to_bytes},
    outcome::{recorder::HistorySums, state::Outcome},
    protocol::sitting::Round,
};

/// A host's own outcome. Making an excerpt of it can take long, so that is a step of its own.
pub struct ExcerptSource {
    pub(in crate::outcome) outcome: Outcome,
    pub(in crate::outcome) ids: Vec<TenantId>,
    pub(in crate::outcome) sums: Option<HistorySums>,
}

/// What an excerpt shows beside its counts.
pub struct ExcerptScope {
    pub nodes: bool,
    pub tenants: bool,
    /// The tenants of hosts that are down, which this host lists for them.
    pub absent: Vec<(TenantId, Arc<str>)>,
}

#[derive(Serialize, Deserialize)]
pub struct Excerpt {
    pub(super) shared: Option<SharedExcerpt>,
    pub(super) tenants: Vec<TenantExcerpt>,
    pub(super) history: Option<HistoryExcerpt>,
    pub(super) stats: StatsExcerpt,
}

/// The part of an outcome that every host knows.
#[derive(Serialize, Deserialize)]
pub(super) struct SharedExcerpt {
    pub(super) catalog: Arc<Catalog>,
    pub(super) used: Arc<Grid>,
    pub(super) left: Arc<FreeRoom>,
    pub(super) prices: Arc<Prices>,
    pub(super) admission: Admission,
    pub(super) upper_bound: Option<f64>,
    pub(super) rounds: Vec<Round>,
    pub(super) settings_json: String,
}

impl ExcerptSource {
    pub fn into_excerpt(self, scope: ExcerptScope) -> Vec<u8> {
        let Self { outcome, ids, sums } = self;
        let mut excerpt = Excerpt {
            shared: None,
            tenants: Vec::new(),
            history: None,
            stats: StatsExcerpt::new(outcome.stats.clone()),
        };
        if scope.tenants {
            excerpt.tenants.reserve_exact(ids.len() + scope.absent.len());
            for (id, tenant) in ids.into_iter().zip(outcome.tenants()) {
                excerpt.tenants.push(TenantExcerpt::new(id, tenant));
            }
            excerpt.history = sums.map(HistoryExcerpt::from);
        }
        // The bytes can then have this memory.
        drop(outcome.entries);
        drop(outcome.capacity_index);
        for (id, name) in scope.absent {
            excerpt.tenants.push(TenantExcerpt::absent(id, name));
        }
        if scope.nodes {
            excerpt.shared = Some(SharedExcerpt {
                catalog: outcome.catalog,
                used: outcome.used,
                left: outcome.left,
                prices: outcome.prices,
                admission: outcome.admission,
                upper_bound: outcome.upper_bound,
                rounds: outcome.rounds,
                settings_json: outcome.settings.to_string(),
            });
        }
        to_bytes(excerpt)
    }
}

impl Excerpt {
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        decode_exactly(bytes)
    }
}
