//! Groups the nodes into regions by their ties, and halves each region until it suits one committee.

use std::ops::Range;

use super::{batch::Batch, ties::Ties, tuning::TUNING};
use crate::{graph::spread_evenly, model::NodeId};

struct Region {
    /// Its positions in `Regions::nodes`.
    span: Range<usize>,
    /// How many bidders its nodes draw.
    crowd: f64,
    /// The position of its first half among the regions. The second half follows it.
    halves: Option<usize>,
}

pub(super) struct Regions {
    /// Every node. Those of a region lie side by side.
    nodes: Vec<NodeId>,
    regions: Vec<Region>,
    /// How many of the first regions are nobody's half. No ties join these.
    whole_regions: usize,
}

impl Regions {
    pub(super) fn new(batch: &Batch<'_>, ties: &Ties, size: f64, wave: u32) -> Self {
        let rows = batch.crowd.len();
        let mut sweeper = Sweeper { batch, ties, is_ahead: vec![false; rows] };
        let mut all = Self { nodes: Vec::new(), regions: Vec::new(), whole_regions: 0 };
        for node in batch.catalog.nodes() {
            sweeper.is_ahead[node.index()] = true;
        }
        for node in batch.catalog.nodes() {
            let start = all.nodes.len();
            sweeper.explore(node, &mut all.nodes);
            if all.nodes.len() > start {
                all.push(start..all.nodes.len(), batch);
            }
        }
        all.whole_regions = all.regions.len();

        let mut next = 0;
        while let Some(Region { span, crowd, .. }) = all.regions.get(next) {
            let span = span.clone();
            if *crowd > size * TUNING.most_overfill && span.len() > 1 {
                // Moving the first border of a region moves all the others.
                let shift = if next < all.whole_regions { spread_evenly(wave.into()) } else { 0.0 };
                let crowd = *crowd;
                let nodes = &mut all.nodes[span.clone()];
                sweeper.order_from_one_end(nodes);
                let border = span.start + sweeper.best_border(nodes, crowd, size, shift);
                all.regions[next].halves = Some(all.regions.len());
                all.push(span.start..border, batch);
                all.push(border..span.end, batch);
            }
            next += 1;
        }
        all
    }

    fn push(&mut self, span: Range<usize>, batch: &Batch<'_>) {
        let crowd = self.nodes[span.clone()].iter().map(|node| batch.crowd[node.index()]).sum();
        self.regions.push(Region { span, crowd, halves: None });
    }

    /// The largest regions that suit a committee of this size, each with its crowd. They cover all nodes.
    pub(super) fn up_to(&self, size: f64) -> Vec<(&[NodeId], f64)> {
        let mut found = Vec::new();
        let mut stack: Vec<usize> = (0..self.whole_regions).rev().collect();
        while let Some(next) = stack.pop() {
            let region = &self.regions[next];
            match region.halves {
                Some(first) if region.crowd > size * TUNING.most_overfill => {
                    stack.extend([first + 1, first]);
                }
                _ => found.push((&self.nodes[region.span.clone()], region.crowd)),
            }
        }
        found
    }
}

/// A little more than a whole number of committees is no reason for another.
pub(super) fn committees_for(crowd: f64, size: f64) -> f64 {
    (crowd / size - (TUNING.most_overfill - 1.0)).ceil().max(1.0)
}

/// Walks over the nodes of one region at a time.
struct Sweeper<'a> {
    batch: &'a Batch<'a>,
    ties: &'a Ties,
    /// For each row, whether the present walk has yet to pass it. All are false between walks.
    is_ahead: Vec<bool>,
}

impl Sweeper<'_> {
    /// Appends the nodes ahead that ties lead to from `start`, the nearest first.
    fn explore(&mut self, start: NodeId, reached: &mut Vec<NodeId>) {
        let mut next = reached.len();
        if std::mem::take(&mut self.is_ahead[start.index()]) {
            reached.push(start);
        }
        while let Some(&node) = reached.get(next) {
            for (other, _) in self.ties.of(node) {
                if std::mem::take(&mut self.is_ahead[other.index()]) {
                    reached.push(other);
                }
            }
            next += 1;
        }
    }

    fn start_walk(&mut self, nodes: &[NodeId]) {
        for node in nodes {
            self.is_ahead[node.index()] = true;
        }
    }

    /// Orders the nodes by their distance from an outermost one. A first walk finds that one.
    fn order_from_one_end(&mut self, nodes: &mut [NodeId]) {
        let mut reached = Vec::with_capacity(nodes.len());
        for _ in 0..2 {
            self.start_walk(nodes);
            for &start in nodes.iter().rev() {
                self.explore(start, &mut reached);
            }
            nodes.copy_from_slice(&reached);
            reached.clear();
        }
    }

    /// How many of the nodes go into the first half: at least one, and not all. The border lies where it
    /// cuts the least, near the place that gives each half a whole number of committees.
    fn best_border(&mut self, nodes: &[NodeId], crowd: f64, size: f64, shift: f64) -> usize {
        let committees = committees_for(crowd, size);
        let share = crowd / committees;
        let ideal = ((committees / 2.0).floor() - shift / 2.0) * share;
        let play = TUNING.border_play * share;
        // A border further off than this makes one committee more.
        let free_play = ((committees + TUNING.most_overfill - 1.0) * size - crowd) / 2.0;

        self.start_walk(nodes);
        let mut inner_ties = Vec::with_capacity(nodes.len());
        for &node in nodes {
            let inner = self.ties.of(node).filter(|(other, _)| self.is_ahead[other.index()]);
            inner_ties.push(inner.map(|(_, strength)| f64::from(strength)).sum::<f64>());
        }
        let mut best = ([f64::INFINITY; 3], 1);
        let mut passed = 0.0;
        let mut cut = 0.0;
        for (at, &node) in nodes.iter().enumerate() {
            self.is_ahead[node.index()] = false;
            let onward = self.ties.of(node).filter(|(other, _)| self.is_ahead[other.index()]);
            let onward: f64 = onward.map(|(_, strength)| f64::from(strength)).sum();
            cut += onward - (inner_ties[at] - onward);
            passed += self.batch.crowd[node.index()];

            let distance = (passed - ideal).abs();
            let cost = if distance > free_play { 2.0 * cut } else { cut };
            let rank = [(distance - play).max(0.0), cost * (1.0 + distance / play), distance];
            if at + 1 < nodes.len() && rank < best.0 {
                best = (rank, at + 1);
            }
        }
        best.1
    }
}
