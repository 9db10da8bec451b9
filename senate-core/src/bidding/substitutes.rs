//! What else would do for a flexible tenant: for each part of its embedding, the classes of nodes
//! that are about as good at the sitting's prices. Its open ballot shows these to the repacking.

use smallvec::SmallVec;

use super::survey::{Alternative, MAX_OPTIONS, Survey};
use crate::{
    heuristic::{Problem, Scored},
    model::{FunctionId, NodeId, Placement, Placements},
};

/// A part: slots that move together, and stay on one node.
pub(crate) type Slots = SmallVec<[u8; 8]>;

#[derive(Debug)]
pub(crate) struct Substitutes {
    pub(crate) parts: SmallVec<[Slots; 4]>,
    /// By part. The first of each has the part's present node among its hosts.
    pub(crate) options: Vec<Alternative>,
    /// Whether the parts need a node each.
    pub(crate) distinct: bool,
}

impl Substitutes {
    /// `None` if the tenant's own rules or flows tie its placements to each other.
    pub(crate) fn of(problem: Problem<'_>, bid: &Scored) -> Option<Self> {
        if problem.plan.traffic.is_some() {
            return None;
        }
        let limits = problem.plan.limits;
        let placements = bid.embedding.placements();
        // Moving each node's slots as one keeps the count of nodes, which limits and policies heed.
        let policy_counts_nodes = !problem.policy_is_private();
        let limit_counts_nodes =
            limits.max_nodes.is_some_and(|max| placements.len() > max as usize);
        let mut survey = Survey::new(problem, bid);
        let mut this = Self {
            parts: SmallVec::new(),
            options: Vec::with_capacity(MAX_OPTIONS * placements.len().min(8)),
            distinct: limits.distinct_nodes || policy_counts_nodes,
        };
        for (slot, placement) in placements.iter().enumerate() {
            let mut slots = Slots::from_slice(&[slot as u8]);
            if policy_counts_nodes || limit_counts_nodes {
                if placements[..slot].iter().any(|earlier| earlier.node == placement.node) {
                    continue;
                }
                for (later, other) in placements.iter().enumerate().skip(slot + 1) {
                    if other.node == placement.node {
                        slots.push(later as u8);
                    }
                }
            }
            survey.list_options(this.parts.len() as u8, &slots, &mut this.options)?;
            this.parts.push(slots);
            if placements.len() > 1 && survey.code_looked_back() {
                return None;
            }
        }
        Some(this)
    }
}

/// What the parts and options of an open ballot stand for, which only the tenant knows.
#[derive(Clone, Debug)]
pub(crate) struct PartMap {
    pub(crate) parts: SmallVec<[Slots; 4]>,
    /// By option.
    pub(crate) functions: SmallVec<[FunctionId; 16]>,
}

impl PartMap {
    /// The placements after the repacking, which has given each part an option and a node.
    pub(crate) fn apply(
        &self,
        placements: &[Placement],
        spots: impl Iterator<Item = (usize, NodeId)>,
    ) -> Placements {
        let mut moved = Placements::from_slice(placements);
        for (slots, (option, node)) in self.parts.iter().zip(spots) {
            for &slot in slots {
                moved[usize::from(slot)].node = node;
            }
            moved[usize::from(slots[0])].function = self.functions[option];
        }
        moved
    }
}
