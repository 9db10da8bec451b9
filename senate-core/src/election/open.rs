//! A ballot as the repacking sees it: parts, each with the places it may go.

use std::{ops::Range, sync::Arc};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::ballot::{BallotBody, Row};
use crate::model::{Amount, Hosts, NodeClass, NodeId};

/// One way to place one part. A large sitting holds millions of these, so the ballot keeps what they
/// share, and two flags take the top bits of a position.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartOption {
    /// A position among the ballot's demands, with `STARTS_PART` and `HAS_CLASS`.
    demand_and_flags: u32,
    /// A position among the ballot's classes if `HAS_CLASS` is set, or else a node.
    hosts: u32,
    /// What it adds to the ballot's total.
    pub(crate) gain: f64,
}

const STARTS_PART: u32 = 1 << 31;
const HAS_CLASS: u32 = 1 << 30;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenBallot {
    pub(crate) row: Row,
    /// The sequence number of the ballot that it goes with.
    pub(crate) sequence: u32,
    pub(crate) total: f64,
    /// Whether the parts need a node each.
    pub(crate) distinct: bool,
    /// Where that ballot has each part.
    pub(crate) voted: SmallVec<[NodeId; 4]>,
    /// By part, each starting with the option that was voted for.
    pub(crate) options: Box<[PartOption]>,
    /// One after another.
    demands: Box<[Amount]>,
    classes: Box<[Arc<NodeClass>]>,
}

/// The options of an open ballot in the making.
#[derive(Default)]
pub(crate) struct Options {
    options: SmallVec<[PartOption; 24]>,
    demands: SmallVec<[Amount; 32]>,
    classes: Vec<Arc<NodeClass>>,
    last_part: Option<usize>,
}

impl Options {
    /// The options of one part must be added one after another.
    pub(crate) fn add(
        &mut self,
        part: impl Into<usize>,
        hosts: Hosts,
        gain: f64,
        demand: &[Amount],
    ) {
        let mut demand_and_flags = self.position_of(demand) as u32;
        let part = Some(part.into());
        if part != self.last_part {
            self.last_part = part;
            demand_and_flags |= STARTS_PART;
        }
        let hosts = match hosts {
            Hosts::Node(node) => node.0,
            Hosts::Class(class) => {
                demand_and_flags |= HAS_CLASS;
                self.classes.push(class);
                self.classes.len() as u32 - 1
            }
        };
        self.options.push(PartOption { demand_and_flags, hosts, gain });
    }

    /// Adds the demand, unless it repeats a recent one.
    fn position_of(&mut self, demand: &[Amount]) -> usize {
        /// Repeats lie close together, and a longer search would be quadratic.
        const LOOK_BACK: usize = 16;
        let known = self.demands.chunks(demand.len().max(1));
        let count = known.len();
        if let Some(back) = known.rev().take(LOOK_BACK).position(|known| known == demand) {
            return count - 1 - back;
        }
        self.demands.extend_from_slice(demand);
        count
    }
}

/// The nodes that would do for an option.
#[derive(Clone, Copy)]
pub(crate) enum Among<'a> {
    Node(NodeId),
    Class(&'a NodeClass),
}

impl<'a> Among<'a> {
    /// The nodes that it names one by one.
    pub(crate) fn named(&self) -> &[NodeId] {
        match self {
            Self::Node(node) => std::slice::from_ref(node),
            Self::Class(class) => &class.with,
        }
    }

    pub(crate) fn class(self) -> Option<&'a NodeClass> {
        match self {
            Self::Node(_) => None,
            Self::Class(class) => Some(class),
        }
    }
}

impl OpenBallot {
    pub(crate) fn new(
        (row, sequence): (Row, u32),
        total: f64,
        voted: SmallVec<[NodeId; 4]>,
        options: Options,
    ) -> Self {
        Self {
            row,
            sequence,
            total,
            distinct: false,
            voted,
            options: options.options[..].into(),
            demands: options.demands[..].into(),
            classes: options.classes.into(),
        }
    }

    pub(crate) fn with_distinct(self, distinct: bool) -> Self {
        Self { distinct, ..self }
    }

    /// A ballot whose parts each have one place.
    pub(crate) fn closed<'a>(
        row: Row,
        sequence: u32,
        total: f64,
        parts: impl Iterator<Item = (NodeId, &'a [Amount])>,
    ) -> Self {
        let mut voted = SmallVec::new();
        let mut options = Options::default();
        for (part, (node, demand)) in parts.enumerate() {
            voted.push(node);
            options.add(part, Hosts::Node(node), 0.0, demand);
        }
        Self::new((row, sequence), total, voted, options)
    }

    pub(crate) fn of(ballot: &BallotBody) -> Self {
        let parts = ballot.entries().map(|(vote, demand)| (vote.node, demand));
        Self::closed(ballot.row, ballot.sequence, ballot.total.to_f64(), parts)
    }

    /// For each part, the positions of its options.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Range<usize>> {
        let parts = self.options.chunk_by(|_, next| next.demand_and_flags & STARTS_PART == 0);
        parts.scan(0, |end, options| {
            let start = *end;
            *end += options.len();
            Some(start..*end)
        })
    }

    #[inline]
    pub(crate) fn hosts(&self, option: &PartOption) -> Among<'_> {
        if option.demand_and_flags & HAS_CLASS == 0 {
            Among::Node(NodeId(option.hosts))
        } else {
            Among::Class(&self.classes[option.hosts as usize])
        }
    }

    #[inline]
    pub(crate) fn demand(&self, option: &PartOption, width: usize) -> &[Amount] {
        let position = option.demand_and_flags & !(STARTS_PART | HAS_CLASS);
        &self.demands[position as usize * width..][..width]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ballot_keeps_every_part_and_demand_however_many_there_are() {
        let demands: Vec<_> = (0..70_000).map(|at| [Amount(at)]).collect();
        let parts = demands.iter().enumerate().map(|(at, demand)| (NodeId::new(at), &demand[..]));
        let ballot = OpenBallot::closed(Row(0), 1, 1.0, parts);
        assert_eq!(ballot.parts().count(), demands.len());
        for (at, options) in ballot.parts().enumerate() {
            assert_eq!(options, at..at + 1);
            assert_eq!(ballot.hosts(&ballot.options[at]).named(), [NodeId::new(at)]);
            assert_eq!(ballot.demand(&ballot.options[at], 1), demands[at]);
        }
    }
}
