//! Builds the model of one district from the ballots.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::{
    awards::{Awards, OptionNo, Spot},
    districts::{District, Districts},
    model::{
        Arrangement, DistrictModel, LocalBid, LocalBidder, LocalClass, NONE, Part, Place, Target,
        Way,
    },
    tuning::TUNING,
    vector::{FloatRows, FloatUnits},
};
use crate::{
    election::{Among, OpenBallot, Row},
    heuristic::Prices,
    model::{Catalog, Grid, NodeClass, NodeId},
};

/// What a search may know besides the ballots.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) capacity: &'a Grid,
    pub(crate) prices: &'a Prices,
}

struct DistrictLoader<'a> {
    awards: &'a Awards,
    districts: &'a Districts,
    district: usize,
    context: Context<'a>,
    units: FloatUnits,
    /// Each class met so far, with its target if it has any node here.
    classes: HashMap<&'a NodeClass, Option<Target>, FixedState>,
    model: DistrictModel,
    start: Arrangement,
}

/// The district's model, with rows of `width` floats, and its present state. The model's sizes and
/// costs are still zero.
pub(super) fn load(
    awards: &Awards,
    districts: &Districts,
    district: usize,
    context: Context<'_>,
    width: usize,
) -> (DistrictModel, Arrangement) {
    let District { nodes, rows } = districts.get(district);
    let resources = context.capacity.width();
    let mut units = FloatUnits::new(resources);
    for node in nodes {
        units.cover(context.capacity.row(node.index()));
    }
    let mut options = 0;
    let mut parts = 0;
    for &row in rows {
        for bid in awards.bids_of(row) {
            options += awards.ballot(bid).options.len();
            parts += awards.parts_of(bid).len();
        }
    }
    let mut model = DistrictModel {
        capacities: FloatRows::with_capacity(nodes.len(), width),
        prices: FloatRows::with_capacity(nodes.len(), width),
        demands: FloatRows::with_capacity(options, width),
        classes: Vec::new(),
        ways: Vec::with_capacity(options),
        parts: Vec::with_capacity(parts),
        bids: Vec::with_capacity(rows.len()),
        bidders: Vec::with_capacity(rows.len()),
    };
    for &node in nodes {
        model.capacities.push(units.capacity(context.capacity.row(node.index())));
        model.prices.push(units.prices(context.prices.on(node, resources)));
    }
    let mut loader = DistrictLoader {
        awards,
        districts,
        district,
        context,
        units,
        classes: HashMap::default(),
        model,
        start: Arrangement::default(),
    };
    for &row in rows {
        loader.add_bidder(row);
    }
    (loader.model, loader.start)
}

impl<'a> DistrictLoader<'a> {
    /// The node's number in this district, if it is here.
    fn local(&self, node: NodeId) -> Option<u32> {
        self.districts.position_in(self.district, node)
    }

    fn add_bidder(&mut self, row: Row) {
        let held = self.awards.seat_of(row);
        let held_spots = held.map_or(&[][..], |bid| self.awards.spots_of(bid));
        let is_pinned = held_spots.iter().any(|spot| self.local(spot.node).is_none());
        let first_bid = self.model.bids.len() as u32;
        let mut seat = NONE;
        for bid in self.awards.bids_of(row) {
            if Some(bid) == held {
                seat = self.model.bids.len() as u32;
                self.add_bid(bid, true);
            } else if !is_pinned {
                self.add_bid(bid, false);
            }
        }
        let bids = first_bid..self.model.bids.len() as u32;
        self.model.bidders.push(LocalBidder { row, bids, is_pinned });
        self.start.seats.push(seat);
    }

    /// Of a bid that is held, this adds the parts that are here. It adds another bid only if all of
    /// it could be here.
    fn add_bid(&mut self, origin: u32, is_held: bool) {
        let ballot = self.awards.ballot(origin);
        let first_part = self.model.parts.len();
        let first_way = self.model.ways.len();
        let spots = self.awards.spots_of(origin).iter().zip(self.awards.parts_of(origin));
        for (options, (&spot, part_origin)) in ballot.parts().zip(spots) {
            if is_held && self.local(spot.node).is_none() {
                continue;
            }
            let start = self.model.ways.len() as u32;
            for option in options {
                self.add_option(ballot, option);
            }
            let ways = start..self.model.ways.len() as u32;
            if ways.is_empty() {
                self.model.parts.truncate(first_part);
                self.start.places.truncate(first_part);
                self.model.ways.truncate(first_way);
                self.model.demands.truncate(first_way);
                return;
            }
            let part = Part { bid: self.model.bids.len() as u32, ways, origin: part_origin };
            let place = if is_held { self.place_of(&part, spot) } else { None };
            self.start.places.push(place.unwrap_or(Place::NOWHERE));
            self.model.parts.push(part);
        }
        self.model.bids.push(LocalBid {
            bidder: self.model.bidders.len() as u32,
            parts: first_part as u32..self.model.parts.len() as u32,
            total: ballot.total,
            size: 0.0,
            density: 0.0,
            distinct: ballot.distinct && ballot.voted.len() > 1,
            origin,
        });
    }

    fn place_of(&self, part: &Part, spot: Spot) -> Option<Place> {
        let node = self.local(spot.node)?;
        let way = part.ways.clone().find(|&way| {
            let Way { option, target, .. } = *self.model.way(way);
            option == spot.option && (target.is_class() || self.model.nodes_of(way) == [node])
        })?;
        Some(Place { way, node })
    }

    /// Adds the ways that the option has here: one for a class, or one for each of a few nodes.
    fn add_option(&mut self, ballot: &'a OpenBallot, option: usize) {
        let hosts = ballot.hosts(&ballot.options[option]);
        if let Among::Class(class) = hosts
            && (!class.pools.is_empty() || class.with.len() > TUNING.most_nodes_apart)
        {
            if let Some(target) = self.target_of(class) {
                self.add_way(ballot, option, target);
            }
            return;
        }
        for &node in hosts.named() {
            if let Some(node) = self.local(node) {
                self.add_way(ballot, option, Target::Node(node));
            }
        }
    }

    fn add_way(&mut self, ballot: &OpenBallot, option: usize, target: Target) {
        let shown = &ballot.options[option];
        let demand = ballot.demand(shown, self.context.capacity.width());
        self.model.demands.push(self.units.demand(demand));
        self.model.ways.push(Way {
            part: self.model.parts.len() as u32,
            target,
            option: OptionNo(option as u32),
            gain: shown.gain,
            size: 0.0,
            cost_to_move: 0.0,
            cost_to_lose: 0.0,
        });
    }

    fn target_of(&mut self, class: &'a NodeClass) -> Option<Target> {
        if let Some(&known) = self.classes.get(class) {
            return known;
        }
        let all = &self.districts.get(self.district).nodes;
        let mut nodes = Vec::new();
        if class.pools.is_empty() {
            nodes.extend(class.with.iter().filter_map(|&node| self.local(node)));
        } else {
            for (position, &node) in (0..).zip(all) {
                if class.contains(node, self.context.catalog.pools()) {
                    nodes.push(position);
                }
            }
        }
        let mut target = None;
        if !nodes.is_empty() {
            let mut has = vec![false; all.len()];
            for &node in &nodes {
                has[node as usize] = true;
            }
            target = Some(Target::Class(self.model.classes.len() as u32));
            self.model.classes.push(LocalClass { nodes, has });
        }
        self.classes.insert(class, target);
        target
    }
}
