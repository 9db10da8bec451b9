//! Each slot in turn goes to its most promising place, and a dead end backtracks.

use super::{
    places::{FlowPlace, places_for},
    slot_graph::{SlotGraph, first_highest},
};
use crate::{
    heuristic::{
        Problem,
        route::{FlowRouter, Routing},
    },
    model::{Embedding, FlowSet},
    search::{candidate::Scorer, goal::Found, tuning::FLOWS},
};

/// Without a `scorer`, it seeks the highest surplus.
pub(crate) fn place_and_route(
    problem: Problem<'_>,
    traffic: &FlowSet,
    scorer: Option<&Scorer<'_>>,
) -> Found {
    let slots = problem.plan.bundle.len();
    let graph = SlotGraph::new(traffic, slots);
    // The tenant's own code sees placements in the bundle's order.
    let order =
        if problem.has_own_code() { (0..slots).collect() } else { graph.most_tied_first(traffic) };
    let work_of_a_step = FLOWS.spare_work + 2 * problem.catalog.topology.adjacent.len();
    let mut exhaustive = true;
    for router in FlowRouter::in_turn(problem, traffic) {
        let mut search = FlowSearch {
            order: &order,
            graph: &graph,
            scorer,
            starts_left: if problem.conditions.is_alone { FLOWS.starts } else { 1 },
            work_of_a_start: work_of_a_step * (1 + traffic.flows.len() + slots),
            work_limit: 0,
            gave_up: false,
            score: 0.0,
            best: None,
        };
        let empty = Routing::empty(router);
        if let Some(start) = empty.clone().route_all(None) {
            search.extend(&start, 0);
        }
        exhaustive = !search.gave_up && !empty.flows_have_clashed();
        if let Some((_, embedding)) = search.best {
            return Found { embedding: Some(embedding), ceiling: None, exhaustive };
        }
    }
    Found { embedding: None, ceiling: None, exhaustive }
}

struct FlowSearch<'a> {
    order: &'a [usize],
    graph: &'a SlotGraph,
    scorer: Option<&'a Scorer<'a>>,
    /// How many more places for the first slot may lead to an embedding.
    starts_left: usize,
    /// The work that one such place may take.
    work_of_a_start: usize,
    /// The total work at which the present start ends.
    work_limit: usize,
    gave_up: bool,
    /// The sum of the scores of what is placed.
    score: f64,
    /// With its score, and then its surplus.
    best: Option<((f64, f64), Embedding)>,
}

impl FlowSearch<'_> {
    /// True once it has completed an embedding.
    fn extend(&mut self, routing: &Routing<'_>, depth: usize) -> bool {
        let Some(&slot) = self.order.get(depth) else { return self.record(routing) };
        let mut places = places_for(routing, slot, self.graph, self.scorer);
        let score_above = self.score;
        routing.spend((places.len() + self.order.len()) / 2);
        // The first place nearly always serves, so sorting them all would be wasted.
        while let Some(at) = first_highest(places.iter().map(|place| (place.score, place.promise)))
        {
            let FlowPlace { placement, value, score, .. } = places.swap_remove(at);
            let work = routing.spend(FLOWS.work_of_a_try + places.len() / FLOWS.work_of_a_try);
            if depth == 0 {
                let limit_for_all = FLOWS.starts * self.work_of_a_start;
                self.work_limit = (work + self.work_of_a_start).min(limit_for_all);
            }
            if work > self.work_limit {
                self.gave_up = true;
                return false;
            }
            let Some(next) = routing.with(slot, placement, value) else { continue };
            self.score = score_above + score;
            if !self.extend(&next, depth + 1) {
                continue;
            }
            if depth > 0 {
                return true;
            }
            self.starts_left -= 1;
            if self.starts_left == 0 {
                return true;
            }
        }
        false
    }

    /// Keeps the embedding if it is the best so far. False if its latency costs more than it is worth.
    fn record(&mut self, routing: &Routing<'_>) -> bool {
        let Some(embedding) = routing.finish() else { return false };
        let score = routing.router.problem.policy.score(embedding.utility, embedding.placements());
        let surplus = routing.surplus() + (score - embedding.utility);
        let merit = (self.score, surplus);
        if self.best.as_ref().is_none_or(|(most, _)| merit > *most) {
            self.best = Some((merit, embedding));
        }
        true
    }
}
