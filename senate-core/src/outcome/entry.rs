//! What is on record about one tenant.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{
    heuristic::Plan,
    model::{Catalog, Embedding, Millis},
    protocol::message::{Reason, Standing},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Presence {
    /// The tenant is submitted, and not yet admitted.
    Expected,
    Member,
    Dropped,
    Left(Reason),
}

#[derive(Clone)]
pub(super) struct TenantEntry {
    pub(super) name: Arc<str>,
    pub(super) standing: Standing,
    pub(super) presence: Presence,
    /// What `presence` will be once the senate has settled.
    pub(super) newest_presence: Presence,
    /// Whether the tenant stays listed once it is released.
    pub(super) keep: bool,
    /// This is kept once virtual time is in use.
    pub(super) record: Option<Box<TenantHistory>>,
    /// This takes a search, so it is worked out only when it is asked for.
    pub(super) explanation: OnceLock<Box<(Reason, String)>>,
}

impl TenantEntry {
    pub(super) fn new(name: Arc<str>, standing: Standing, presence: Presence, keep: bool) -> Self {
        Self {
            name,
            standing,
            presence,
            newest_presence: presence,
            keep,
            record: None,
            explanation: OnceLock::new(),
        }
    }

    pub(super) fn seat(&self) -> Option<&Embedding> {
        match self.presence {
            Presence::Member => self.standing.seat.as_deref(),
            _ => None,
        }
    }
}

/// One tenant's part of the history.
#[derive(Clone, Default)]
pub(super) struct TenantHistory {
    /// When the tenant arrived. Its first seat clears this.
    pub(super) arrived: Option<Millis>,
    pub(super) is_present: bool,
    /// What its last seat adds in each second.
    pub(super) rates: RevenueAndCost,
    pub(super) stays: SmallVec<[SeatPeriod; 1]>,
}

/// An unbroken time in one seat.
#[derive(Clone)]
pub(super) struct SeatPeriod {
    pub(super) from: Millis,
    /// `None` while the tenant still holds the seat.
    pub(super) until: Option<Millis>,
    pub(super) seat: Embedding,
}

/// Revenue and cost, as the study of virtual network embedding counts them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct RevenueAndCost {
    /// The resources and the bandwidth that are asked for.
    pub(super) revenue: f64,
    /// The same, with bandwidth counted on every link that carries it.
    pub(super) cost: f64,
}

impl RevenueAndCost {
    /// A tenant without flows counts for nothing.
    pub(super) fn per_second(seat: &Embedding, plan: &Plan, catalog: &Catalog) -> Self {
        let Some(traffic) = &plan.traffic else { return Self::default() };
        let mut resources = 0.0;
        for placement in seat.placements() {
            for amount in catalog.cost(placement.function) {
                resources += amount.to_f64();
            }
        }
        let asked: f64 = traffic.flows.iter().map(|flow| flow.bandwidth.to_f64()).sum();
        let carried: f64 = seat.load().iter().map(|(_, load)| load.to_f64()).sum();
        Self { revenue: resources + asked, cost: resources + carried }
    }
}
