//! Where the next slot may go, and how promising each place is.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Partial, router::DISPLACING, search::Edges, tree::Tree};
use crate::{
    heuristic::{MAX_BUNDLE, Problem},
    model::{
        Choice, Endpoint, FunctionId, NodeId, Placement, Placements, Random, fits, is_within, mix,
    },
};

/// The most that a tenant's own liking counts for its first node, in units of `Router::grain`.
const WHIM: f64 = 0.5;
/// What puts a node last: a thousand placements' worth.
const FAR: f64 = 1e10;

/// A look at a node takes longer with more placed beside it.
pub(super) fn weight_of_look(placed: usize) -> usize {
    1 + placed / 16
}

/// A tree that a slot's node must be on, within some latency.
struct Tie {
    tree: Arc<Tree>,
    limit: f64,
    is_direct: bool,
}

/// The slot's own flows to what is placed, and those that reach it by way of slots that are not.
fn ties(partial: &Partial<'_>, slot: usize, edges: &Edges) -> Vec<Tie> {
    let traffic = partial.router.traffic;
    let (mut ties, mut seen) =
        (Vec::new(), SmallVec::<[(usize, f64); 8]>::from_slice(&[(slot, 0.0)]));
    let (mut next, mut is_seen) = (0, [false; MAX_BUNDLE]);
    is_seen[slot] = true;
    while let Some(&(own, slack)) = seen.get(next) {
        for &(number, other) in &edges[own] {
            let flow = &traffic.flows[number];
            let limit = slack + flow.max_latency;
            match (partial.node_of(other), other) {
                (Some(node), _) if own == slot => {
                    ties.push(Tie { tree: partial.tree(number, node), limit, is_direct: true })
                }
                // A tree stops at its own flow's limit, and says nothing of what lies beyond.
                (Some(node), Endpoint::Node(_)) if flow.max_latency >= traffic.max_latency => {
                    ties.push(Tie { tree: partial.tree(number, node), limit, is_direct: false });
                }
                (None, Endpoint::Slot(other)) if !std::mem::replace(&mut is_seen[other], true) => {
                    seen.push((other, limit))
                }
                _ => {}
            }
        }
        next += 1;
    }
    ties
}

/// Each with its promise, and its value.
pub(super) fn candidates(
    partial: &Partial<'_>,
    slot: usize,
    edges: &Edges,
) -> Vec<(f64, Placement, f64)> {
    let (Problem { catalog, plan, list, conditions, .. }, traffic) =
        (partial.router.problem, partial.router.traffic);
    let (ties, service) = (ties(partial, slot, edges), plan.bundle[slot]);
    let beside: Placements = partial.slots.iter().flatten().copied().collect();
    let unrouted = edges[slot].iter().filter(|(_, other)| partial.node_of(*other).is_none());
    let to_come: f64 = unrouted.map(|(flow, _)| traffic.flows[*flow].bandwidth.0 as f64).sum();
    let paths_cost = |node: NodeId| {
        let (mut cost, mut latency, mut ahead) = (0.0, partial.latency, 0.0_f64);
        for Tie { tree, limit, is_direct } in &ties {
            match tree.to(node).filter(|it| is_within(it.latency, *limit)) {
                Some(it) if *is_direct => (cost, latency) = (cost + it.cost, latency + it.latency),
                // A little less than the whole, so that of equals the nearest comes first.
                Some(it) => (cost, ahead) = (cost + 0.99 * it.cost, ahead.max(it.latency)),
                None if *is_direct => return None,
                // Lighter flows may get there. They should first be tried where this one does.
                None => cost += FAR * partial.router.grain,
            }
        }
        is_within(latency, traffic.max_latency).then_some(())?;
        let is_late = !is_within(latency + ahead, traffic.max_latency);
        (!is_late || !partial.router.is_quickest())
            .then_some(cost + if is_late { FAR * partial.router.grain } else { 0.0 })
    };
    // Its flows to come need room on the node's links, and later tenants need what it leaves of both.
    let crowding = |node: NodeId, function: FunctionId| {
        let rooms = catalog
            .neighbours(node)
            .iter()
            .filter_map(|(_, link)| conditions.room.on(catalog.link(*link).row));
        let spare: f64 = if to_come > 0.0 { rooms.map(|room| room[0].0 as f64).sum() } else { 0.0 };
        let room = conditions.room.on(node).unwrap_or(&[]);
        let shares = catalog
            .cost(function)
            .iter()
            .zip(room)
            .map(|(cost, room)| cost.0 as f64 / room.0.max(1) as f64);
        let displaces =
            conditions.displaces && !fits(catalog.cost(function), conditions.room.common_on(node));
        // Rivals would all start from the roomiest node, and equal starts would all be side by side.
        let whim = if conditions.is_alone { 1e-6 } else { WHIM };
        let whim = if ties.is_empty() {
            whim * Random::new(mix(list.offset.into(), node.0.into())).unit()
        } else {
            0.0
        };
        let on_node = shares.fold(0.0, f64::max) + f64::from(u8::from(displaces)) * DISPLACING;
        partial.router.grain * (to_come / spare.max(1.0) + on_node + whim)
    };
    let mut found = Vec::new();
    let mut consider = |node: NodeId, functions: &[FunctionId]| {
        let Some(cost) = paths_cost(node) else { return };
        for &function in
            functions.iter().filter(|&&it| conditions.room.admits(catalog, it, node, &beside))
        {
            let choice = Choice::new(catalog, Placement::new(service, function, node), &beside);
            if let Some(value) = plan
                .allows(&choice)
                .then(|| plan.value(&choice))
                .flatten()
                .filter(|it| it.is_finite())
            {
                let price = conditions.prices.of_function(catalog, function, node);
                found.push((
                    value - price - cost - crowding(node, function),
                    choice.placement,
                    value,
                ));
            }
        }
    };
    match ties.iter().filter(|tie| tie.is_direct).min_by_key(|tie| tie.tree.reached.len()) {
        Some(tie) => tie
            .tree
            .reached
            .iter()
            .for_each(|it| consider(it.node, catalog.implementations(service))),
        None => {
            list.all(catalog, slot).for_each(|option| consider(option.node, &[option.function]))
        }
    }
    partial.forest.lock().spend((found.len() + edges.len()) * weight_of_look(beside.len()) / 2);
    found
}
