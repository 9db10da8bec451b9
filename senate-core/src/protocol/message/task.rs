//! What the clerk asks of orchestrators and nodes, and what they answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::pulse::Incarnation;
use crate::{
    admission::{Holder, Want},
    election::Certificate,
    model::{
        Amounts, Catalog, Digest, Edition, Epoch, Millis, NodeId, SittingNo, TenantId, Ticket,
        Timer,
    },
};

/// Whatever else it says, an order ends the member's part in any sitting.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Order {
    pub(crate) incarnation: Incarnation,
    pub(crate) edition: Edition,
    pub(crate) now: Millis,
    /// Nodes that no longer answer, in order. Nothing on them stands.
    pub(crate) lost: Arc<[NodeId]>,
    /// From a new clerk: the member checks its seat with its nodes, and reports its timer.
    pub(crate) recall: bool,
    /// Whether standing prices have yet to learn of its seat, if it has one.
    pub(crate) wants_offer: bool,
    /// For one that comes back.
    pub(crate) timer: Option<Box<Timer>>,
    /// Seats won in these sittings have lost a node.
    pub(crate) lapsed: Vec<SittingNo>,
    pub(crate) vacate: bool,
    pub(crate) reembed: bool,
    /// How many commands the clerk has taken up, which makes the tenant's revisions due.
    pub(crate) commands: u64,
    /// The certificate of a winner that displaces it.
    pub(crate) evict: Option<Arc<Certificate>>,
    /// Whether to deploy what it won and has held back.
    pub(crate) deploy: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MemberReport {
    pub(crate) seated: bool,
    /// It is unseated, or has a new embedding to bid for.
    pub(crate) wants_seat: bool,
    pub(crate) bid: bool,
    pub(crate) won: bool,
    pub(crate) priced_out: bool,
    /// Whether a node lacked the room that it had won.
    pub(crate) found_full: bool,
    pub(crate) rounds: u32,
    /// The placements that change if it deploys what it holds back.
    pub(crate) moves: u32,
    /// The nodes that it has asked to reserve or release.
    pub(crate) touched: SmallVec<[NodeId; 4]>,
    /// If it has lost a turn.
    pub(crate) want: Option<Want>,
    /// Under priced admission, if it found an embedding.
    pub(crate) offer: Option<Box<Offer>>,
    /// If it has won, and waits for others to make room.
    pub(crate) displacing: Option<Arc<Certificate>>,
    /// If it was recalled.
    pub(crate) timer: Option<Box<Timer>>,
}

/// What a tenant asked for in all, which standing prices learn from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub(crate) worth: f64,
    /// What its favourite placements would be worth.
    pub(crate) ideal: f64,
    pub(crate) demand: Amounts,
    /// One of its nodes.
    pub(crate) node: NodeId,
}

/// Asks a node for its balance.
#[derive(Debug, Serialize, Deserialize)]
pub struct Census {
    pub(crate) ticket: Ticket,
    /// This sitting and all before it are over.
    pub(crate) closed: SittingNo,
    /// Members that are no longer heard, in id order.
    pub(crate) dropped: Vec<TenantId>,
    pub(crate) with_holders: bool,
}

/// The clerk's word on a sitting.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Warrant {
    pub(crate) epoch: Epoch,
    pub(crate) sitting: SittingNo,
    /// The digest of its roster, if it is the current one.
    pub(crate) roster: Option<Digest>,
    /// If the node lacks some function.
    pub(crate) catalog: Option<Arc<Catalog>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum NodeChange {
    /// It takes no placements, and asks as many owners to leave as it must to have this capacity;
    /// with none, all of them.
    Drain(Option<Amounts>),
    /// It takes placements with this capacity, and evicts any owners that do not fit.
    Open(Amounts),
    Close,
    /// For one that was lost: it ends every lease, and then opens with this capacity if there is one.
    Reset(Option<Amounts>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Balance {
    pub(crate) used: Amounts,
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
    /// If the census asks for them. The clerk fills in their priorities.
    pub(crate) holders: Vec<Holder>,
}
