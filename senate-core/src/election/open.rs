//! A ballot as the repacking sees it: parts, each with the places it may go.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{BallotBody, Row};
use crate::model::{Amount, Hosts, NodeId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartOption {
    pub(crate) part: u8,
    pub(crate) hosts: Hosts,
    /// What it adds to the ballot's total.
    pub(crate) gain: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenBallot {
    pub(crate) row: Row,
    /// That of the ballot it goes with.
    pub(crate) sequence: u32,
    pub(crate) total: f64,
    /// Whether the parts need a node each.
    pub(crate) distinct: bool,
    /// Where that ballot has each part.
    pub(crate) voted: SmallVec<[NodeId; 4]>,
    /// By part, each starting with the option that was voted for.
    pub(crate) options: Vec<PartOption>,
    /// The demand that goes with each option, one after another.
    pub(crate) demands: Vec<Amount>,
}

impl OpenBallot {
    /// One whose parts each have one place.
    pub(crate) fn closed<'a>(
        row: Row,
        sequence: u32,
        total: f64,
        parts: impl Iterator<Item = (NodeId, &'a [Amount])>,
    ) -> Self {
        let (voted, options, demands) = Default::default();
        let mut ballot = Self { row, sequence, total, distinct: false, voted, options, demands };
        for (part, (node, demand)) in (0..=u8::MAX).zip(parts) {
            ballot.voted.push(node);
            ballot.options.push(PartOption { part, hosts: Hosts::Node(node), gain: 0.0 });
            ballot.demands.extend_from_slice(demand);
        }
        ballot
    }

    pub(crate) fn of(ballot: &BallotBody) -> Self {
        let parts = ballot.entries().map(|(vote, demand)| (vote.node, demand));
        Self::closed(ballot.row, ballot.sequence, ballot.total.to_f64(), parts)
    }

    /// For each part, the positions of its options.
    pub(crate) fn parts(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.options.chunk_by(|a, b| a.part == b.part).scan(0, |end, options| {
            *end += options.len();
            Some(*end - options.len()..*end)
        })
    }

    pub(crate) fn demand(&self, option: usize, width: usize) -> &[Amount] {
        &self.demands[option * width..][..width]
    }
}
