//! Where the next slot may go, and how promising each place is.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::slot_graph::{SlotEdge, SlotGraph};
use crate::{
    heuristic::{
        MAX_BUNDLE, Problem,
        route::{PathTree, Routing},
    },
    model::{
        Choice, Endpoint, FunctionId, NodeId, Placement, Placements, Random, ServiceId, is_within,
        mix,
    },
    search::{
        candidate::{LARGEST_SCORE, Scorer},
        tuning::FLOWS,
    },
};

pub(super) struct FlowPlace {
    pub(super) placement: Placement,
    pub(super) value: f64,
    /// What the heuristic's score gives it, or 0 if there is none. It counts before the promise.
    pub(super) score: f64,
    /// The value, less the price and the cost of the paths, and less what breaks ties.
    pub(super) promise: f64,
}

/// The paths from a known node that the slot exchanges traffic with.
struct Tether {
    tree: Arc<PathTree>,
    max_latency: f64,
    /// Whether the slot has a flow to the node itself, rather than by way of unplaced slots.
    is_direct: bool,
}

pub(super) fn places_for(
    routing: &Routing<'_>,
    slot: usize,
    graph: &SlotGraph,
    scorer: Option<&Scorer<'_>>,
) -> Vec<FlowPlace> {
    let Problem { catalog, plan, list, .. } = routing.router.problem;
    let mut bandwidth_to_come = 0.0;
    for edge in graph.of(slot) {
        if routing.node_of(edge.other).is_none() {
            bandwidth_to_come += routing.router.traffic.flows[edge.flow].bandwidth.0 as f64;
        }
    }
    let ranker = PlaceRanker {
        routing,
        scorer,
        service: plan.bundle[slot],
        tethers: tethers(routing, slot, graph),
        placed: routing.placed().collect(),
        bandwidth_to_come,
    };
    let mut places = Vec::new();
    // The node must be on every direct tree, so the smallest is the shortest list to go through.
    let direct = ranker.tethers.iter().filter(|tether| tether.is_direct);
    if let Some(smallest) = direct.min_by_key(|tether| tether.tree.reached().len()) {
        for reached in smallest.tree.reached() {
            ranker.rank(reached.node, catalog.implementations(ranker.service), &mut places);
        }
    } else {
        for option in list.all(catalog, slot) {
            ranker.rank(option.node, &[option.function], &mut places);
        }
    }
    places
}

/// The slot's own flows to what is placed, and the flows to fixed nodes that it reaches by way of
/// slots that are not placed.
fn tethers(routing: &Routing<'_>, slot: usize, graph: &SlotGraph) -> Vec<Tether> {
    let traffic = routing.router.traffic;
    let mut tethers = Vec::new();
    // Each unplaced slot that is reached, with the most latency on the way to it.
    let mut queue: SmallVec<[(usize, f64); 8]> = smallvec![(slot, 0.0)];
    let mut is_queued = [false; MAX_BUNDLE];
    is_queued[slot] = true;
    let mut next = 0;
    while let Some(&(from, latency_so_far)) = queue.get(next) {
        next += 1;
        for &SlotEdge { flow, other } in graph.of(from) {
            let own_limit = traffic.flows[flow].max_latency;
            let max_latency = latency_so_far + own_limit;
            if let Some(node) = routing.node_of(other) {
                let is_direct = from == slot;
                // A tree stops at its own flow's limit, and says nothing of what lies beyond.
                let sees_far =
                    matches!(other, Endpoint::Node(_)) && own_limit >= traffic.max_latency;
                if is_direct || sees_far {
                    tethers.push(Tether { tree: routing.tree(flow, node), max_latency, is_direct });
                }
            } else if let Endpoint::Slot(other) = other
                && !is_queued[other]
            {
                is_queued[other] = true;
                queue.push((other, max_latency));
            }
        }
    }
    tethers
}

