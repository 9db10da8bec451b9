//! Which nodes belong together, as a graph whose edges say how many tenants a cut there would hurt.

use super::{batch::Batch, reach::Reach, tuning::TUNING};
use crate::{
    graph::Adjacency,
    model::{NodeClass, NodeId},
};

#[derive(Clone, Copy)]
struct Tie {
    ends: [u32; 2],
    strength: f32,
}

pub(super) struct Ties {
    ties: Vec<Tie>,
    /// For each row, its positions in `ties`.
    by_row: Adjacency,
}

impl Ties {
    /// `committees` is how many there would be if nothing were tied.
    pub(super) fn new(batch: &Batch<'_>, committees: usize) -> Self {
        let rows = batch.crowd.len();
        let mut list =
            TieList { batch, committees, ties: Vec::new(), newest: vec![u32::MAX; rows] };
        for &bidder in &batch.locals {
            list.add_local(batch.reach(bidder));
        }
        for peers in &batch.peers {
            for set in peers.reach.sets() {
                list.add_set(set, peers.reach.fewest_nodes, peers.members.len() as f32);
            }
        }
        list.add_domains();
        list.add_links();

        let ties = strong_ties(list.ties, rows);
        let arcs = (0..).zip(&ties).flat_map(|(at, tie)| tie.ends.map(|end| (end, at)));
        Self { by_row: Adjacency::from_arcs(rows, arcs), ties }
    }

    /// The nodes that this one is tied to, each with the strength of the tie.
    #[inline]
    pub(super) fn of(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f32)> {
        self.by_row.of(node.index()).iter().map(move |&at| {
            let Tie { ends: [a, b], strength } = self.ties[at as usize];
            (NodeId(if a == node.0 { b } else { a }), strength)
        })
    }
}

struct TieList<'a> {
    batch: &'a Batch<'a>,
    committees: usize,
    ties: Vec<Tie>,
    /// For each row, the position of the last tie that starts there. Neighbours mostly repeat that one.
    newest: Vec<u32>,
}

impl TieList<'_> {
    #[inline]
    fn tie(&mut self, a: NodeId, b: NodeId, strength: f32) {
        let ends = [a.min(b).0, a.max(b).0];
        let newest = &mut self.newest[ends[0] as usize];
        match self.ties.get_mut(*newest as usize) {
            Some(tie) if tie.ends == ends => tie.strength += strength,
            _ => {
                *newest = self.ties.len() as u32;
                self.ties.push(Tie { ends, strength });
            }
        }
    }

    /// Ties each node that has room to the next such.
    fn chain(&mut self, nodes: &[NodeId], strength: f32) {
        let mut previous = None;
        for &node in nodes {
            if self.batch.supply_on(node).nodes == 0 {
                continue;
            }
            if let Some(previous) = previous {
                self.tie(previous, node, strength);
            }
            previous = Some(node);
        }
    }

    fn add_local(&mut self, reach: &Reach) {
        // Its nodes hang together by their links.
        if !reach.ends().is_empty() {
            return;
        }
        for set in reach.sets() {
            if set.pools.is_empty() {
                self.chain(&set.with, 1.0);
            }
        }
    }

    /// The fewest nodes of a set that are of use to a committee.
    fn least_share(bundle_nodes: u16) -> usize {
        TUNING.fewest_nodes.max(TUNING.fewest_bundles * usize::from(bundle_nodes))
    }

    /// Keeps a set together in runs, if it is too small to give every committee a useful share.
    fn add_set(&mut self, set: &NodeClass, bundle_nodes: u16, strength: f32) {
        let least_share = Self::least_share(bundle_nodes);
        if self.batch.supply_of(set).nodes >= least_share * self.committees {
            return;
        }
        let mut nodes = set.with.clone();
        for &pool in &set.pools {
            nodes.extend_from_slice(self.batch.catalog.pools().members(pool));
        }
        nodes.sort_unstable();
        nodes.dedup();
        self.add_runs(nodes, least_share, strength);
    }

    fn add_runs(&mut self, mut nodes: Vec<NodeId>, least_share: usize, strength: f32) {
        nodes.retain(|&node| self.batch.supply_on(node).nodes > 0);
        let runs = (nodes.len() / (least_share * TUNING.shares_in_a_run)).max(1);
        for run in nodes.chunks(nodes.len().div_ceil(runs).max(1)) {
            self.chain(run, strength);
        }
    }

    /// A bundle under `same_by` needs all its nodes from one domain, such as a rack.
    fn add_domains(&mut self) {
        let batch = self.batch;
        for &(label, bundle_nodes) in &batch.same_by {
            let Some(domains) = batch.catalog.domains(label) else { continue };
            let least_share = Self::least_share(bundle_nodes);
            let strength = batch.bidders.len() as f32 / domains.members.len() as f32;
            for members in &domains.members {
                if members.len() < least_share * self.committees {
                    self.add_runs(members.clone(), least_share, strength);
                }
            }
        }
    }

    fn add_links(&mut self) {
        let Batch { catalog, bidders_with_flows, .. } = *self.batch;
        if bidders_with_flows == 0 {
            return;
        }
        let strength = (bidders_with_flows as f32 / catalog.links().len() as f32).max(1.0);
        for link in catalog.links() {
            let [a, b] = catalog.link(link).ends;
            self.tie(a, b, strength);
        }
    }
}

/// Adds up the ties between the same two nodes, and drops the weak ones.
fn strong_ties(mut ties: Vec<Tie>, rows: usize) -> Vec<Tie> {
    ties.sort_by_key(|tie| tie.ends);
    let mut summed = Vec::new();
    let mut strongest = vec![0.0_f32; rows];
    for same in ties.chunk_by(|a, b| a.ends == b.ends) {
        let tie = Tie { ends: same[0].ends, strength: same.iter().map(|tie| tie.strength).sum() };
        for end in tie.ends {
            strongest[end as usize] = strongest[end as usize].max(tie.strength);
        }
        summed.push(tie);
    }
    summed.retain(|tie| {
        tie.ends.iter().any(|&end| tie.strength * TUNING.weak_tie > strongest[end as usize])
    });
    summed
}
