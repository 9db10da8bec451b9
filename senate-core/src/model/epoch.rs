//! The numbers that put clerks, their requests and their sittings in order.

use serde::{Deserialize, Serialize};

/// Each clerk has a higher one than the clerk before it. Its sittings and tickets count on from a multiple
/// of `SPAN`, so whatever ignores an older number ignores an older clerk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Epoch(pub(crate) u64);

impl Epoch {
    const SPAN: u64 = 1_000_000_000_000;
    pub(crate) const LAST: Self = Self(u64::MAX / Self::SPAN - 1);

    /// The numbers just before its first ticket and its first sitting.
    pub(crate) fn start(self) -> (Ticket, SittingNo) {
        (Ticket(self.0 * Self::SPAN), SittingNo(self.0 * Self::SPAN))
    }
}

impl Ticket {
    pub(crate) fn epoch(self) -> Epoch {
        Epoch(self.0 / Epoch::SPAN)
    }
}

/// Sittings count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SittingNo(pub(crate) u64);

/// The number of something the clerk asks for. A later one supersedes all earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);
