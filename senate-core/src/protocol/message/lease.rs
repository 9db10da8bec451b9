//! What passes between an orchestrator and its nodes.

use std::{fmt, sync::Arc};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{address::Address, pulse::Tick};
use crate::{
    election::Certificate,
    model::{Amount, FunctionId, SittingNo},
};

pub(crate) type Functions = SmallVec<[FunctionId; 4]>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reservation {
    pub(crate) sitting: SittingNo,
    pub(crate) certificate: Option<Arc<Certificate>>,
    /// For the node's hook.
    pub(crate) name: Arc<str>,
    /// The owner's host, if it is another. The node's own host fills it in.
    #[serde(skip)]
    pub(crate) host: Option<Arc<str>>,
    pub(crate) functions: Functions,
    /// On a link.
    pub(crate) bandwidth: Amount,
}

/// One side's account of a lease, which its host keeps while the member rests.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct IdleLease {
    /// The other side: the node, or the owner.
    pub(crate) peer: Address,
    pub(crate) sitting: SittingNo,
    /// When the newest renewal that was granted was sent, by the owner's clock.
    pub(crate) renewed: Tick,
    /// The ticks since the owner sent that renewal, or since the node got it.
    pub(crate) age: Tick,
}

impl IdleLease {
    /// On the owner's side, the time on its clock.
    pub(crate) fn owners_time(&self) -> Tick {
        self.renewed + self.age
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Reserved,
    Committed,
    Released,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refusal {
    NoCertificate,
    Stale,
    Incomplete,
    NotAWinner,
    MoreThanAgreed,
    Full,
    Closed,
    NoLease,
    Silent,
    Hook(String),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoCertificate => "no certificate was shown",
            Self::Stale => "the sitting is not the current one",
            Self::Incomplete => "the whole roster did not endorse the certificate",
            Self::NotAWinner => "the sender did not win this node",
            Self::MoreThanAgreed => "the functions cost more than was agreed",
            Self::Full => "the ledger has no room",
            Self::Closed => "the node is down or draining",
            Self::NoLease => "the lease has ended",
            Self::Silent => "the node did not answer",
            Self::Hook(why) => why,
        })
    }
}
