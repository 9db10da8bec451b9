//! Whom a tenant that finds no room would displace.

use std::{cmp::Ordering, collections::BTreeSet, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    clearing::Clearing,
    seats::{Cost, Seats, Victims, cost_of_all},
};
use crate::{
    admission::{Holder, Want},
    heuristic::{Problem, Room, Scored, option_list::NodeOption},
    model::{
        Amount, Amounts, Catalog, Footprint, NodeId, Placement, Placements, Priority, TenantId,
        add, encoded_size, fits,
    },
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
        let Right::Evict { priority, by_worth } = self.right else { return false };
        let Some(mut free) = room.on(node).map(Amounts::from_slice) else { return false };
        let lower = self.seats.on(node).iter().take_while(|holder| holder.priority < priority);
        lower.for_each(|holder| add(&mut free, &holder.demand));
        if fits(demand, &free) || !by_worth {
            return fits(demand, &free);
        }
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
    pub(crate) fn cheapest_room<'a>(
        &'a self,
        problem: Problem<'a>,
        own: TenantId,
    ) -> Option<Room<'a>> {
        let Problem { catalog, plan, list, conditions, .. } = problem;
        let mut clearing = Clearing::new(self, catalog, conditions.room.clone(), Some(own));
        let only_equals = matches!(self.right, Right::Evict { priority, .. } if self.seats.lowest_priority() >= Some(priority));
        let (looks, want) = (if only_equals { LOOKS } else { usize::MAX }, Want::of(problem));
        let most = if want.need.worth_is_limit { want.worth } else { f64::INFINITY };
        let (mut placed, mut all_victims) = (Placements::new(), Vec::new());
        // Options with the least that each can cost, the cheapest last. Replicas share them.
        let mut ranked: Vec<(Cost, NodeOption)> = Vec::new();
        let mut changed = Vec::new();
        for (slot, &service) in plan.bundle.iter().enumerate() {
            let taken = Footprint::of(catalog, &placed);
            let weigh = |option: &NodeOption| {
                let placement = Placement::new(service, option.function, option.node);
                let value = match problem.has_own_rules() {
                    true => plan.admit(catalog, placement, &placed).ok(),
                    false => plan.limits.allow(placement, &placed).then_some(option.value),
                };
                let mut demand = Amounts::from_slice(catalog.cost(option.function));
                add(&mut demand, taken.on(option.node).unwrap_or(&[]));
                // A move is not paid for in utility.
                let value = if let Right::Evict { .. } = self.right {
                    value?
                } else {
                    value.and(Some(0.0))?
                };
                Some((placement, demand, move |cost: Cost| Cost {
                    worth: cost.worth - value,
                    ..cost
                }))
            };
            let bound = |option: NodeOption| {
                let (_, demand, net) = weigh(&option)?;
                Some((net(clearing.least_cost(option.node, &demand)?), option))
            };
            let is_replica =
                slot > 0 && plan.bundle[slot - 1] == service && !problem.has_own_rules();
            let is_due = |option: &NodeOption| !is_replica || changed.contains(&option.node);
            ranked.retain(|(_, option)| !is_due(option));
            ranked.extend(list.some(catalog, slot, looks).filter(is_due).filter_map(bound));
            ranked.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(Ordering::Equal));
            let mut best: Option<(Cost, Placement, Victims<'_>)> = None;
            for (least, option) in ranked.iter_mut().rev() {
                if best.as_ref().is_some_and(|(cost, ..)| *cost <= *least) {
                    break;
                }
                let Some((placement, demand, net)) = weigh(option) else { continue };
                let Some(victims) = clearing.victims_on(option.node, &demand) else { continue };
                *least = net(cost_of_all(&victims));
                if best.as_ref().is_none_or(|(cost, ..)| *least < *cost) {
                    best = Some((*least, placement, victims));
                }
            }
            let (_, placement, victims) = best?;
            changed = vec![placement.node];
            for (_, victim) in victims {
                clearing.displace(placement.node, victim);
                changed.extend(self.seats.shares_of(victim.owner).map(|(node, _)| node));
                all_victims.push(victim);
            }
            self.affords(most, all_victims.iter().copied()).then(|| placed.push(placement))?;
        }
        Some(clearing.room)
    }

    /// The room with everyone of lower priority gone, if there is anyone. Only this frees links, so a tenant
    /// with flows may ask for it `with_equals` gone too, if it may outvote them.
    pub(crate) fn widest_room<'a>(
        &self,
        problem: Problem<'a>,
        with_equals: bool,
    ) -> Option<Room<'a>> {
        let Right::Evict { priority, by_worth } = self.right else { return None };
        let Problem { catalog, plan, list, conditions, .. } = problem;
        (!with_equals || (by_worth && plan.traffic.is_some())).then_some(())?;
        let may_go = |other: Priority| other < priority || (with_equals && other == priority);
        self.seats.lowest_priority().filter(|&lowest| may_go(lowest))?;
        let links =
            catalog.topology.links.iter().map(|link| link.row).filter(|_| plan.traffic.is_some());
        let slots = (0..plan.bundle.len()).filter(|&slot| plan.twin(slot).is_none());
        let nodes: BTreeSet<_> =
            slots.flat_map(|slot| list.all(catalog, slot)).map(|o| o.node).chain(links).collect();
        let mut room = conditions.room.clone();
        for node in nodes {
            let lower = self.seats.on(node).iter().take_while(|holder| may_go(holder.priority));
            lower.for_each(|holder| room.widen(node, &holder.demand));
        }
        Some(room)
    }

    /// Whom a bid of this worth must displace, in id order, if it may.
    pub(crate) fn victims(
        &self,
        catalog: &Catalog,
        room: Room<'_>,
        own: TenantId,
        bid: &Scored,
    ) -> Option<Box<[TenantId]>> {
        let mut clearing = Clearing::new(self, catalog, room.clone(), Some(own));
        let demands = Footprint::of_embedding(catalog, &bid.embedding).0;
        let mut victims = Victims::new();
        for (node, demand) in &demands {
            let here = clearing.victims_on(*node, demand)?;
            here.iter().for_each(|victim| clearing.displace(*node, victim.1));
            victims.extend(here);
        }
        // One that was picked for a later node may make an earlier one needless. The dearest first.
        victims.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(Ordering::Equal));
        if let Right::Evict { .. } = self.right {
            victims.retain(|(_, victim)| !clearing.spare(victim.owner, &demands));
        }
        let owners: BTreeSet<_> = victims.iter().map(|victim| victim.1.owner).collect();
        self.affords(bid.score, victims.iter().map(|victim| victim.1))
            .then(|| owners.into_iter().collect())
    }
}
