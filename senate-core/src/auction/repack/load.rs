//! Builds a district's packing from the ballots, and turns the result into amendments.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::{
    Amendment, Context, Repacking, Spot,
    appraise::Spare,
    districts::District,
    packing::{Bid, Class, Cost, NONE, Packing, Part, Place, Snapshot, Target, Tenant, Way},
    units::Units,
};
use crate::{
    election::{Among, Row},
    model::{NodeClass, NodeId},
};

/// A class of up to this many named nodes becomes a way for each, which has its node's own price.
const FEW: usize = 8;

struct Loader<'a, const W: usize> {
    repacking: &'a Repacking,
    district: u32,
    context: Context<'a>,
    units: Units<W>,
    /// Each class met so far, and what it comes to here.
    classes: HashMap<&'a NodeClass, Option<Target>, FixedState>,
    packing: Packing<W>,
    start: Snapshot,
}

/// The district with everyone waiting, and the seats that they have at present.
pub(super) fn load<const W: usize>(
    repacking: &Repacking,
    district: usize,
    context: Context<'_>,
) -> (Packing<W>, Snapshot) {
    let District { nodes, rows } = &repacking.districts[district];
    let bids = || rows.iter().flat_map(|&row| repacking.bids_of(row));
    let ballots = || bids().map(|bid| &repacking.bids[bid as usize]);
    let capacities = || nodes.iter().map(|node| context.capacity.row(node.index()));
    let units = Units::new(capacities());
    let capacity: Vec<_> = capacities().map(|capacity| units.capacity(capacity)).collect();
    let packing = Packing {
        free: capacity.clone(),
        capacity,
        prices: Vec::new(),
        residents: nodes.iter().map(|_| Vec::with_capacity(8)).collect(),
        suitors: vec![Vec::new(); nodes.len()],
        classes: Vec::new(),
        ways: Vec::with_capacity(ballots().map(|ballot| ballot.options.len()).sum()),
        parts: Vec::with_capacity(ballots().map(|ballot| ballot.voted.len()).sum()),
        bids: Vec::with_capacity(rows.len()),
        tenants: Vec::with_capacity(rows.len()),
        waiting: Vec::with_capacity(rows.len()),
        spare: Spare::NONE,
        has_gains: false,
        clock: 0,
        log: Vec::new(),
        gained: 0.0,
        touched: Vec::new(),
        touched_at: vec![0; nodes.len()],
    };
    let (classes, start) = Default::default();
    let mut loader =
        Loader { repacking, district: district as u32, context, units, classes, packing, start };
    rows.iter().for_each(|&row| loader.add_tenant(row));
    let Loader { mut packing, start, units, .. } = loader;
    let prices = |&node| units.price(context.prices.on(node, context.capacity.width()));
    packing.prices = nodes.iter().map(prices).collect();
    packing.appraise();
    for (at, way) in (0..).zip(&packing.ways) {
        packing.has_gains |= way.gain != 0.0;
        if let Target::Node(node) = way.target {
            packing.suitors[node as usize].push((way.demand, at));
        }
    }
    (0..packing.bids.len() as u32).for_each(|bid| packing.enlist(bid));
    (packing, start)
}

impl<'a, const W: usize> Loader<'a, W> {
    fn local(&self, node: NodeId) -> Option<u32> {
        let (district, position) = self.repacking.map.places[node.index()];
        (district == self.district).then_some(position)
    }

    fn add_tenant(&mut self, row: Row) {
        let (repacking, first) = (self.repacking, self.packing.bids.len() as u32);
        let held = repacking.seats[row.index()];
        let is_away = |spot: &Spot| self.local(spot.node).is_none();
        let pinned = held.is_some_and(|bid| repacking.spots_of(bid).iter().any(is_away));
        let mut seat = NONE;
        for bid in repacking.bids_of(row).filter(|&bid| !pinned || Some(bid) == held) {
            if Some(bid) == held {
                seat = self.packing.bids.len() as u32;
            }
            self.add_bid(bid, Some(bid) == held);
        }
        let bids = first..self.packing.bids.len() as u32;
        self.packing.tenants.push(Tenant { row, bids, seat: NONE, pinned });
        self.start.seats.push(seat);
    }

