//! A ballot as the repacking sees it: parts, each with the places it may go.

use std::{ops::Range, sync::Arc};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{BallotBody, Row};
use crate::model::{Amount, Hosts, NodeClass, NodeId};

/// A large sitting holds millions of these, so what they share is kept beside them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartOption {
    pub(crate) part: u8,
    /// Whether `hosts` is a position among the ballot's classes, or else a node.
    is_class: bool,
    /// A position among the ballot's demands.
    demand: u16,
    hosts: u32,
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
}

impl Options {
    pub(crate) fn add(&mut self, part: u8, hosts: Hosts, gain: f64, demand: &[Amount]) {
        /// Repeats lie close together, and a longer search would be quadratic.
        const LOOK_BACK: usize = 16;
        let known = self.demands.chunks(demand.len().max(1));
        let count = known.len();
        let repeat = known.rev().take(LOOK_BACK).position(|known| known == demand);
        let position = repeat.map_or(count, |back| count - 1 - back);
        self.demands.extend_from_slice(if repeat.is_some() { &[] } else { demand });
        let (is_class, hosts) = match hosts {
            Hosts::Node(node) => (false, node.0),
            Hosts::Class(class) => {
                self.classes.push(class);
                (true, self.classes.len() as u32 - 1)
            }
        };
        self.options.push(PartOption { part, is_class, demand: position as u16, hosts, gain });
    }
}

/// The nodes that would do for an option.
#[derive(Clone, Copy)]
pub(crate) enum Among<'a> {
    Node(NodeId),
    Class(&'a NodeClass),
}

impl<'a> Among<'a> {
    /// Those that it names one by one.
    pub(crate) fn named(&self) -> &[NodeId] {
        match self {
            Self::Node(node) => std::slice::from_ref(node),
            Self::Class(class) => &class.with,
        }
    }

    pub(crate) fn class(self) -> Option<&'a NodeClass> {
        if let Self::Class(class) = self { Some(class) } else { None }
    }
}

impl OpenBallot {
    pub(crate) fn new(
        (row, sequence): (Row, u32),
        total: f64,
        voted: SmallVec<[NodeId; 4]>,
        Options { options, demands, classes }: Options,
    ) -> Self {
        let (options, demands, classes) = (options[..].into(), demands[..].into(), classes.into());
        Self { row, sequence, total, distinct: false, voted, options, demands, classes }
    }

    pub(crate) fn with_distinct(self, distinct: bool) -> Self {
        Self { distinct, ..self }
    }

    /// One whose parts each have one place.
    pub(crate) fn closed<'a>(
        row: Row,
        sequence: u32,
        total: f64,
        parts: impl Iterator<Item = (NodeId, &'a [Amount])>,
    ) -> Self {
        let (mut voted, mut options) = (SmallVec::new(), Options::default());
        for (part, (node, demand)) in (0..=u8::MAX).zip(parts) {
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
        self.options.chunk_by(|a, b| a.part == b.part).scan(0, |end, options| {
            *end += options.len();
            Some(*end - options.len()..*end)
        })
    }

    #[inline]
    pub(crate) fn hosts(&self, option: &PartOption) -> Among<'_> {
        if option.is_class {
            Among::Class(&self.classes[option.hosts as usize])
        } else {
            Among::Node(NodeId(option.hosts))
        }
    }

    #[inline]
    pub(crate) fn demand(&self, option: &PartOption, width: usize) -> &[Amount] {
        &self.demands[usize::from(option.demand) * width..][..width]
    }
}
