//! A lone bidder's leave to displace seated tenants, and the questions that it can answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    cheapest_room::cheapest_room, clearing::Clearing, right::Right, seats::Seats, victims::Victims,
};
use crate::{
    heuristic::{Problem, Room, Scored},
    model::{Amount, Amounts, Catalog, Footprint, NodeId, Priority, TenantId, add, fits},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Challenge {
    pub(crate) seats: Arc<Seats>,
    pub(crate) right: Right,
}

impl Challenge {
    /// Whether a tenant of this worth could evict enough to fit `demand` on the node.
    pub(crate) fn could_clear(
        &self,
        catalog: &Catalog,
        room: Room<'_>,
        (node, demand): (NodeId, &[Amount]),
        worth: f64,
    ) -> bool {
        let Right::Evict { priority, by_worth } = self.right else { return false };
        let Some(mut free) = room.on(node).map(Amounts::from_slice) else { return false };
        for holder in self.seats.on(node).iter().take_while(|holder| holder.priority < priority) {
            add(&mut free, &holder.demand);
        }
        if fits(demand, &free) {
            return true;
        }
        if !by_worth {
            return false;
        }
        let clearing = Clearing::new(&self.seats, &self.right, catalog, room, None);
        clearing.victims_on(node, demand).is_some_and(|victims| self.right.allows(worth, &victims))
    }

    /// The room there is once each slot's least harmful victims are gone.
    pub(crate) fn cheapest_room<'a>(
        &'a self,
        problem: Problem<'a>,
        challenger: TenantId,
    ) -> Option<Room<'a>> {
        cheapest_room(&self.seats, &self.right, problem, challenger)
    }

    /// The room there is once everyone of lower priority is gone, if there is anyone. Only this frees
    /// links. So a tenant with flows that may evict equals can ask for it `with_equals` gone too.
    pub(crate) fn widest_room<'a>(
        &self,
        problem: Problem<'a>,
        with_equals: bool,
    ) -> Option<Room<'a>> {
        let Right::Evict { priority, by_worth } = self.right else { return None };
        if with_equals && !(by_worth && problem.plan.traffic.is_some()) {
            return None;
        }
        let may_go = |other: Priority| other < priority || (with_equals && other == priority);
        if !may_go(self.seats.lowest_priority()?) {
            return None;
        }
        let mut room = problem.conditions.room.clone();
        for site in usable_sites(problem) {
            for holder in self.seats.on(site).iter().take_while(|holder| may_go(holder.priority)) {
                room.widen(site, &holder.demand);
            }
        }
        Some(room)
    }

    /// Whom the bid must displace, in id order. `None` if it may not.
    pub(crate) fn victims(
        &self,
        catalog: &Catalog,
        room: Room<'_>,
        challenger: TenantId,
        bid: &Scored,
    ) -> Option<Box<[TenantId]>> {
        let mut clearing = Clearing::new(&self.seats, &self.right, catalog, room, Some(challenger));
        let demands = Footprint::of_embedding(catalog, &bid.embedding).0;
        let mut victims = Victims::new();
        for (node, demand) in &demands {
            for victim in clearing.victims_on(*node, demand)? {
                clearing.displace(*node, victim.holder.owner);
                victims.push(victim);
            }
        }
        if self.right.evicts() {
            // An evicted tenant frees all its nodes, which may make an earlier victim needless.
            victims.sort_by(|a, b| a.harm.greatest_first(&b.harm));
            for victim in std::mem::take(&mut victims) {
                if !clearing.try_to_spare(victim.holder.owner, &demands) {
                    victims.push(victim);
                }
            }
        }
        if !self.right.allows(bid.score, &victims) {
            return None;
        }
        let mut owners: Vec<_> = victims.iter().map(|victim| victim.holder.owner).collect();
        owners.sort_unstable();
        owners.dedup();
        Some(owners.into())
    }
}

/// The nodes that the tenant has an option on and, if it has flows, all links. They are in order.
fn usable_sites(problem: Problem<'_>) -> Vec<NodeId> {
    let Problem { catalog, plan, list, .. } = problem;
    let mut sites = Vec::new();
    for slot in 0..plan.bundle.len() {
        if plan.twin(slot).is_none() {
            sites.extend(list.all(catalog, slot).map(|option| option.node));
        }
    }
    if plan.traffic.is_some() {
        sites.extend(catalog.topology.links.iter().map(|link| link.row));
    }
    sites.sort_unstable();
    sites.dedup();
    sites
}
