//! What a sitting gives to one call of a heuristic, and what it gets back.

use super::{prices::Prices, room::Room};
use crate::model::{Embedding, NodeId};

/// The state of the sitting, as far as a heuristic sees it.
#[derive(Clone)]
pub(crate) struct Conditions<'a> {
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
}
