//! Everything that members say to each other or report to the user. A message between members may
//! be lost, repeated or overtaken.

mod control;
mod counts;
mod event;
mod frame;
mod gossip;
mod lease;
mod outbox;
mod standing;
mod task;

use std::sync::Arc;

pub use control::Control;
pub(crate) use control::{Command, Revision};
pub(crate) use counts::Counter;
pub use counts::Counts;
pub use event::EventKind;
pub(crate) use event::RawEvent;
pub(crate) use frame::{Codec, Frame};
pub(crate) use gossip::{Gossip, Signature};
pub(crate) use lease::{Functions, Refusal, Reservation, Step};
pub use outbox::{Note, Outbox};
use serde::{Deserialize, Serialize};
pub use standing::Reason;
pub(crate) use standing::Standing;
pub(crate) use task::{Balance, Census, MemberReport, NodeChange, Offer, Order, Warrant};

use crate::{
    model::{Catalog, NodeId, TenantId},
    sitting::{Certificate, Returns, Sitting, SittingNo, Tally, Ticket},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Address {
    Clerk,
    Node(NodeId),
    Tenant(TenantId),
    /// The handle, or the runtime on its behalf. It only sends, and nothing from it is lost.
    User,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    /// Opens a sitting: from the clerk, and in lockstep on down the tree.
    Open(Opening),
    /// The whole roster's returns of the round before `round`.
    Down {
        sitting: SittingNo,
        round: u32,
        result: Arc<RoundResult>,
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
    Report(Ticket, Box<MemberReport>),
    /// A neighbour has gone silent in the sitting with this ticket.
    Suspect(Ticket, TenantId),

    Census(Arc<Census>, Option<Box<NodeChange>>),
    Balance(Ticket, Box<Balance>),
    /// The node's ledger has changed, unasked, since the last census.
    LedgerChanged,
    /// The node has been shown a certificate of this sitting, and asks whether it is the current one.
    Vouch(SittingNo),
    Warrant(Box<Warrant>),

    Control(Box<Control>),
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
pub struct RoundResult {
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

impl From<Control> for Message {
    fn from(control: Control) -> Self {
        Self::Control(Box::new(control))
    }
}

impl Message {
    /// Gives the message a reference count of its own, for one that goes to another thread.
    /// Otherwise all threads would fight over a single count at every hop.
    #[inline]
    pub fn unshare(&mut self) {
        if let Self::Down { result, .. } = self {
            Arc::make_mut(result);
        }
    }

    pub(super) fn shared(&self) -> Shared {
        match self {
            Self::Open(opening) => opening.shared.clone(),
            Self::Down { result, .. } => result.shared.clone(),
            Self::Warrant(warrant) => Shared { catalog: warrant.catalog.clone(), tally: None },
            _ => Shared::default(),
        }
    }

    /// Puts back what a freshly decoded message left behind.
    pub(super) fn attach(&mut self, shared: Shared) {
        match self {
            Self::Open(opening) => opening.shared = shared,
            Self::Warrant(warrant) => warrant.catalog = shared.catalog,
            Self::Down { result, .. } => {
                if let Some(result) = Arc::get_mut(result) {
                    result.shared = shared;
                }
            }
            _ => {}
        }
    }
}
