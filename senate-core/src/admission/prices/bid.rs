//! What is remembered of one tenant's bid.

use std::sync::Arc;

use crate::{
    admission::{call::Offer, need::Need},
    model::{Millis, Terms},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) enum BidFate {
    Seated,
    NoRoom(Arc<Need>),
    PricedOut(Arc<Need>),
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct PastBid {
    pub(super) terms: Terms,
    pub(super) offer: Offer,
    pub(super) fate: BidFate,
    pub(super) arrived: Millis,
}

impl PastBid {
    /// `None` if it was seated.
    pub(super) fn unmet_need(&self) -> Option<&Need> {
        match &self.fate {
            BidFate::Seated => None,
            BidFate::NoRoom(need) | BidFate::PricedOut(need) => Some(need),
        }
    }

    pub(super) fn is_seated(&self) -> bool {
        matches!(self.fate, BidFate::Seated)
    }
}
