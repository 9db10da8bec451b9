//! Who is seated on which ballot, and where its parts are, across all districts.

use std::{ops::Range, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    election::{OpenBallot, Roll, Row},
    model::NodeId,
};

/// A position among an open ballot's options.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct OptionNo(pub(super) u32);

impl From<OptionNo> for usize {
    fn from(option: OptionNo) -> Self {
        option.0 as usize
    }
}

/// Where one part of an open ballot is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Spot {
    pub(crate) option: OptionNo,
    pub(crate) node: NodeId,
}

/// One thing that the search of a district changed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Amendment {
    /// The row now has the bid at this position, or none.
    Seat(Row, Option<u32>),
    /// The part at this position has moved.
    Move(u32, Spot),
}

#[derive(Clone, Debug)]
pub(super) struct Awards {
    /// By row and then sequence.
    bids: Vec<Arc<OpenBallot>>,
    /// For each row and one more, where its bids start.
    first_bid: Vec<u32>,
    /// For each row, the bid that it is seated on.
    seats: Vec<Option<u32>>,
    /// For each bid and one more, where its parts start in `spots`.
    first_part: Vec<u32>,
    spots: Vec<Spot>,
}

impl Awards {
    /// Seats the winners of `roll` where they voted.
    pub(super) fn new(mut bids: Vec<Arc<OpenBallot>>, roll: &Roll) -> Self {
        bids.sort_by_cached_key(|bid| (bid.row, bid.sequence));
        let mut first_bid = vec![0; roll.rows() + 1];
        let mut seats = vec![None; roll.rows()];
        let mut first_part = vec![0];
        let mut spots = Vec::new();
        for (position, bid) in (0..).zip(&bids) {
            first_bid[bid.row.index() + 1] += 1;
            let is_newest = roll.ballot(bid.row).is_some_and(|last| last.sequence == bid.sequence);
            if is_newest && !roll.is_outvoted(bid.row) {
                seats[bid.row.index()] = Some(position);
            }
            for (options, &node) in bid.parts().zip(&bid.voted) {
                spots.push(Spot { option: OptionNo(options.start as u32), node });
            }
            first_part.push(spots.len() as u32);
        }
        for row in 0..roll.rows() {
            first_bid[row + 1] += first_bid[row];
        }
        Self { bids, first_bid, seats, first_part, spots }
    }

    pub(super) fn amend(&mut self, amendment: Amendment) {
        match amendment {
            Amendment::Seat(row, bid) => self.seats[row.index()] = bid,
            Amendment::Move(part, spot) => self.spots[part as usize] = spot,
        }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        (0..self.seats.len() as u32).map(Row)
    }

    pub(super) fn ballots(&self) -> &[Arc<OpenBallot>] {
        &self.bids
    }

    pub(super) fn ballot(&self, bid: u32) -> &OpenBallot {
        &self.bids[bid as usize]
    }

    pub(super) fn bids_of(&self, row: Row) -> Range<u32> {
        self.first_bid[row.index()]..self.first_bid[row.index() + 1]
    }

    pub(super) fn seat_of(&self, row: Row) -> Option<u32> {
        self.seats[row.index()]
    }

    /// The number of parts in all bids.
    pub(super) fn parts(&self) -> usize {
        self.spots.len()
    }

    /// The positions of the bid's parts among all parts.
    pub(super) fn parts_of(&self, bid: u32) -> Range<u32> {
        self.first_part[bid as usize]..self.first_part[bid as usize + 1]
    }

    pub(super) fn spots_of(&self, bid: u32) -> &[Spot] {
        let parts = self.parts_of(bid);
        &self.spots[parts.start as usize..parts.end as usize]
    }
}
