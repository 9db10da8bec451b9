//! What passes between an orchestrator and its nodes.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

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
    #[error("the node did not answer")]
    Silent,
    #[error("{0}")]
    Hook(String),
}
