//! A tenant's own view of where it stands.

use std::sync::Arc;

use crate::{
    heuristic::Plan,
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
        /// It has been seated for its whole lifetime, and has left.
        Finished = "finished",
        /// It has waited for as long as its patience allows, and has left.
        GaveUp = "gave-up",
        /// It fits, but is worth less than the standing price.
        PricedOut = "priced-out",
        /// It was evicted for another tenant, and has found no seat since.
        Preempted = "preempted",
    }
}

#[derive(Clone)]
pub struct Standing {
    pub(crate) plan: Arc<Plan>,
    pub(crate) seat: Option<Arc<Embedding>>,
    /// Whether it bids again when it can.
    pub(crate) waiting: bool,
    /// Why it lost its seat or its last turn, if not for lack of room.
    pub(crate) setback: Option<Reason>,
    pub(crate) trouble: Option<Box<(Reason, String)>>,
    /// Whether its heuristic has always answered with what the senate's search found.
    pub(crate) follows_search: bool,
    /// How its heuristic broke a ceiling of its own.
    pub(crate) false_ceiling: Option<Box<str>>,
}

impl Standing {
    pub(crate) fn unseated(plan: Arc<Plan>) -> Self {
        Self {
            plan,
            seat: None,
            waiting: true,
            setback: None,
            trouble: None,
            follows_search: true,
            false_ceiling: None,
        }
    }
}
