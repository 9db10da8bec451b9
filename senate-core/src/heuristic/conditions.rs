//! What a sitting gives to one call of a heuristic, and what it gets back.

use super::{feedback::Origin, prices::Prices, room::Room};
use crate::model::{Embedding, NodeId};

/// Why a heuristic is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// To learn what the tenant would take at these prices. The answer is not bid, though the repacking
    /// may later [propose](crate::Heuristic::accepts) it.
    Poll,
    /// For a ballot. If that wins, the answer is deployed, unless the repacking proposes another.
    Vote,
    /// For a better embedding in the room that the winners have left. If it is worth more than the tenant
    /// has won, it is offered in place of that.
    Trade,
    /// For a [ceiling](crate::Heuristic::ceiling).
    Ceiling,
}

impl Purpose {
    /// Whether the tenant may be seated on the answer without being asked again.
    pub fn is_binding(self) -> bool {
        matches!(self, Self::Vote | Self::Trade)
    }
}

/// The state of the sitting, as far as a heuristic sees it.
#[derive(Clone)]
pub(crate) struct Conditions<'a> {
    pub(crate) purpose: Purpose,
    pub(crate) room: Room<'a>,
    pub(crate) prices: &'a Prices,
    /// The nodes on which the tenant was outvoted.
    pub(crate) lost: &'a [NodeId],
    /// The seat that the tenant holds while it embeds again.
    pub(crate) current: Option<&'a Embedding>,
    /// The standing prices. An embedding that is worth less is not bid at all.
    pub(crate) floor: Option<&'a Prices>,
    /// Whether nobody else bids.
    pub(crate) is_alone: bool,
    /// Whether room beyond the common one has to be taken from others.
    pub(crate) displaces: bool,
}

impl<'a> Conditions<'a> {
    pub(crate) fn new(room: Room<'a>, prices: &'a Prices) -> Self {
        Self {
            purpose: Purpose::Vote,
            room,
            prices,
            lost: &[],
            current: None,
            floor: None,
            is_alone: false,
            displaces: false,
        }
    }
}

/// A validated embedding and its global utility.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scored {
    pub(crate) embedding: Embedding,
    pub(crate) score: f64,
    pub(crate) origin: Origin,
}
