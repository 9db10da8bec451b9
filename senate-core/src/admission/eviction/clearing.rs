//! Room that grows as tenants are displaced.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

use smallvec::SmallVec;

use super::seats::{Cost, Victims, cheapest};
use crate::{
    admission::{Challenge, Holder, Right},
    heuristic::{Cursor, Room},
    model::{Amount, Amounts, Catalog, NodeId, TenantId, fits, subtract},
};

pub(crate) struct Clearing<'a> {
    challenge: &'a Challenge,
    catalog: &'a Catalog,
    pub(crate) room: Room<'a>,
    own: Option<TenantId>,
    gone: BTreeSet<(NodeId, TenantId)>,
    /// For each demand that might move, up to two nodes with room for it.
    refuges: RefCell<BTreeMap<Amounts, SmallVec<[NodeId; 2]>>>,
}

impl<'a> Clearing<'a> {
    pub(crate) fn new(
        challenge: &'a Challenge,
        catalog: &'a Catalog,
        room: Room<'a>,
        own: Option<TenantId>,
    ) -> Self {
        Self { challenge, catalog, room, own, gone: BTreeSet::new(), refuges: RefCell::default() }
    }

    fn candidates(&self, node: NodeId) -> impl Iterator<Item = (Cost, &'a Holder)> {
        let holders = self.challenge.seats.on(node).iter();
        let present = holders
            .filter(move |h| Some(h.owner) != self.own && !self.gone.contains(&(node, h.owner)));
        present.filter_map(move |holder| Some((self.cost(node, holder)?, holder)))
    }

    /// `None` if it may not be displaced.
    fn cost(&self, node: NodeId, holder: &Holder) -> Option<Cost> {
        match &self.challenge.right {
            &Right::Evict { priority, by_worth } => {
                let may = holder.priority < priority || (by_worth && holder.priority == priority);
                may.then_some(Cost {
                    priority: Some(holder.priority),
                    worth: holder.worth,
                    tenants: 1,
                })
            }
            Right::Move { fixed, .. } => {
                let may = !fixed.contains(&holder.owner) && self.fits_elsewhere(node, holder);
                may.then_some(Cost { priority: None, worth: holder.instances.into(), tenants: 1 })
            }
        }
    }

    /// A guess, by its mean instance: only the holder knows where it may go.
    fn fits_elsewhere(&self, node: NodeId, holder: &Holder) -> bool {
        let mean =
            holder.demand.iter().map(|all| Amount(all.0 / u64::from(holder.instances.max(1))));
        let mut refuges = self.refuges.borrow_mut();
        let refuges = refuges.entry(mean.collect()).or_insert_with_key(|demand| {
            let (mut found, room) = (SmallVec::new(), self.room.without_exceptions());
            self.catalog.pools().of_nodes().find_map(|pool| {
                room.find_in(self.catalog, pool, &mut Cursor::new(0), demand, |node| {
                    found.push(node);
                    found.len() == 2
                })
            });
            found
        });
        refuges.iter().any(|&other| other != node)
    }

    /// No set of victims on the node costs less. `None` if there is none.
    pub(crate) fn least_cost(&self, node: NodeId, demand: &[Amount]) -> Option<Cost> {
        let (room, mut shortfall) = (self.room.on(node)?, Amounts::from_slice(demand));
        if fits(demand, room) {
            return Some(Cost::NOTHING);
        }
        if let Right::Move { .. } = self.challenge.right {
            return Some(Cost { priority: None, worth: 1.0, tenants: 1 });
        }
        // Each resource that is short must be had at the lowest rate among the holders.
        subtract(&mut shortfall, room);
        let mut rest = shortfall.clone();
        let (last, _) = self.candidates(node).find(|(_, holder)| {
            subtract(&mut rest, &holder.demand);
            rest.iter().all(|rest| rest.0 == 0)
        })?;
        let (mut worth, priority) = (0.0, last.priority);
        for (resource, short) in shortfall.iter().enumerate().filter(|(_, short)| short.0 > 0) {
            let holders = self.candidates(node).filter(|(_, it)| it.demand[resource].0 > 0);
            let rates =
                holders.map(|(cost, it)| cost.worth / it.demand[resource].0.min(short.0) as f64);
            worth = f64::max(worth, rates.reduce(f64::min)? * short.0 as f64);
        }
        Some(Cost { priority, worth: worth * (1.0 - 1e-12), tenants: 1 })
    }

    pub(crate) fn victims_on(&self, node: NodeId, demand: &[Amount]) -> Option<Victims<'a>> {
        let (room, mut shortfall) = (self.room.on(node)?, Amounts::from_slice(demand));
        if fits(demand, room) {
            return Some(Victims::new());
        }
        subtract(&mut shortfall, room);
        cheapest(self.candidates(node).collect(), &shortfall)
    }

    /// One that is evicted loses its whole bundle. One that moves leaves only this node.
    pub(crate) fn displace(&mut self, from: NodeId, victim: &Holder) {
        let whole = matches!(self.challenge.right, Right::Evict { .. });
        for (node, share) in self.challenge.seats.shares_of(victim.owner) {
            if (whole || node == from) && self.gone.insert((node, victim.owner)) {
                self.room.widen(node, &share.demand);
            }
        }
    }

    /// Puts an evicted tenant back if `demands` fit even so, and says whether it did.
    pub(crate) fn spare(&mut self, owner: TenantId, demands: &[(NodeId, Amounts)]) -> bool {
        let mut room = self.room.clone();
        for (node, share) in self.challenge.seats.shares_of(owner) {
            let mut rest = room.on(node).map(Amounts::from_slice);
            rest.iter_mut().for_each(|rest| subtract(rest, &share.demand));
            room.exceptions.set(node, rest);
        }
        let can =
            demands.iter().all(|(node, demand)| room.on(*node).is_some_and(|r| fits(demand, r)));
        if can {
            self.room = room;
        }
        can
    }
}
