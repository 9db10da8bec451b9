//! Whom a tenant that finds no room would displace.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{
    Cursor, Holder, Problem, Room, Scored,
    seats::{Cost, Seats, Victims, cheapest, cost_of_all},
};
use crate::model::{
    Amount, Amounts, Catalog, Footprint, NodeId, Placement, Placements, Priority, TenantId, add,
    encoded_size, fits, subtract,
};

/// A tenant outvotes others of its own priority only if it is worth this many times as much.
const MARGIN: f64 = 1.2;

/// The nodes of each pool that it looks at for equals to outvote. For those of lower priority it looks at all.
const LOOKS: usize = 64;

/// A lone bidder's leave to displace seated tenants.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Challenge {
    pub(crate) seats: Arc<Seats>,
    pub(crate) right: Right,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Right {
    /// To evict those below its priority and, `by_worth`, equals that are worth clearly less.
    Evict { priority: Priority, by_worth: bool },
    /// To ask any but the `fixed` to move, with so many placements in all.
    Move { fixed: Arc<BTreeSet<TenantId>>, most: u32 },
}

impl Challenge {
    pub(crate) fn encoded_size(&self, width: usize) -> u64 {
        let right = match &self.right {
            Right::Move { fixed, .. } => 4 + 8 + 4 * fixed.len() as u64 + 4,
            evict => encoded_size(evict),
        };
        self.seats.encoded_size(width) + right
    }

    /// Whether a tenant of this worth could make room for `demand` on the node.
    pub(crate) fn could_clear(
        &self,
        catalog: &Catalog,
        room: Room<'_>,
        (node, demand): (NodeId, &[Amount]),
        worth: f64,
    ) -> bool {
        let victims = Clearing::new(self, catalog, room, None).victims_on(node, demand);
        victims.is_some_and(|victims| self.affords(worth, victims.iter().map(|victim| victim.1)))
    }

    fn affords<'a>(&self, worth: f64, victims: impl Iterator<Item = &'a Holder>) -> bool {
        match self.right {
            Right::Evict { priority, .. } => {
                let equals = victims.filter(|victim| victim.priority == priority);
                equals
                    .map(|victim| victim.worth)
                    .reduce(|a, b| a + b)
                    .is_none_or(|lost| MARGIN * lost < worth)
            }
            Right::Move { most, .. } => victims.map(|victim| victim.instances).sum::<u32>() <= most,
        }
    }

    /// The room with the cheapest victims gone that it finds for each service in turn.
    pub(super) fn cheapest_room<'a>(
        &'a self,
        problem: Problem<'a>,
        own: TenantId,
    ) -> Option<Room<'a>> {
        let Problem { catalog, plan, list, conditions, .. } = problem;
        let mut clearing = Clearing::new(self, catalog, conditions.room.clone(), Some(own));
        let only_equals = matches!(self.right, Right::Evict { priority, .. } if self.seats.lowest_priority() >= Some(priority));
        let (mut placed, looks) = (Placements::new(), if only_equals { LOOKS } else { usize::MAX });
        for (slot, &service) in plan.bundle.iter().enumerate() {
            let (taken, mut best) =
                (Footprint::of(catalog, &placed), None::<(Cost, Placement, Victims<'_>)>);
            for option in list.some(catalog, slot, looks) {
                let placement = Placement::new(service, option.function, option.node);
                let value = match problem.has_own_rules() {
                    true => plan.admit(catalog, placement, &placed).ok(),
                    false => plan.limits.allow(placement, &placed).then_some(option.value),
                };
                let Some(value) = value else { continue };
                let mut demand = Amounts::from_slice(catalog.cost(option.function));
                add(&mut demand, taken.on(option.node).unwrap_or(&[]));
                let net = |cost: Cost| match self.right {
                    Right::Evict { .. } => Cost { worth: cost.worth - value, ..cost },
                    Right::Move { .. } => cost,
                };
                let is_better = |cost| best.as_ref().is_none_or(|(least, ..)| net(cost) < *least);
                if clearing.least_cost(option.node, &demand).is_some_and(is_better)
                    && let Some(victims) = clearing.victims_on(option.node, &demand)
                    && is_better(cost_of_all(&victims))
                {
                    best = Some((net(cost_of_all(&victims)), placement, victims));
                }
            }
            let (_, placement, victims) = best?;
            victims.iter().for_each(|victim| clearing.displace(placement.node, victim.1));
            placed.push(placement);
        }
        Some(clearing.room)
    }

    /// The room with everyone of lower priority gone, if there is anyone.
    pub(super) fn widest_room<'a>(&self, problem: Problem<'a>) -> Option<Room<'a>> {
        let Right::Evict { priority, .. } = self.right else { return None };
        self.seats.lowest_priority().filter(|lowest| *lowest < priority)?;
        let Problem { catalog, plan, list, conditions, .. } = problem;
        let slots = (0..plan.bundle.len()).filter(|&slot| plan.twin(slot).is_none());
        let nodes: BTreeSet<_> =
            slots.flat_map(|slot| list.all(catalog, slot)).map(|o| o.node).collect();
        let mut room = conditions.room.clone();
        for node in nodes {
            let lower = self.seats.on(node).iter().take_while(|holder| holder.priority < priority);
            lower.for_each(|holder| room.widen(node, &holder.demand));
        }
        Some(room)
    }

    /// Whom a bid of this worth must displace, in id order, if it may.
    pub(super) fn victims(
        &self,
        catalog: &Catalog,
        room: Room<'_>,
        own: TenantId,
        bid: &Scored,
    ) -> Option<Box<[TenantId]>> {
        let mut clearing = Clearing::new(self, catalog, room.clone(), Some(own));
        let demands = Footprint::of(catalog, bid.embedding.placements()).0;
        let mut victims = Victims::new();
        for (node, demand) in &demands {
            let here = clearing.victims_on(*node, demand)?;
            here.iter().for_each(|victim| clearing.displace(*node, victim.1));
            victims.extend(here);
        }
        // One that was picked for a later node may make an earlier one needless. The dearest first.
        victims.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
        if let Right::Evict { .. } = self.right {
            victims.retain(|(_, victim)| !clearing.spare(victim.owner, &demands));
        }
        let owners: BTreeSet<_> = victims.iter().map(|victim| victim.1.owner).collect();
        self.affords(bid.score, victims.iter().map(|victim| victim.1))
            .then(|| owners.into_iter().collect())
    }
}

