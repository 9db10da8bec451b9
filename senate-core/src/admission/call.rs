//! What passes between admission and the protocol: a call for a sitting, how each bidder fared in
//! it, and what must follow.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{eviction::Challenge, need::Want};
use crate::{
    election::Certificate,
    heuristic::Prices,
    model::{Amounts, NodeId, TenantId},
};

/// The sitting that should be opened next.
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Call {
    /// In id order.
    pub(crate) bidders: Vec<TenantId>,
    pub(crate) kind: SittingKind,
    /// The standing prices, if these bidders have to be worth them.
    pub(crate) floor: Arc<Prices>,
}

/// What a sitting is for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum SittingKind {
    /// An auction among all tenants for all capacity. Its prices prove a bound on the optimum.
    FirstAuction,
    /// The bidders share the free room, with polls before the vote and a repacking after it.
    Auction,
    /// The bidders share the free room by the vote alone.
    Vote,
    /// One bidder may evict seated tenants, if it finds no free room.
    Evict(Challenge),
    /// One bidder may name the seated tenants that are in its way, if it finds no free room.
    NameMovers(Challenge),
    /// Seated tenants look for seats that are no worse, away from these nodes.
    MoveAwayFrom(Vec<NodeId>),
}

impl SittingKind {
    pub(crate) fn is_auction(&self) -> bool {
        matches!(self, Self::FirstAuction | Self::Auction)
    }

    pub(crate) fn challenge(&self) -> Option<&Challenge> {
        match self {
            Self::Evict(challenge) | Self::NameMovers(challenge) => Some(challenge),
            _ => None,
        }
    }

    /// The nodes that no bidder may use.
    pub(crate) fn barred_nodes(&self) -> &[NodeId] {
        match self {
            Self::MoveAwayFrom(nodes) => nodes,
            _ => &[],
        }
    }
}

/// What an orchestrator tells the clerk about its tenant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TenantStatus {
    pub(crate) is_seated: bool,
    /// It has no seat, or has a new embedding to bid for.
    pub(crate) wants_seat: bool,
    /// `None` unless it has just been in a sitting.
    pub(crate) turn: Option<TurnResult>,
    /// Whether that was a committee, so that a loser may yet find room elsewhere. The clerk fills it in.
    #[serde(skip)]
    pub(crate) saw_only_a_part: bool,
    /// Under priced admission, if it found an embedding.
    pub(crate) offer: Option<Box<Offer>>,
}

/// How a sitting ended for one bidder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum TurnResult {
    /// It won, and has tried to deploy.
    Won,
    /// It won room that others hold. This certificate names them, and it waits for them to go.
    Displaces(Arc<Certificate>),
    /// It won a seat elsewhere that changes so many placements, and waits for leave to move.
    Moves(u32),
    /// With what it waits for, unless its own code has failed.
    Lost(Defeat, Option<Want>),
}

/// Why a bidder lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Defeat {
    /// It bid, so what the winners left may still do.
    Outvoted,
    NoRoom,
    PricedOut,
}

impl TenantStatus {
    pub(crate) fn has_won(&self) -> bool {
        !matches!(self.turn, None | Some(TurnResult::Lost(..)))
    }

    pub(crate) fn was_outvoted(&self) -> bool {
        matches!(self.turn, Some(TurnResult::Lost(Defeat::Outvoted, _)))
    }
}

/// What a tenant asked for in all. Standing prices are learnt from these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub(crate) worth: f64,
    /// What its favourite placements would be worth.
    pub(crate) ideal: f64,
    pub(crate) demand: Amounts,
    /// One of its nodes.
    pub(crate) node: NodeId,
}

/// What the clerk must order once a sitting is over.
#[cfg_attr(test, derive(Debug))]
pub(crate) enum Sequel {
    Nothing,
    /// Those whom the certificate names give up their seats, and then the winner deploys.
    Evict {
        winner: TenantId,
        certificate: Arc<Certificate>,
    },
    /// These tenants deploy the seats that they have won elsewhere.
    Move(Vec<TenantId>),
}
