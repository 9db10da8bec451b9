//! Places a bundle with flows. Each slot in turn, the most tied to those placed first, goes where its
//! value less its price and the cost of its paths is highest, and a dead end backtracks.

use smallvec::SmallVec;

use super::{
    Partial, Router,
    candidates::{candidates, weight_of_look},
};
use crate::{
    heuristic::Problem,
    model::{Embedding, Endpoint, Traffic},
    search::Found,
};

/// This many places are tried for the first slot, where the search is all that the tenant has to go by.
const STARTS: usize = 4;
/// For each flow and slot, the nodes that a start may look at before it gives up, beyond twice all of them.
const WORK: usize = 200;

pub(crate) fn place_and_route(problem: Problem<'_>, traffic: &Traffic) -> Found {
    let edges = edges(traffic, problem.plan.bundle.len());
    let (order, mut exhaustive) = (order(problem, traffic, &edges), true);
    // Among rivals, the prices and the votes of later rounds make up for a first thought.
    let starts = if problem.conditions.is_alone { STARTS } else { 1 };
    let steps = 1 + traffic.flows.len() + order.len() * weight_of_look(order.len() / 2);
    let budget = (WORK + 2 * problem.catalog.topology.adjacent.len()) * steps;
    let embedding = Router::in_turn(problem, traffic).find_map(|router| {
        let mut search = Search {
            order: &order,
            edges: &edges,
            starts,
            best: None,
            budget,
            limit: 0,
            gave_up: false,
        };
        let empty = Partial::empty(router);
        empty.clone().route_all(None).inspect(|start| _ = search.extend(start, 0));
        exhaustive = !search.gave_up && !empty.forest.lock().is_tangled;
        search.best.map(|(_, embedding)| embedding)
    });
    Found { embedding, ceiling: None, exhaustive }
}

/// For each slot, its flows by position, each with its other end.
pub(super) type Edges = [SmallVec<[(usize, Endpoint); 4]>];

fn edges(traffic: &Traffic, slots: usize) -> Box<Edges> {
    let mut edges = vec![SmallVec::new(); slots];
    for (number, flow) in traffic.flows.iter().enumerate().filter(|(_, flow)| flow.from != flow.to)
    {
        for (own, other) in [(flow.from, flow.to), (flow.to, flow.from)] {
            if let Endpoint::Slot(slot) = own {
                edges[slot].push((number, other));
            }
        }
    }
    edges.into()
}

/// The tenant's own code sees placements in the bundle's order.
fn order(problem: Problem<'_>, traffic: &Traffic, edges: &Edges) -> Vec<usize> {
    let (mut rest, mut order): (Vec<_>, _) = ((0..edges.len()).collect(), Vec::new());
    if problem.has_own_code() {
        return rest;
    }
    let weight = |&(flow, _): &(usize, Endpoint)| traffic.flows[flow].bandwidth.0 as f64 + 1.0;
    // For each slot, the weight of its flows to what is placed, and of them all.
    let weights = |own: &[(usize, Endpoint)]| -> (f64, f64) {
        (
            own.iter().filter(|(_, other)| matches!(other, Endpoint::Node(_))).map(weight).sum(),
            own.iter().map(weight).sum(),
        )
    };
    let mut ties: Vec<_> = edges.iter().map(|own| weights(own)).collect();
    while let Some(at) =
        (0..rest.len()).reduce(|a, b| if ties[rest[b]] > ties[rest[a]] { b } else { a })
    {
        let slot = rest.remove(at);
        for edge in &edges[slot] {
            if let Endpoint::Slot(other) = edge.1 {
                ties[other].0 += weight(edge);
            }
        }
        order.push(slot);
    }
    order
}

struct Search<'o> {
    order: &'o [usize],
    edges: &'o Edges,
    /// How many more places for the first slot may lead to an embedding.
    starts: usize,
    best: Option<(f64, Embedding)>,
    /// The work that one start may take, and that at which the present one ends.
    budget: usize,
    limit: usize,
    gave_up: bool,
}

impl Search<'_> {
    /// True once it has completed the embedding.
    fn extend(&mut self, partial: &Partial<'_>, depth: usize) -> bool {
        let Some(&slot) = self.order.get(depth) else { return self.keep(partial) };
        let mut candidates = candidates(partial, slot, self.edges);
        while let Some(at) = (0..candidates.len())
            .reduce(|a, b| if candidates[b].0 > candidates[a].0 { b } else { a })
        {
            let (_, placement, value) = candidates.swap_remove(at);
            let work = partial.forest.lock().spend(8 + candidates.len() / 8);
            if depth == 0 {
                self.limit = (work + self.budget).min(STARTS * self.budget);
            }
            if work > self.limit {
                self.gave_up = true;
                return false;
            }
            if partial
                .with(slot, placement, value)
                .is_some_and(|next| self.extend(&next, depth + 1))
            {
                self.starts -= usize::from(depth == 0);
                if depth > 0 || self.starts == 0 {
                    return true;
                }
            }
        }
        false
    }

    fn keep(&mut self, partial: &Partial<'_>) -> bool {
        let Some(embedding) = partial.finish() else { return false };
        let score = partial.router.problem.policy.score(embedding.utility, embedding.placements());
        let surplus = partial.surplus() + (score - embedding.utility);
        if self.best.as_ref().is_none_or(|(most, _)| surplus > *most) {
            self.best = Some((surplus, embedding));
        }
        true
    }
}
