//! Picks victims for a bundle, one slot after another, so that the challenger's heuristic can be
//! shown the room that they would leave.

use super::{
    clearing::Clearing,
    right::Right,
    seats::Seats,
    tuning::TUNING,
    victims::{Harm, Victims},
};
use crate::{
    heuristic::{Problem, Room, option_list::NodeOption},
    model::{Amounts, Footprint, NodeId, Placement, Placements, TenantId, add},
};

/// An option for the slot in hand, with a lower bound on its net harm.
struct RankedOption {
    option: NodeOption,
    least_harm: Harm,
}

/// What it would take to use an option.
struct Proposal {
    placement: Placement,
    /// All that the bundle would then need on the node.
    demand: Amounts,
    /// What the challenger gains, to set against its victims' worth.
    value: f64,
}

impl Proposal {
    fn net(&self, harm: Harm) -> Harm {
        Harm { worth: harm.worth - self.value, ..harm }
    }
}

struct RoomSearch<'a> {
    problem: Problem<'a>,
    right: &'a Right,
    clearing: Clearing<'a>,
    nodes_of_a_pool: usize,
    placed: Placements,
    /// What `placed` takes.
    footprint: Footprint,
    /// The least harmful last.
    ranked: Vec<RankedOption>,
    /// The nodes whose room or holders the last placement changed.
    changed: Vec<NodeId>,
}

/// The room there is once each slot's least harmful victims are gone. `None` if some slot has none.
pub(super) fn cheapest_room<'a>(
    seats: &'a Seats,
    right: &'a Right,
    problem: Problem<'a>,
    challenger: TenantId,
) -> Option<Room<'a>> {
    let catalog = problem.catalog;
    let faces_only_equals = match *right {
        Right::Evict { priority, .. } => seats.lowest_priority() >= Some(priority),
        Right::Move { .. } => false,
    };
    let room = problem.conditions.room.clone();
    let mut search = RoomSearch {
        problem,
        right,
        clearing: Clearing::new(seats, right, catalog, room, Some(challenger)),
        nodes_of_a_pool: if faces_only_equals { TUNING.nodes_for_equals } else { usize::MAX },
        placed: Placements::new(),
        footprint: Footprint::of(catalog, &[]),
        ranked: Vec::new(),
        changed: Vec::new(),
    };
    let mut all_victims = Victims::new();
    for slot in 0..problem.plan.bundle.len() {
        search.footprint = Footprint::of(catalog, &search.placed);
        search.rank_options(slot);
        let (placement, victims) = search.least_harmful(slot)?;
        search.changed = vec![placement.node];
        for victim in victims {
            let owner = victim.holder.owner;
            search.clearing.displace(placement.node, owner);
            search.changed.extend(seats.shares_of(owner).map(|(node, _)| node));
            all_victims.push(victim);
        }
        // The bid's worth is not known yet, so this can only rule out too many moves.
        if !right.allows(f64::INFINITY, &all_victims) {
            return None;
        }
        search.placed.push(placement);
    }
    Some(search.clearing.into_room())
}

impl<'a> RoomSearch<'a> {
    /// `None` if the challenger's own rules forbid the option.
    fn propose(&self, slot: usize, option: NodeOption) -> Option<Proposal> {
        let Problem { catalog, plan, .. } = self.problem;
        let placement = Placement::new(plan.bundle[slot], option.function, option.node);
        let value = if self.problem.has_own_rules() {
            plan.admit(catalog, placement, &self.placed).ok()?
        } else if plan.limits.allow(placement, &self.placed) {
            option.value
        } else {
            return None;
        };
        let mut demand = Amounts::from_slice(catalog.cost(option.function));
        if let Some(beside) = self.footprint.on(option.node) {
            add(&mut demand, beside);
        }
        // The harm of a move is counted in placements, so utility does not make up for it.
        let value = if self.right.evicts() { value } else { 0.0 };
        Some(Proposal { placement, demand, value })
    }

    /// A replica keeps the ranking of the slot before it, but for the nodes that have changed.
    fn rank_options(&mut self, slot: usize) {
        let Problem { catalog, plan, list, .. } = self.problem;
        let is_replica =
            slot > 0 && plan.bundle[slot - 1] == plan.bundle[slot] && !self.problem.has_own_rules();
        let is_due = |node: NodeId| !is_replica || self.changed.contains(&node);
        self.ranked.retain(|ranked| !is_due(ranked.option.node));
        for option in list.some(catalog, slot, self.nodes_of_a_pool) {
            if is_due(option.node)
                && let Some(proposal) = self.propose(slot, option)
                && let Some(harm) = self.clearing.least_harm(option.node, &proposal.demand)
            {
                self.ranked.push(RankedOption { option, least_harm: proposal.net(harm) });
            }
        }
        self.ranked.sort_by(|a, b| a.least_harm.greatest_first(&b.least_harm));
    }

    /// Works out the victims of the ranked options, until no bound can beat the best so far.
    fn least_harmful(&mut self, slot: usize) -> Option<(Placement, Victims<'a>)> {
        let mut best = None;
        let mut best_harm = None;
        for at in (0..self.ranked.len()).rev() {
            let RankedOption { option, least_harm } = self.ranked[at];
            if best_harm.is_some_and(|best| best <= least_harm) {
                break;
            }
            let Some(proposal) = self.propose(slot, option) else { continue };
            let Some(victims) = self.clearing.victims_on(option.node, &proposal.demand) else {
                continue;
            };
            let harm = proposal.net(Harm::of_all(&victims));
            self.ranked[at].least_harm = harm;
            if best_harm.is_none_or(|best| harm < best) {
                best = Some((proposal.placement, victims));
                best_harm = Some(harm);
            }
        }
        best
    }
}
