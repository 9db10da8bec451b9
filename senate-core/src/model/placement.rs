//! Where a bundle's services run.

use smallvec::SmallVec;

use super::{FunctionId, NodeId, ServiceId};

/// One service of a bundle, implemented by a function on a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Placement {
    /// The service asked for.
    pub service: ServiceId,
    /// The function that implements it.
    pub function: FunctionId,
    /// The node that hosts the function.
    pub node: NodeId,
}

impl Placement {
    /// `service`, implemented by `function` on `node`.
    pub fn new(service: ServiceId, function: FunctionId, node: NodeId) -> Self {
        Self { service, function, node }
    }
}

pub(crate) type Placements = SmallVec<[Placement; 6]>;

pub(crate) fn count_nodes(placements: &[Placement]) -> usize {
    let is_first_on_its_node =
        |slot: usize| placements[..slot].iter().all(|other| other.node != placements[slot].node);
    (0..placements.len()).filter(|&slot| is_first_on_its_node(slot)).count()
}

/// How many placements of `from` were moved to make `to`, as against added or removed.
pub(crate) fn count_moves(from: &[Placement], to: &[Placement]) -> usize {
    let mut gone = from.to_vec();
    let mut added = Vec::new();
    for placement in to {
        match gone.iter().position(|old| old == placement) {
            Some(unchanged) => {
                gone.swap_remove(unchanged);
            }
            None => added.push(placement.service),
        }
    }
    let mut moves = 0;
    for service in added {
        if let Some(replaced) = gone.iter().position(|old| old.service == service) {
            gone.swap_remove(replaced);
            moves += 1;
        }
    }
    moves
}
