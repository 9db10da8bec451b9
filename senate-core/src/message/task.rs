//! What the clerk asks of orchestrators and nodes, and what they answer.

use serde::{Deserialize, Serialize};

use crate::{
    model::{Amount, Amounts, Digest, TenantId},
    sitting::{SittingNo, Ticket},
};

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
