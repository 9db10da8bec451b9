//! Everything that orchestrators, nodes and the clerk say to each other. Each may be lost,
//! repeated or overtaken.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{
    Certificate, Returns, Sitting, SittingNo, Tally, codec::Digest, eager::Gossip, sitting::Ticket,
};
use crate::model::{Amount, Amounts, Catalog, FunctionId, NodeId, TenantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Address {
    Clerk,
    Node(NodeId),
    Tenant(TenantId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    /// Opens a sitting: from the clerk, and in lockstep on down the tree.
    Open(Opening),
    /// The whole roster's returns of the round before `round`.
    Down {
        sitting: SittingNo,
        round: u32,
        bulletin: Arc<Bulletin>,
    },
    Up {
        sitting: SittingNo,
        round: u32,
        returns: Box<Returns>,
    },
    /// The sender is alive, and waits for others.
    Waiting {
        sitting: SittingNo,
    },
    Gossip(Box<Gossip>),
    /// From an eager orchestrator to itself, to act on all that arrived before it.
    Flush,
    Certified(Arc<Certificate>),

    Reserve(Box<Reservation>),
    Commit(SittingNo),
    Release(SittingNo),
    Renew,
    Receipt(SittingNo, Result<Step, Refusal>),

    Order(Ticket, Box<Order>),
    Probe(Ticket),
    /// The sender has this ticket, and has not finished with it.
    Working(Ticket),
    Report(Ticket, Report),
    /// A neighbour has gone silent in the sitting with this ticket.
    Suspect(Ticket, TenantId),

    Census(Arc<Census>, Option<Box<NodeChange>>),
    Balance(Ticket, Box<Balance>),
    /// The node's ledger has changed, unasked, since the last census.
    Stirred,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Opening {
    pub(crate) sitting: Arc<Sitting>,
    /// The encoded size of `sitting`.
    pub(crate) size: u64,
    #[serde(skip)]
    pub(crate) shared: Shared,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bulletin {
    pub(crate) returns: Arc<Returns>,
    #[serde(skip)]
    pub(crate) shared: Shared,
}

/// What members of one process share rather than send: configuration, and the result of a pure
/// function that each could compute.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shared {
    pub(crate) catalog: Option<Arc<Catalog>>,
    pub(crate) tally: Option<Arc<Tally>>,
}

pub(crate) type Functions = SmallVec<[FunctionId; 4]>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reservation {
    pub(crate) sitting: SittingNo,
    pub(crate) certificate: Option<Arc<Certificate>>,
    /// For the node's hook.
    pub(crate) name: Arc<str>,
    pub(crate) functions: Functions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Reserved,
    Committed,
    Released,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    #[error("no certificate was shown")]
    NoCertificate,
    #[error("the sitting is not the current one")]
    Stale,
    #[error("the whole roster did not endorse the certificate")]
    Incomplete,
    #[error("the sender did not win this node")]
    NotAWinner,
    #[error("the functions cost more than was agreed")]
    MoreThanAgreed,
    #[error("the ledger has no room")]
    Full,
    #[error("the node is down or draining")]
    Closed,
    #[error("the lease has ended")]
    NoLease,
    #[error("{0}")]
    Hook(String),
}

/// Whatever else it says, an order ends the member's part in any sitting.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Order {
    /// Seats won in these sittings have lost a node.
    pub(crate) lapsed: Vec<SittingNo>,
    pub(crate) vacate: bool,
    pub(crate) reembed: bool,
    /// How many of the tenant's own revisions are due by now.
    pub(crate) revisions: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// It is unseated, or has a new embedding to bid for.
    pub(crate) wants_seat: bool,
    pub(crate) bid: bool,
    pub(crate) won: bool,
    pub(crate) rounds: u32,
}

/// Asks a node for its balance, and tells it which sitting, if any, is current from now on.
#[derive(Debug, Serialize, Deserialize)]
pub struct Census {
    pub(crate) ticket: Ticket,
    /// The sitting and the digest of its roster.
    pub(crate) sitting: Option<(SittingNo, Digest)>,
    /// Members that are no longer heard, in id order.
    pub(crate) dropped: Vec<TenantId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum NodeChange {
    Open(Vec<Amount>),
    Drain,
    Close,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Balance {
    /// `None` if the node takes no placements.
    pub(crate) free: Option<Amounts>,
    /// Whether capacity came back since the last census.
    pub(crate) freed: bool,
    /// Whether a dropped member still holds a lease.
    pub(crate) strays: bool,
    /// Leases that the node ended since the last census.
    pub(crate) lapsed: Vec<(TenantId, SittingNo)>,
    /// Owners that should move, when a drain starts.
    pub(crate) leaving: Vec<TenantId>,
}

impl Message {
    /// Gives the message a reference count of its own, for one that goes to another thread.
    /// Otherwise all threads would fight over a single count at every hop.
    #[inline]
    pub fn unshare(&mut self) {
        if let Self::Down { bulletin, .. } = self {
            Arc::make_mut(bulletin);
        }
    }

    pub(super) fn shared(&self) -> Shared {
        match self {
            Self::Open(opening) => opening.shared.clone(),
            Self::Down { bulletin, .. } => bulletin.shared.clone(),
            _ => Shared::default(),
        }
    }

    /// Puts back what a freshly decoded message left behind.
    pub(super) fn attach(&mut self, shared: Shared) {
        match self {
            Self::Open(opening) => opening.shared = shared,
            Self::Down { bulletin, .. } => {
                if let Some(bulletin) = Arc::get_mut(bulletin) {
                    bulletin.shared = shared;
                }
            }
            _ => {}
        }
    }
}