    /// Adds the parts of a held bid that are here, or another bid if all of it could be.
    fn add_bid(&mut self, origin: u32, held: bool) {
        let (repacking, bid) = (self.repacking, self.packing.bids.len() as u32);
        let (ballot, width) = (&*repacking.bids[origin as usize], self.context.capacity.width());
        let (first_part, first_way) = (self.packing.parts.len(), self.packing.ways.len());
        let origins = repacking.first_spot[origin as usize]..;
        for ((options, spot), origin) in ballot.parts().zip(repacking.spots_of(origin)).zip(origins)
        {
            let node = self.local(spot.node).filter(|_| held);
            if held && node.is_none() {
                continue;
            }
            let (part, start) = (self.packing.parts.len() as u32, self.packing.ways.len() as u32);
            let mut way = NONE;
            for option in options {
                let (shown, option) = (&ballot.options[option], option as u16);
                let demand = self.units.demand(ballot.demand(shown, width));
                for target in self.targets(ballot.hosts(shown)) {
                    let is_there = !matches!(target, Target::Node(only) if Some(only) != node);
                    if option == spot.option && is_there {
                        way = self.packing.ways.len() as u32;
                    }
                    let (gain, size, cost) = (shown.gain, 0.0, Cost::default());
                    self.packing.ways.push(Way { demand, gain, size, cost, target, part, option });
                }
            }
            let ways = start..self.packing.ways.len() as u32;
            if ways.is_empty() {
                self.packing.parts.truncate(first_part);
                self.start.places.truncate(first_part);
                return self.packing.ways.truncate(first_way);
            }
            self.packing.parts.push(Part { bid, ways, node: NONE, way, position: 0, origin });
            self.start.places.push(Place { way, node: node.unwrap_or(NONE) });
        }
        self.packing.bids.push(Bid {
            tenant: self.packing.tenants.len() as u32,
            parts: first_part as u32..self.packing.parts.len() as u32,
            total: ballot.total,
            density: 0.0,
            size: 0.0,
            distinct: ballot.distinct && ballot.voted.len() > 1,
            position: 0,
            tried: 0,
            origin,
        });
    }

    fn targets(&mut self, hosts: Among<'a>) -> SmallVec<[Target; FEW]> {
        match hosts.class().filter(|class| !class.pools.is_empty() || class.with.len() > FEW) {
            Some(class) => self.class(class).into_iter().collect(),
            None => hosts
                .named()
                .iter()
                .filter_map(|&node| self.local(node).map(Target::Node))
                .collect(),
        }
    }

    fn class(&mut self, class: &'a NodeClass) -> Option<Target> {
        if let Some(known) = self.classes.get(class) {
            return *known;
        }
        let (pools, all) =
            (self.context.catalog.pools(), &self.repacking.districts[self.district as usize].nodes);
        let nodes: Vec<u32> = if class.pools.is_empty() {
            class.with.iter().filter_map(|&node| self.local(node)).collect()
        } else {
            (0..all.len() as u32).filter(|&at| class.contains(all[at as usize], pools)).collect()
        };
        let target = (!nodes.is_empty()).then(|| {
            let mut has = vec![false; all.len()];
            nodes.iter().for_each(|&node| has[node as usize] = true);
            self.packing.classes.push(Class { nodes, has });
            Target::Class(self.packing.classes.len() as u32 - 1)
        });
        self.classes.insert(class, target);
        target
    }
}

impl<const W: usize> Packing<W> {
    pub(super) fn utility_of(&self, state: &Snapshot) -> f64 {
        let totals = state.seats.iter().filter_map(|&bid| Some(self.bids.get(bid as usize)?.total));
        let placed = state.places.iter().filter(|place| place.node != NONE);
        totals.chain(placed.map(|place| self.ways[place.way as usize].gain)).sum()
    }

    /// What differs between two states of the district.
    pub(super) fn amendments(
        &self,
        nodes: &[NodeId],
        from: &Snapshot,
        to: &Snapshot,
    ) -> Vec<Amendment> {
        let mut amendments = Vec::new();
        for ((tenant, old), &new) in self.tenants.iter().zip(&from.seats).zip(&to.seats) {
            if *old != new {
                let bid = self.bids.get(new as usize).map(|bid| bid.origin);
                amendments.push(Amendment::Seat(tenant.row, bid));
            }
        }
        for ((part, old), &new @ Place { way, node }) in
            self.parts.iter().zip(&from.places).zip(&to.places)
        {
            if node != NONE && *old != new {
                let spot =
                    Spot { option: self.ways[way as usize].option, node: nodes[node as usize] };
                amendments.push(Amendment::Move(part.origin, spot));
            }
        }
        amendments
    }
}
