//! Every kind of message.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    control::Control,
    gossip::Gossip,
    lease::{Refusal, Reservation, Step},
    pulse::{Incarnation, Pulse, Tick},
    question::Question,
    task::{Balance, Census, MemberReport, NodeChange, Order, SittingStatus},
};
use crate::{
    election::Certificate,
    model::{Catalog, Measured, SittingNo, TenantId, Ticket},
    protocol::sitting::{Returns, Sitting, Tally},
};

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
    /// With the owner's time.
    Renew(SittingNo, Tick),
    /// With that time, and whether the node holds the lease.
    Renewed(SittingNo, Tick, bool),
    Receipt(SittingNo, Result<Step, Refusal>),

    Order(Ticket, Box<Order>),
    /// Asks for a pulse, at this time of the clerk's.
    Probe(Ticket, Tick),
    Pulse(Box<Pulse>),
    /// The sender's ledger or seat has changed, unasked, since it last told the clerk.
    News,
    /// The sender needs a newer catalogue.
    Outdated,
    Catalog(Arc<Catalog>),
    Report(Ticket, Box<MemberReport>),
    /// A neighbour has gone silent in the sitting with this ticket.
    Suspect(Ticket, TenantId),

    Census(Arc<Census>, Incarnation, Option<Box<NodeChange>>),
    Balance(Ticket, Box<Balance>),
    /// The node has been shown a certificate of this sitting, and asks whether it is the current one. It
    /// knows so many functions.
    Vouch(SittingNo, u32),
    Vouched(Box<SittingStatus>),

    /// It is answered with a report.
    Question(Box<Question>),

    Control(Box<Control>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Opening {
    pub(crate) sitting: Measured<Arc<Sitting>>,
    #[serde(skip)]
    pub(crate) shared: Shared,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RoundResult {
    pub(crate) returns: Arc<Returns>,
    #[serde(skip)]
    pub(crate) shared: Shared,
}

/// What members of one process share to save work: a catalogue that each could ask for, and the result
/// of a pure function that each could compute.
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

    /// All that travels beside a frame.
    pub(super) fn shared_tally(&self) -> Option<Arc<Tally>> {
        match self {
            Self::Open(opening) => opening.shared.tally.clone(),
            Self::Down { result, .. } => result.shared.tally.clone(),
            _ => None,
        }
    }

    /// Puts that back into a freshly decoded message.
    pub(super) fn attach(&mut self, tally: Option<Arc<Tally>>) {
        match self {
            Self::Open(opening) => opening.shared.tally = tally,
            Self::Down { result, .. } => {
                if let Some(result) = Arc::get_mut(result) {
                    result.shared.tally = tally;
                }
            }
            _ => {}
        }
    }
}
