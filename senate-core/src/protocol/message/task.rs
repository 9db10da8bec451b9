//! What the clerk asks of orchestrators and nodes, and what they answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{pulse::Incarnation, question::Answer};
use crate::{
    admission::{Holder, TenantStatus},
    election::Certificate,
    model::{
        Amounts, Catalog, Digest, Edition, Epoch, Millis, NodeId, Priority, SittingNo, TenantId,
        Ticket, Timer, fixed_size_items,
    },
    protocol::sitting::Minutes,
};

/// Whatever else it says, an order ends the member's part in any sitting.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Order {
    pub(crate) action: SeatAction,
    pub(crate) incarnation: Incarnation,
    pub(crate) edition: Edition,
    pub(crate) now: Millis,
    /// How many commands the clerk has taken up, which makes the tenant's revisions due.
    pub(crate) commands: u64,
    /// Nodes that no longer answer, in order. Nothing on them stands.
    pub(crate) lost: Arc<[NodeId]>,
    /// Seats won in these sittings have lost a node.
    pub(crate) lapsed: Vec<SittingNo>,
    /// If so, the member checks its seat with its nodes, and reports its timer.
    pub(crate) is_from_new_clerk: bool,
    /// Whether standing prices have yet to learn of its seat, if it has one.
    pub(crate) wants_offer: bool,
    /// For one that comes back.
    pub(crate) timer: Option<Box<Timer>>,
}

/// What an order asks an orchestrator to do with its seat.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum SeatAction {
    #[default]
    Keep,
    /// Keep it, and bid for another.
    Reembed,
    Vacate,
    /// Give it up to the winner that this certificate names.
    Yield(Arc<Certificate>),
    /// Take up the one that it has won and held back.
    Deploy,
}

impl Order {
    pub(crate) fn is_to_vacate(&self) -> bool {
        matches!(self.action, SeatAction::Vacate)
    }
}

/// An orchestrator's answer to an order or a question, or its account of a sitting.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MemberReport {
    pub(crate) status: TenantStatus,
    pub(crate) rounds: u32,
    /// The nodes that it has asked to reserve or release.
    pub(crate) touched: SmallVec<[NodeId; 4]>,
    /// Whether a node lacked the room that it had won.
    pub(crate) found_node_full: bool,
    /// For a new clerk.
    pub(crate) timer: Option<Box<Timer>>,
    /// From the root of a committee.
    pub(crate) minutes: Option<Box<Minutes>>,
    /// To a question, unless the tenant's code gives none.
    pub(crate) answer: Option<Box<Answer>>,
}

/// Asks a node for its balance.
#[derive(Debug, Serialize, Deserialize)]
pub struct Census {
    pub(crate) ticket: Ticket,
    /// This sitting and all before it are over.
    pub(crate) closed: SittingNo,
    /// Members that are no longer heard, in id order.
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) dropped: Vec<TenantId>,
    pub(crate) with_holders: bool,
    /// If a node may shrink: every priority that is not the default, in id order.
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) priorities: Vec<(TenantId, Priority)>,
}

impl Census {
    pub(crate) fn has_dropped(&self, tenant: TenantId) -> bool {
        self.dropped.binary_search(&tenant).is_ok()
    }

    pub(crate) fn priority_of(&self, tenant: TenantId) -> Priority {
        match self.priorities.binary_search_by_key(&tenant, |(id, _)| *id) {
            Ok(position) => self.priorities[position].1,
            Err(_) => Priority::default(),
        }
    }
}

/// The clerk's answer to a node that asks whether a sitting is the current one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SittingStatus {
    pub(crate) epoch: Epoch,
    pub(crate) sitting: SittingNo,
    /// If it is the current one, the digest of its roster, or of the roster of the node's committee.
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

impl NodeChange {
    /// Whether the node may have to choose who stays.
    pub(crate) fn may_shrink(&self) -> bool {
        matches!(self, Self::Drain(Some(_)) | Self::Open(_))
    }
}

/// A node's answer to a census.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Balance {
    pub(crate) used: Amounts,
    /// `None` if the node takes no placements.
    pub(crate) free: Option<Amounts>,
    /// Whether capacity came back since the last census.
    pub(crate) has_freed_room: bool,
    /// Whether a dropped member still holds a lease.
    pub(crate) has_orphans: bool,
    /// Leases that the node ended since the last census.
    pub(crate) lapsed: Vec<(TenantId, SittingNo)>,
    /// Owners that should move, when a drain starts.
    pub(crate) asked_to_leave: Vec<TenantId>,
    /// If the census asks for them. The clerk fills in their priorities.
    pub(crate) holders: Vec<Holder>,
}
