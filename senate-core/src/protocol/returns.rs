//! What travels up the tree in one lockstep round.

use serde::{Deserialize, Serialize};

use super::{certificate::Endorsement, codec};
use crate::{election::Ballot, model::Worth};

/// A change, since the last poll, in the demand for one resource of one node. It has no author.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Shift {
    /// The position in the capacity grid.
    pub(crate) cell: u32,
    /// In units of `1 / Shift::WHOLE` of the capacity.
    pub(crate) share: i64,
}

impl Shift {
    pub(crate) const WHOLE: f64 = (1_u64 << 36) as f64;
}

/// The answers of a subtree. Absorbing is commutative, up to the order of the lists, and nothing
/// that reads them depends on that order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Returns {
    pub(crate) shifts: Vec<Shift>,
    /// The global utility of the poll answers.
    pub(crate) utility: Worth,
    /// How many amounts, each of one resource on one node, the answers newly ask for.
    pub(crate) asks: u64,
    /// The sum of the ceilings on surplus.
    pub(crate) ceiling: Worth,
    /// Set if some heuristic gave no ceiling.
    pub(crate) unproven: bool,
    ballots: Vec<Ballot>,
    ballot_bytes: u64,
    pub(super) endorsements: Vec<Endorsement>,
}

impl Returns {
    pub(crate) fn ballots(&self) -> &[Ballot] {
        &self.ballots
    }

    pub(super) fn cast(&mut self, ballot: Ballot) {
        self.ballot_bytes += codec::size(&ballot);
        self.ballots.push(ballot);
    }

    #[inline]
    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.utility += other.utility;
        self.asks += other.asks;
        self.ceiling += other.ceiling;
        self.unproven |= other.unproven;
        self.ballot_bytes += other.ballot_bytes;
        join(&mut self.shifts, &mut other.shifts);
        join(&mut self.ballots, &mut other.ballots);
        join(&mut self.endorsements, &mut other.endorsements);
    }

    /// Adds up the shifts of each cell once they are many, so that a message stays within twice
    /// the size of the price list.
    #[inline]
    pub(super) fn compact(&mut self, cells: usize) {
        if self.shifts.len() > 2 * cells {
            let mut sums = vec![0; cells];
            self.shifts.drain(..).for_each(|shift| sums[shift.cell as usize] += shift.share);
            let sums = (0..).zip(sums).filter(|(_, share)| *share != 0);
            self.shifts.extend(sums.map(|(cell, share)| Shift { cell, share }));
        }
    }

    /// The encoded size, without a walk over the lists.
    #[inline]
    pub(super) fn size(&self) -> u64 {
        const EMPTY: u64 = 3 * 8 + 2 * 16 + 1 + 2 * 8;
        const SHIFT: u64 = 4 + 8;
        const ENDORSEMENT: u64 = 4 + 16;
        EMPTY
            + SHIFT * self.shifts.len() as u64
            + self.ballot_bytes.min(codec::MAX_SIZE)
            + ENDORSEMENT * self.endorsements.len() as u64
    }
}

/// Moves the shorter list, so that a deep tree does not copy everything at each level.
#[inline]
fn join<T>(list: &mut Vec<T>, other: &mut Vec<T>) {
    if other.len() > list.len() {
        std::mem::swap(list, other);
    }
    if !other.is_empty() {
        list.append(other);
    }
}
