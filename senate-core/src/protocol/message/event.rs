//! Events as members tell them.

use serde::{Deserialize, Serialize};

use crate::model::{NodeId, SittingNo, TenantId, keywords};

keywords! {
    /// What an [`Event`](crate::Event) is about.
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
        /// The senate has settled with the tenant unseated, for this reason.
        Unplaced = "unplaced",
        /// The tenant was evicted for another.
        Preempted = "preempted",
        /// The tenant has had its lifetime, and has left.
        Finished = "finished",
        /// The tenant has run out of patience, and has left.
        GaveUp = "gave-up",
        /// The node has a new capacity.
        NodeResized = "node-resized",
        /// Seated tenants are asked to make way for those that wait.
        Reconvened = "reconvened",
        /// The link came up. It is named among the nodes, as its two ends joined by `~`.
        LinkAdded = "link-added",
        /// The link failed.
        LinkFailed = "link-failed",
        /// The clerk no longer hears the node, or has found that it restarted. Nothing on it stands.
        NodeLost = "node-lost",
        /// A node that was lost is back, and empty.
        NodeReturned = "node-returned",
        /// A new clerk has taken over.
        ClerkReplaced = "clerk-replaced",
    }
}

/// An event, before the journal puts names to its ids.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RawEvent {
    pub(crate) kind: EventKind,
    pub(crate) sitting: Option<SittingNo>,
    pub(crate) round: Option<u32>,
    pub(crate) tenant: Option<TenantId>,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) utility: Option<f64>,
    pub(crate) detail: Option<String>,
}

impl RawEvent {
    pub(crate) fn new(kind: EventKind) -> Self {
        Self {
            kind,
            sitting: None,
            round: None,
            tenant: None,
            nodes: Vec::new(),
            utility: None,
            detail: None,
        }
    }

    pub(crate) fn of(tenant: TenantId, kind: EventKind) -> Self {
        Self { tenant: Some(tenant), ..Self::new(kind) }
    }

    pub(crate) fn sitting(self, sitting: SittingNo) -> Self {
        Self { sitting: Some(sitting), ..self }
    }

    pub(crate) fn round(self, round: u32) -> Self {
        Self { round: Some(round), ..self }
    }

    pub(crate) fn nodes(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { nodes: nodes.into_iter().collect(), ..self }
    }

    pub(crate) fn utility(self, utility: f64) -> Self {
        Self { utility: Some(utility), ..self }
    }

    pub(crate) fn detail(self, detail: impl ToString) -> Self {
        Self { detail: Some(detail.to_string()), ..self }
    }
}