/// Room that grows as tenants are displaced.
struct Clearing<'a> {
    challenge: &'a Challenge,
    catalog: &'a Catalog,
    room: Room<'a>,
    own: Option<TenantId>,
    gone: BTreeSet<(NodeId, TenantId)>,
    /// For each demand that might move, up to two nodes with room for it.
    refuges: RefCell<BTreeMap<Amounts, SmallVec<[NodeId; 2]>>>,
}

impl<'a> Clearing<'a> {
    fn new(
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
            self.catalog.pools().ids().find_map(|pool| {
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
    fn least_cost(&self, node: NodeId, demand: &[Amount]) -> Option<Cost> {
        let (room, mut shortfall) = (self.room.on(node)?, Amounts::from_slice(demand));
        if fits(demand, room) {
            return Some(Cost::NOTHING);
        }
        if let Right::Move { .. } = self.challenge.right {
            return Some(Cost { priority: None, worth: 1.0, tenants: 1 });
        }
        // Each resource that is short must be had at the lowest rate among the holders.
        subtract(&mut shortfall, room);
        let (mut worth, priority) = (0.0, self.candidates(node).next()?.0.priority);
        for (resource, short) in shortfall.iter().enumerate().filter(|(_, short)| short.0 > 0) {
            let holders = self.candidates(node).filter(|(_, it)| it.demand[resource].0 > 0);
            let rates =
                holders.map(|(cost, it)| cost.worth / it.demand[resource].0.min(short.0) as f64);
            worth = f64::max(worth, rates.reduce(f64::min)? * short.0 as f64);
        }
        Some(Cost { priority, worth: worth * (1.0 - 1e-12), tenants: 1 })
    }

    fn victims_on(&self, node: NodeId, demand: &[Amount]) -> Option<Victims<'a>> {
        let (room, mut shortfall) = (self.room.on(node)?, Amounts::from_slice(demand));
        if fits(demand, room) {
            return Some(Victims::new());
        }
        subtract(&mut shortfall, room);
        cheapest(self.candidates(node).collect(), &shortfall)
    }

    /// One that is evicted loses its whole bundle. One that moves leaves only this node.
    fn displace(&mut self, from: NodeId, victim: &Holder) {
        let whole = matches!(self.challenge.right, Right::Evict { .. });
        for (node, share) in self.challenge.seats.shares_of(victim.owner) {
            if (whole || node == from) && self.gone.insert((node, victim.owner)) {
                self.room.widen(node, &share.demand);
            }
        }
    }

    /// Puts an evicted tenant back if `demands` fit even so, and says whether it did.
    fn spare(&mut self, owner: TenantId, demands: &[(NodeId, Amounts)]) -> bool {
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
