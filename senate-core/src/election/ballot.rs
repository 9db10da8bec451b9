//! One orchestrator's whole bid: a row of the paper's `v`, `r` and `t`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::model::{Amount, NodeId, TenantId, Worth};

/// A member's place on a sitting's roster. Rows are in the order of tenant ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Row(pub(crate) u32);

impl Row {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Vote over norm. It holds the bits of a non-negative float, which sort as the float does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Density(u64);

impl Density {
    pub(crate) const INFINITE: Self = Self(f64::INFINITY.to_bits());

    pub(crate) fn new(utility: f64, norm: f64) -> Self {
        if norm > 0.0 { Self((utility / norm).abs().to_bits()) } else { Self::INFINITE }
    }

    pub(crate) fn to_f64(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// The length of a demand, as fractions of a node's capacity.
pub(crate) fn euclidean_norm(demand: &[Amount], capacity: &[Amount]) -> f64 {
    let mut squares = 0.0;
    for (demand, capacity) in demand.iter().zip(capacity) {
        let share = demand.0 as f64 / capacity.0.max(1) as f64;
        squares += share * share;
    }
    f64::sqrt(squares)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Vote {
    pub(crate) node: NodeId,
    pub(crate) worth: Worth,
    pub(crate) density: Density,
    /// The density before the cap of equation 4.
    pub(crate) uncapped: Density,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BallotBody {
    pub(crate) author: TenantId,
    pub(crate) row: Row,
    pub(crate) sequence: u32,
    /// Logical time.
    pub(crate) cast: u32,
    /// The global utility of the whole embedding.
    pub(crate) total: Worth,
    /// In node order. A ballot without any is a withdrawal.
    pub(crate) votes: SmallVec<[Vote; 3]>,
    /// The demand that goes with each vote, one after another.
    pub(crate) demands: SmallVec<[Amount; 9]>,
    /// The seated tenants that must make room for it, in id order.
    pub(crate) displaces: Box<[TenantId]>,
}

pub(crate) type Ballot = Arc<BallotBody>;

impl BallotBody {
    pub(crate) fn withdrawal(author: TenantId, row: Row, sequence: u32, cast: u32) -> Self {
        Self {
            author,
            row,
            sequence,
            cast,
            total: Worth::default(),
            votes: SmallVec::new(),
            demands: SmallVec::new(),
            displaces: Box::default(),
        }
    }

    /// Each vote with its demand.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&Vote, &[Amount])> {
        let width = self.demands.len() / self.votes.len().max(1);
        self.votes
            .iter()
            .enumerate()
            .map(move |(at, vote)| (vote, &self.demands[at * width..][..width]))
    }

    pub(crate) fn demand_on(&self, node: NodeId) -> Option<&[Amount]> {
        self.entries().find(|(vote, _)| vote.node == node).map(|(_, demand)| demand)
    }
}
