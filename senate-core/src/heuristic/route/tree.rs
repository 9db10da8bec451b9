//! The cheapest paths from one node.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::model::{Catalog, LinkId, NodeId, Path, is_within};

/// A node, with the cost and latency of the path to it.
#[derive(Clone, Copy)]
pub(crate) struct Reached {
    pub(crate) node: NodeId,
    /// The position of the node before it.
    before: u32,
    pub(crate) cost: f64,
    pub(crate) latency: f64,
}

/// The cheapest paths from one node, as far as a limit on latency lets them go (Dijkstra's
/// algorithm). A library's would visit the whole graph.
pub(crate) struct PathTree {
    /// The root comes first.
    reached: Vec<Reached>,
    /// For each node, one more than its position in `reached`, or 0.
    positions: Vec<u32>,
}

impl PathTree {
    /// `weigh` gives the cost of a link, or `None` if it cannot be used. With a `goal`, the tree
    /// stops there, and the paths to other nodes may not be their cheapest.
    pub(super) fn grow(
        catalog: &Catalog,
        root: NodeId,
        goal: Option<NodeId>,
        max_latency: f64,
        weigh: impl Fn(LinkId) -> Option<f64>,
    ) -> Self {
        let mut positions = vec![0; catalog.topology.adjacent.len().max(root.index() + 1)];
        let mut reached = Vec::with_capacity(128);
        reached.push(Reached { node: root, before: 0, cost: 0.0, latency: 0.0 });
        positions[root.index()] = 1;
        // The bits of a float that is not negative sort as it does.
        let mut frontier = BinaryHeap::with_capacity(128);
        frontier.push(Reverse((0_u64, 0_u32)));
        while let Some(Reverse((cost_bits, before))) = frontier.pop() {
            let from = reached[before as usize];
            if Some(from.node) == goal {
                break;
            }
            // A cheaper path to the node has been found since this entry was made.
            if from.cost.to_bits() != cost_bits {
                continue;
            }
            for &(node, link) in catalog.neighbours(from.node) {
                let known = (positions[node.index()] as usize).checked_sub(1);
                let least = known.map_or(f64::INFINITY, |at| reached[at].cost);
                if least <= from.cost {
                    continue;
                }
                let cost = from.cost + weigh(link).unwrap_or(f64::INFINITY);
                let latency = from.latency + catalog.link(link).latency;
                if cost >= least || !is_within(latency, max_latency) {
                    continue;
                }
                let next = Reached { node, before, cost, latency };
                match known {
                    Some(at) => reached[at] = next,
                    None => reached.push(next),
                }
                let at = known.unwrap_or(reached.len() - 1) as u32;
                positions[node.index()] = at + 1;
                frontier.push(Reverse((cost.to_bits(), at)));
            }
        }
        Self { reached, positions }
    }

    pub(crate) fn reached(&self) -> &[Reached] {
        &self.reached
    }

    #[inline]
    pub(crate) fn to(&self, node: NodeId) -> Option<&Reached> {
        let position = *self.positions.get(node.index())? as usize;
        self.reached.get(position.checked_sub(1)?)
    }

    /// The path from the node back to the root.
    pub(super) fn path_from(&self, node: NodeId) -> Option<Path> {
        let mut step = self.to(node)?;
        let mut path = Path::new([node]);
        while step.node != self.reached[0].node {
            step = &self.reached[step.before as usize];
            path.0.push(step.node);
        }
        Some(path)
    }
}
