//! Room that grows as tenants are displaced.

use std::{
    cell::RefCell,
    collections::{HashMap, HashSet},
};

use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::{
    right::Right,
    seats::{Holder, Seats},
    victims::{Harm, Victim, Victims, cheapest, last_needed},
};
use crate::{
    heuristic::{Cursor, Room},
    model::{Amount, Amounts, Catalog, NodeId, TenantId, fits, subtract},
};

/// Keeps a bound below the true sum, however the floats are rounded.
const BOUND_MARGIN: f64 = 1.0 - 1e-12;

/// Up to two nodes, so that one of them is not the node that a tenant leaves.
type Cluster = SmallVec<[NodeId; 2]>;

pub(super) struct Clearing<'a> {
    seats: &'a Seats,
    right: &'a Right,
    catalog: &'a Catalog,
    room: Room<'a>,
    challenger: Option<TenantId>,
    /// Who has been displaced from where.
    gone: HashSet<(NodeId, TenantId), FixedState>,
    /// For each demand that might move, nodes with room for it.
    destinations: RefCell<HashMap<Amounts, Cluster, FixedState>>,
}

impl<'a> Clearing<'a> {
    pub(super) fn new(
        seats: &'a Seats,
        right: &'a Right,
        catalog: &'a Catalog,
        room: Room<'a>,
        challenger: Option<TenantId>,
    ) -> Self {
        let gone = HashSet::default();
        Self { seats, right, catalog, room, challenger, gone, destinations: RefCell::default() }
    }

    pub(super) fn into_room(self) -> Room<'a> {
        self.room
    }

    /// Those on the node who may still be displaced, in the order of victims.
    fn candidates(&self, node: NodeId) -> impl Iterator<Item = Victim<'a>> {
        self.seats.on(node).iter().filter_map(move |holder| self.as_victim(node, holder))
    }

    fn as_victim(&self, node: NodeId, holder: &'a Holder) -> Option<Victim<'a>> {
        if Some(holder.owner) == self.challenger || self.gone.contains(&(node, holder.owner)) {
            return None;
        }
        let harm = match self.right {
            &Right::Evict { priority, by_worth } => {
                if holder.priority > priority || (holder.priority == priority && !by_worth) {
                    return None;
                }
                Harm { priority: Some(holder.priority), worth: holder.worth, tenants: 1 }
            }
            Right::Move { fixed, .. } => {
                if fixed.contains(&holder.owner) || !self.fits_elsewhere(node, holder) {
                    return None;
                }
                Harm { priority: None, worth: holder.instances.into(), tenants: 1 }
            }
        };
        Some(Victim { holder, harm })
    }

    /// This is a guess from the holder's mean instance, since only the holder knows where it may go.
    fn fits_elsewhere(&self, node: NodeId, holder: &Holder) -> bool {
        let instances = u64::from(holder.instances.max(1));
        let mean = holder.demand.iter().map(|all| Amount(all.0 / instances)).collect();
        let mut known = self.destinations.borrow_mut();
        let destinations = known.entry(mean).or_insert_with_key(|mean| self.nodes_that_hold(mean));
        destinations.iter().any(|&other| other != node)
    }

    fn nodes_that_hold(&self, demand: &[Amount]) -> Cluster {
        let room = self.room.without_exceptions();
        let mut found = Cluster::new();
        for pool in self.catalog.pools().of_nodes() {
            room.find_in(self.catalog, pool, &mut Cursor::new(0), demand, |node| {
                found.push(node);
                found.len() == 2
            });
            if found.len() == 2 {
                break;
            }
        }
        found
    }

    /// No set of victims that makes room for `demand` on the node does less harm than this. `None` if
    /// there is no such set.
    pub(super) fn least_harm(&self, node: NodeId, demand: &[Amount]) -> Option<Harm> {
        let room = self.room.on(node)?;
        if fits(demand, room) {
            return Some(Harm::NONE);
        }
        if !self.right.evicts() {
            return Some(Harm { priority: None, worth: 1.0, tenants: 1 });
        }
        let shortfall = shortfall(demand, room);
        let priority = last_needed(self.candidates(node), &shortfall)?.harm.priority;
        // At best, each resource that is short is had at the lowest rate among the holders.
        let mut worth: f64 = 0.0;
        for (resource, short) in shortfall.iter().enumerate() {
            if short.0 == 0 {
                continue;
            }
            let mut lowest_rate = f64::INFINITY;
            for Victim { holder, harm } in self.candidates(node) {
                let freed = holder.demand[resource].0.min(short.0);
                if freed > 0 {
                    lowest_rate = lowest_rate.min(harm.worth / freed as f64);
                }
            }
            worth = worth.max(lowest_rate * short.0 as f64);
        }
        Some(Harm { priority, worth: worth * BOUND_MARGIN, tenants: 1 })
    }

    /// Who would make room for `demand` on the node. `None` if nobody can.
    pub(super) fn victims_on(&self, node: NodeId, demand: &[Amount]) -> Option<Victims<'a>> {
        let room = self.room.on(node)?;
        if fits(demand, room) {
            return Some(Victims::new());
        }
        cheapest(self.candidates(node).collect(), &shortfall(demand, room))
    }

    /// A tenant that is evicted loses its whole bundle. One that moves leaves only this node.
    pub(super) fn displace(&mut self, from: NodeId, owner: TenantId) {
        for (node, share) in self.seats.shares_of(owner) {
            let leaves = self.right.evicts() || node == from;
            if leaves && self.gone.insert((node, owner)) {
                self.room.widen(node, &share.demand);
            }
        }
    }

    /// Puts an evicted tenant back if `demands` fit even so, and says whether it did.
    pub(super) fn try_to_spare(&mut self, owner: TenantId, demands: &[(NodeId, Amounts)]) -> bool {
        let mut room = self.room.clone();
        for (node, share) in self.seats.shares_of(owner) {
            let mut rest = room.on(node).map(Amounts::from_slice);
            if let Some(rest) = &mut rest {
                subtract(rest, &share.demand);
            }
            room.exceptions.set(node, rest);
        }
        for (node, demand) in demands {
            if !room.on(*node).is_some_and(|room| fits(demand, room)) {
                return false;
            }
        }
        self.room = room;
        true
    }
}

fn shortfall(demand: &[Amount], room: &[Amount]) -> Amounts {
    let mut shortfall = Amounts::from_slice(demand);
    subtract(&mut shortfall, room);
    shortfall
}
