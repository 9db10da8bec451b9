//! A tenant's own view of where it stands.

use std::sync::Arc;

use crate::{
    embed::Plan,
    model::{Embedding, keywords},
};

keywords! {
    /// Why a tenant holds no seat.
    Reason, "reason" {
        /// Others hold the capacity it needs.
        NoRoom = "no-room",
        /// It would not fit an empty infrastructure.
        Infeasible = "infeasible",
        /// Its orchestrator crashed or was cut off, and was dropped.
        Crashed = "crashed",
        /// Its heuristic, utility or constraint panicked, or gave a wrong answer.
        HeuristicFailed = "heuristic-failed",
        /// It was released.
        Released = "released",
        /// A [`NodeHook`](crate::NodeHook) refused it, and it found no other place.
        DeployFailed = "deploy-failed",
        /// Its heuristic found no embedding, though others may not be in its way: one fits the room
        /// that is left, or the search gave up even on an empty infrastructure.
        NotFound = "not-found",
    }
}

#[derive(Clone)]
pub struct Standing {
    pub(crate) plan: Arc<Plan>,
    pub(crate) seat: Option<Embedding>,
    /// Whether it bids again when it can.
    pub(crate) waiting: bool,
    pub(crate) trouble: Option<(Reason, String)>,
    /// How its heuristic broke a ceiling of its own.
    pub(crate) false_ceiling: Option<Box<str>>,
}

impl Standing {
    pub(crate) fn unseated(plan: Arc<Plan>) -> Self {
        Self { plan, seat: None, waiting: true, trouble: None, false_ceiling: None }
    }
}
