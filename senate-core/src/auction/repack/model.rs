//! What a district's search is given and never changes. Everything is numbered within the district.

use std::ops::Range;

use super::{
    awards::{Amendment, OptionNo, Spot},
    vector::FloatRows,
};
use crate::{election::Row, model::NodeId};

/// Stands for no node, way or bid. An `Option` would double the size of the search's lists.
pub(super) const NONE: u32 = u32::MAX;

/// Where a way may be taken.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Node(u32),
    Class(u32),
}

impl Target {
    pub(super) fn is_class(self) -> bool {
        matches!(self, Self::Class(_))
    }
}

/// The nodes that a class has in this district.
pub(super) struct LocalClass {
    pub(super) nodes: Vec<u32>,
    /// For each node of the district, whether it is in the class.
    pub(super) has: Vec<bool>,
}

/// One option of a part.
pub(super) struct Way {
    pub(super) part: u32,
    pub(super) target: Target,
    pub(super) option: OptionNo,
    /// What it adds to its bid's total.
    pub(super) gain: f64,
    pub(super) size: f64,
    /// What it costs to lift the part off this way, if the part then finds its next best place.
    pub(super) cost_to_move: f64,
    /// The same if its tenant then has to go.
    pub(super) cost_to_lose: f64,
}

pub(super) struct Part {
    pub(super) bid: u32,
    pub(super) ways: Range<u32>,
    /// Its position among the parts of all districts.
    pub(super) origin: u32,
}

pub(super) struct LocalBid {
    pub(super) bidder: u32,
    pub(super) parts: Range<u32>,
    pub(super) total: f64,
    /// The sum over its parts, with each on its best way.
    pub(super) size: f64,
    /// Its utility over its size.
    pub(super) density: f64,
    /// Whether its parts need a node each.
    pub(super) distinct: bool,
    /// Its position among the bids of all districts.
    pub(super) origin: u32,
}

pub(super) struct LocalBidder {
    pub(super) row: Row,
    pub(super) bids: Range<u32>,
    /// It has parts in other districts, so it must keep its seat.
    pub(super) is_pinned: bool,
}

/// One of a part's ways, on one node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) way: u32,
    pub(super) node: u32,
}

impl Place {
    pub(super) const NOWHERE: Self = Self { way: NONE, node: NONE };

    #[inline]
    pub(super) fn is_somewhere(self) -> bool {
        self.node != NONE
    }
}

/// One state of a district.
#[derive(Clone, Default)]
pub(super) struct Arrangement {
    /// For each bidder, the bid that it is seated on, or `NONE`.
    pub(super) seats: Vec<u32>,
    /// For each part.
    pub(super) places: Vec<Place>,
}

impl Arrangement {
    /// Unlike a clone, this allocates nothing.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.seats.clone_from(&other.seats);
        self.places.clone_from(&other.places);
    }
}

pub(super) struct DistrictModel {
    /// For each node.
    pub(super) capacities: FloatRows,
    /// For each node.
    pub(super) prices: FloatRows,
    /// For each way.
    pub(super) demands: FloatRows,
    pub(super) classes: Vec<LocalClass>,
    pub(super) ways: Vec<Way>,
    pub(super) parts: Vec<Part>,
    pub(super) bids: Vec<LocalBid>,
    pub(super) bidders: Vec<LocalBidder>,
}

impl DistrictModel {
    #[inline]
    pub(super) fn way(&self, way: u32) -> &Way {
        &self.ways[way as usize]
    }

    #[inline]
    pub(super) fn part(&self, part: u32) -> &Part {
        &self.parts[part as usize]
    }

    #[inline]
    pub(super) fn bid(&self, bid: u32) -> &LocalBid {
        &self.bids[bid as usize]
    }

    #[inline]
    pub(super) fn bidder_of(&self, bid: u32) -> &LocalBidder {
        &self.bidders[self.bid(bid).bidder as usize]
    }

    pub(super) fn ways_of(&self, part: &Part) -> &[Way] {
        &self.ways[part.ways.start as usize..part.ways.end as usize]
    }

    /// The demand of the part's first way, which is the one that its tenant voted for.
    pub(super) fn voted_demand(&self, part: u32) -> &[f64] {
        self.demands.row(self.part(part).ways.start)
    }

    /// The nodes on which the way may be taken.
    #[inline]
    pub(super) fn nodes_of(&self, way: u32) -> &[u32] {
        match &self.way(way).target {
            Target::Node(node) => std::slice::from_ref(node),
            Target::Class(class) => &self.classes[*class as usize].nodes,
        }
    }

    /// Whether the way's target is a class that has the node.
    #[inline]
    pub(super) fn class_has(&self, way: u32, node: u32) -> bool {
        match self.way(way).target {
            Target::Node(_) => false,
            Target::Class(class) => self.classes[class as usize].has[node as usize],
        }
    }

    pub(super) fn utility_of(&self, state: &Arrangement) -> f64 {
        let mut utility = 0.0;
        for &bid in &state.seats {
            if bid != NONE {
                utility += self.bid(bid).total;
            }
        }
        for place in &state.places {
            if place.is_somewhere() {
                utility += self.way(place.way).gain;
            }
        }
        utility
    }

    /// What differs between two states of the district, whose nodes are `nodes`.
    pub(super) fn amendments(
        &self,
        nodes: &[NodeId],
        from: &Arrangement,
        to: &Arrangement,
    ) -> Vec<Amendment> {
        let mut amendments = Vec::new();
        for (at, bidder) in self.bidders.iter().enumerate() {
            let seat = to.seats[at];
            if seat != from.seats[at] {
                let bid = if seat == NONE { None } else { Some(self.bid(seat).origin) };
                amendments.push(Amendment::Seat(bidder.row, bid));
            }
        }
        for (at, part) in self.parts.iter().enumerate() {
            let place = to.places[at];
            if place.is_somewhere() && place != from.places[at] {
                let option = self.way(place.way).option;
                let node = nodes[place.node as usize];
                amendments.push(Amendment::Move(part.origin, Spot { option, node }));
            }
        }
        amendments
    }
}