struct PlaceRanker<'a, 'p> {
    routing: &'a Routing<'p>,
    scorer: Option<&'a Scorer<'a>>,
    service: ServiceId,
    tethers: Vec<Tether>,
    placed: Placements,
    /// That of the slot's flows to slots that are not yet placed.
    bandwidth_to_come: f64,
}

impl PlaceRanker<'_, '_> {
    /// Appends those of the functions that may go on the node.
    fn rank(&self, node: NodeId, functions: &[FunctionId], places: &mut Vec<FlowPlace>) {
        let problem = self.routing.router.problem;
        let Problem { catalog, plan, conditions, .. } = problem;
        let Some(cost) = self.cost_of_paths(node) else { return };
        for &function in functions {
            let placement = Placement::new(self.service, function, node);
            let choice = Choice::new(catalog, placement, &self.placed);
            if conditions.room.admits(catalog, function, node, &self.placed)
                && plan.allows(&choice)
                && let Some(value) = plan.value(&choice)
                && value.is_finite()
            {
                let price = conditions.prices.of_function(catalog, function, node);
                let tie_break = self.tie_break(node, function);
                let promise = value - price - cost - tie_break;
                let score = match self.scorer {
                    None => 0.0,
                    // Whatever its score, a place that the flows are unlikely to get to comes last.
                    Some(_) if cost >= FLOWS.last_resort * self.routing.router.grain => {
                        -LARGEST_SCORE
                    }
                    Some(scorer) => scorer.score(
                        problem,
                        placement,
                        value,
                        price + cost + tie_break,
                        &self.placed,
                    ),
                };
                places.push(FlowPlace { placement, value, score, promise });
            }
        }
    }

    /// `None` if the slot's flows cannot get to the node in time.
    fn cost_of_paths(&self, node: NodeId) -> Option<f64> {
        let router = &self.routing.router;
        let last_resort = FLOWS.last_resort * router.grain;
        let mut cost = 0.0;
        let mut latency = self.routing.latency();
        let mut latency_ahead = 0.0_f64;
        for Tether { tree, max_latency, is_direct } in &self.tethers {
            match tree.to(node).filter(|path| is_within(path.latency, *max_latency)) {
                Some(path) if *is_direct => {
                    cost += path.cost;
                    latency += path.latency;
                }
                Some(path) => {
                    cost += path.cost;
                    latency_ahead = latency_ahead.max(path.latency);
                }
                None if *is_direct => return None,
                // Lighter flows may get there. They should first be tried where this one does.
                None => cost += last_resort,
            }
        }
        let max_latency = router.traffic.max_latency;
        if is_within(latency + latency_ahead, max_latency) {
            return Some(cost);
        }
        // The paths ahead are too slow. That rules the node out only if there are no quicker ones.
        if router.is_quickest() || !is_within(latency, max_latency) {
            return None;
        }
        Some(cost + last_resort)
    }

    /// Prefers roomy nodes with roomy links: the slot's flows to come need room on those links, and
    /// later tenants need what it leaves of both.
    fn tie_break(&self, node: NodeId, function: FunctionId) -> f64 {
        let router = &self.routing.router;
        let Problem { catalog, list, conditions, .. } = router.problem;
        let mut link_room = 0.0;
        if self.bandwidth_to_come > 0.0 {
            for &(_, link) in catalog.neighbours(node) {
                let room = conditions.room.on(catalog.link(link).row);
                link_room += room.map_or(0.0, |room| room[0].0 as f64);
            }
        }
        let share_of_links = self.bandwidth_to_come / f64::max(link_room, 1.0);

        let cost = catalog.cost(function);
        let room = conditions.room.on(node).unwrap_or(&[]);
        let shares = cost.iter().zip(room).map(|(cost, room)| cost.0 as f64 / room.0.max(1) as f64);
        let mut grains = share_of_links + shares.fold(0.0, f64::max);
        if self.tethers.is_empty() {
            grains += FLOWS.noise * Random::new(mix(list.offset.into(), node.0.into())).unit();
        }
        router.grain * grains + router.cost_of_displacing(function, node)
    }
}
