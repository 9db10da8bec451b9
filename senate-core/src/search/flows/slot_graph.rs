//! A bundle's flows, seen from each slot.

use smallvec::SmallVec;

use crate::model::{Endpoint, FlowSet};

/// A flow by its position, and its far end.
#[derive(Clone, Copy)]
pub(super) struct SlotEdge {
    pub(super) flow: usize,
    pub(super) other: Endpoint,
}

pub(super) struct SlotGraph(Vec<SmallVec<[SlotEdge; 4]>>);

impl SlotGraph {
    pub(super) fn new(traffic: &FlowSet, slots: usize) -> Self {
        let mut edges = vec![SmallVec::new(); slots];
        for (flow, request) in traffic.flows.iter().enumerate() {
            for (own, other) in [(request.from, request.to), (request.to, request.from)] {
                if let Endpoint::Slot(slot) = own
                    && own != other
                {
                    edges[slot].push(SlotEdge { flow, other });
                }
            }
        }
        Self(edges)
    }

    pub(super) fn of(&self, slot: usize) -> &[SlotEdge] {
        &self.0[slot]
    }

    /// The slots in the order to place them: next comes the one with the most bandwidth to fixed
    /// nodes and to the slots before it, and among equals the one with the most in all.
    pub(super) fn most_tied_first(&self, traffic: &FlowSet) -> Vec<usize> {
        let weight = |edge: &SlotEdge| traffic.flows[edge.flow].bandwidth.0 as f64 + 1.0;
        let mut to_placed = vec![0.0; self.0.len()];
        let mut in_all = vec![0.0; self.0.len()];
        for (slot, edges) in self.0.iter().enumerate() {
            for edge in edges {
                in_all[slot] += weight(edge);
                if let Endpoint::Node(_) = edge.other {
                    to_placed[slot] += weight(edge);
                }
            }
        }
        let mut rest: Vec<usize> = (0..self.0.len()).collect();
        let mut order = Vec::with_capacity(rest.len());
        while let Some(at) = first_highest(rest.iter().map(|&slot| (to_placed[slot], in_all[slot])))
        {
            let slot = rest.remove(at);
            for edge in self.of(slot) {
                if let Endpoint::Slot(other) = edge.other {
                    to_placed[other] += weight(edge);
                }
            }
            order.push(slot);
        }
        order
    }
}

/// The position of the highest, and of the first among equals.
pub(super) fn first_highest<T: PartialOrd>(items: impl Iterator<Item = T>) -> Option<usize> {
    let highest = items.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best });
    highest.map(|(at, _)| at)
}
