//! What subscribers and traces are told.

use serde::Serialize;

use crate::model::keywords;

keywords! {
    /// What an [`Event`] is about.
    EventKind, "event" {
        /// The clerk opened a sitting.
        SittingOpened = "sitting-opened",
        /// A lockstep round was tallied.
        Round = "round",
        /// The tenant bid for the nodes, with this global utility.
        Voted = "voted",
        /// The tenant's ballot lost on the nodes.
        Outvoted = "outvoted",
        /// The tenant cast an empty ballot.
        Withdrew = "withdrew",
        /// The tenant traded up to the nodes, with this global utility.
        Traded = "traded",
        /// The repacking seated the tenant on an earlier ballot or poll answer of its own.
        Reverted = "reverted",
        /// The node committed its part of the tenant's bundle.
        Deployed = "deployed",
        /// The node ended one of the tenant's leases.
        Undeployed = "undeployed",
        /// The tenant's whole bundle is deployed, with this private utility.
        Seated = "seated",
        /// The node refused the tenant's deployment, and all of it was taken back.
        RolledBack = "rolled-back",
        /// The tenant's seat is gone.
        Unseated = "unseated",
        /// Every member of the sitting has reported.
        SittingClosed = "sitting-closed",
        /// The sitting was given up because the tenant went silent.
        SittingVoided = "sitting-voided",
        /// The clerk admitted the tenant.
        Joined = "joined",
        /// The tenant has left and holds nothing.
        Released = "released",
        /// An injected crash stopped the tenant's orchestrator.
        Crashed = "crashed",
        /// The clerk gave up on the silent tenant.
        Dropped = "dropped",
        /// A dropped tenant was admitted again.
        Rejoined = "rejoined",
        /// The node came up.
        NodeAdded = "node-added",
        /// The node began to drain.
        NodeDrained = "node-drained",
        /// The node failed.
        NodeFailed = "node-failed",
        /// Nothing is left to do.
        Settled = "settled",
        /// The repacking moved the tenant's open ballot to the nodes, with this global utility.
        Repacked = "repacked",
    }
}

/// Something that happened in a senate. It serialises as one line of a trace.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(rename = "event")]
    pub kind: EventKind,
    /// The sitting, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sitting: Option<u64>,
    /// The round within the sitting, or the logical time in eager pace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<u32>,
    /// The tenant concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<String>,
    /// The nodes concerned.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<String>,
    /// The utility concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub utility: Option<f64>,
    /// More, in words that may change between releases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}
