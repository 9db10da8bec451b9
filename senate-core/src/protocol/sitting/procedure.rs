//! The settings that all members must share.

use serde::{Deserialize, Serialize};

use crate::{admission::Admission, election::Method, model::keywords};

keywords! {
    /// How orchestrators exchange their ballots.
    #[derive(Default)]
    Pace, "pace" {
        /// In rounds over a spanning tree. The outcome depends on the scenario alone.
        #[default]
        Lockstep = "lockstep",
        /// The paper's asynchronous gossip, with no polls. The outcome may depend on timing.
        Eager = "eager",
    }
}

keywords! {
    /// Who computes each lockstep round's prices and election. The outcome is the same.
    #[derive(Default)]
    TallyMode, "tally" {
        /// One orchestrator, whose result the others share in memory.
        #[default]
        Shared = "shared",
        /// Every orchestrator, as on a real network.
        Each = "each",
    }
}

/// A server's store holds these, so the fields must keep their names and their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Procedure {
    pub(crate) pace: Pace,
    pub(crate) polls: u32,
    pub(crate) effort: u32,
    pub(crate) method: Method,
    pub(crate) tally: TallyMode,
    pub(crate) admission: Admission,
    pub(crate) preempt: bool,
}
