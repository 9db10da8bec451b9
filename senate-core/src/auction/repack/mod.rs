//! Improves an elected roll: a pure, seeded function of all the ballots cast.
//!
//! The nodes are cut into districts that share nothing, so each can be searched by another member,
//! on another core. Every pass draws the districts anew.

mod appraise;
mod districts;
mod fit;
mod greedy;
mod load;
mod moves;
mod packing;
mod search;
mod units;
mod victims;

use std::sync::Arc;

use districts::{District, Map};
use serde::{Deserialize, Serialize};

use crate::{
    election::{OpenBallot, Roll, Row},
    heuristic::Prices,
    model::{Catalog, Grid, NodeId, Worth},
};

/// Passes over several districts. Each lets tenants cross the borders of the last.
const PASSES: u32 = 2;
/// The steps that each part gets at the default effort.
const STEPS: f64 = 2.5;
/// Luck does not even out in a small sitting, and it can afford more: up to this many more steps for
/// each part, and half as many at `SMALL` parts.
const MORE_STEPS: f64 = 80.0;
const SMALL: f64 = 300.0;
/// Passes are added to keep a district's steps in one near this, so that no member is busy for long.
const LONGEST_PASS: f64 = 5e5;

/// Where one part of an open ballot is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Spot {
    /// The position among the ballot's options.
    pub(crate) option: u16,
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

pub(crate) struct Improvement {
    pub(crate) amendments: Vec<Amendment>,
    /// In global utility.
    pub(crate) gain: Worth,
}

/// What a search may know besides the ballots.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) capacity: &'a Grid,
    pub(crate) prices: &'a Prices,
}

#[derive(Clone, Debug)]
pub(crate) struct Repacking {
    /// By row and then sequence.
    bids: Vec<Arc<OpenBallot>>,
    /// For each row and one more, where its bids start.
    first_bid: Vec<u32>,
    /// For each row, the bid that it holds.
    seats: Vec<Option<u32>>,
    /// For each bid and one more, where its parts start in `spots`.
    first_spot: Vec<u32>,
    spots: Vec<Spot>,
    map: Map,
    districts: Vec<District>,
    /// Steps for each part in one pass.
    steps: f64,
    pass: u32,
    passes: u32,
}

impl Repacking {
    /// Starts from the winners of `roll`. `effort` is in percent of the default.
    pub(crate) fn new(
        mut bids: Vec<Arc<OpenBallot>>,
        roll: &Roll,
        catalog: &Catalog,
        open: &[bool],
        effort: u32,
    ) -> Self {
        bids.sort_by_cached_key(|bid| (bid.row, bid.sequence));
        let (mut first_bid, mut seats) = (vec![0; roll.rows() + 1], vec![None; roll.rows()]);
        let (mut first_spot, mut spots) = (vec![0], Vec::new());
        for (at, bid) in (0..).zip(&bids) {
            first_bid[bid.row.index() + 1] += 1;
            if roll.ballot(bid.row).is_some_and(|standing| standing.sequence == bid.sequence)
                && !roll.is_outvoted(bid.row)
            {
                seats[bid.row.index()] = Some(at);
            }
            let voted = bid.parts().zip(&bid.voted);
            spots.extend(voted.map(|(options, &node)| Spot { option: options.start as u16, node }));
            first_spot.push(spots.len() as u32);
        }
        (0..roll.rows()).for_each(|row| first_bid[row + 1] += first_bid[row]);
        let (map, parts) = (Map::new(&bids, spots.len(), catalog, open), spots.len() as f64);
        let steps = f64::from(effort) / 100.0 * (STEPS + MORE_STEPS * SMALL / (SMALL + parts));
        let least = if map.districts > 1 { PASSES } else { 1 };
        let passes = least.max((steps * parts / map.districts as f64 / LONGEST_PASS).ceil() as u32);
        let steps = steps / f64::from(passes);
        let districts = Vec::new();
        let mut this = Self {
            bids,
            first_bid,
            seats,
            first_spot,
            spots,
            map,
            districts,
            steps,
            pass: 0,
            passes,
        };
        this.districts = this.draw_districts(catalog);
        this
    }

    pub(crate) fn districts(&self) -> usize {
        self.districts.len()
    }

    /// Searches one district of this pass.
    pub(crate) fn search(&self, district: usize, context: Context<'_>) -> Improvement {
        // Fixed widths let the processor compare several resources at once.
        match context.capacity.width() {
            0..=2 => search::district::<2>(self, district, context),
            3..=4 => search::district::<4>(self, district, context),
            5..=8 => search::district::<8>(self, district, context),
            9..=16 => search::district::<16>(self, district, context),
            _ => search::district::<64>(self, district, context),
        }
    }

    /// Takes in the searches of all districts, in any order. False if that was the last pass.
    pub(crate) fn amend(&mut self, amendments: &[Amendment], catalog: &Catalog) -> bool {
        for &amendment in amendments {
            match amendment {
                Amendment::Seat(row, bid) => self.seats[row.index()] = bid,
                Amendment::Move(part, spot) => self.spots[part as usize] = spot,
            }
        }
        self.pass += 1;
        self.districts =
            if self.pass < self.passes { self.draw_districts(catalog) } else { Vec::new() };
        !self.districts.is_empty()
    }

    /// The sequence number of the ballot that the row is seated on, and where its parts are.
    pub(crate) fn award(&self, row: Row) -> Option<(u32, &[Spot])> {
        let bid = self.seats[row.index()]?;
        Some((self.bids[bid as usize].sequence, self.spots_of(bid)))
    }

    fn bids_of(&self, row: Row) -> std::ops::Range<u32> {
        self.first_bid[row.index()]..self.first_bid[row.index() + 1]
    }

    fn spots_of(&self, bid: u32) -> &[Spot] {
        let [start, end] = [bid, bid + 1].map(|bid| self.first_spot[bid as usize] as usize);
        &self.spots[start..end]
    }
}
