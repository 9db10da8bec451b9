//! Shares out the regions among committees, so that each has a fair sample of every pool.

use compact_str::CompactString;

use super::{
    batch::{Batch, Supply},
    regions::{Regions, committees_for},
    tuning::TUNING,
};
use crate::{
    graph::{Adjacency, angles_on_circle, spread_evenly},
    model::{NodeId, PoolId, Random},
};

/// What a committee has of the domains of one label, counting only nodes with room.
#[derive(Clone, Copy, Default)]
pub(super) struct DomainCounts {
    pub(super) domains: usize,
    /// The most nodes in one of them.
    pub(super) largest: usize,
}

/// A committee for every node, and what each committee then has. Committees count from 0.
pub(super) struct Cut<'a> {
    /// For each row that is a node.
    committees: Vec<u32>,
    /// For each committee, how many bidders its nodes draw.
    pub(super) crowds: Vec<f64>,
    pools: usize,
    /// For each committee and pool, at `cell`.
    pub(super) supplies: Vec<Supply>,
    /// For each label of `same_by` and `distinct_by`: the counts of each committee, and then of all nodes.
    domain_counts: Vec<(&'a CompactString, Vec<DomainCounts>)>,
    /// For each row, a number that is equal for the nodes that their committee's own links join. It is
    /// empty if no bidder has flows.
    islands: Vec<u32>,
    /// The share of the links that join two committees, and so belong to neither.
    pub(super) links_lost: f64,
}

impl<'a> Cut<'a> {
    pub(super) fn new(batch: &Batch<'a>, regions: &Regions, size: f64, wave: u32) -> Self {
        let catalog = batch.catalog;
        let mut cut = Self {
            committees: vec![0; batch.crowd.len()],
            crowds: Vec::new(),
            pools: catalog.pools().len(),
            supplies: Vec::new(),
            domain_counts: Vec::new(),
            islands: Vec::new(),
            links_lost: 0.0,
        };
        cut.fill_committees(&around_circle(batch, regions.up_to(size), wave), size);
        cut.supplies = vec![Supply::default(); cut.len() * cut.pools];
        for node in catalog.nodes() {
            let cell = cut.cell(cut.committee_of(node), catalog.pools().of(node));
            cut.supplies[cell].add(batch.supply_on(node));
        }
        for &(label, _) in batch.same_by.iter().chain(&batch.distinct_by) {
            cut.domain_counts.push((label, cut.count_domains(batch, label)));
        }
        if batch.bidders_with_flows > 0 {
            cut.find_islands(batch);
        }
        cut
    }

    pub(super) fn len(&self) -> usize {
        self.crowds.len()
    }

    #[inline]
    pub(super) fn committee_of(&self, node: NodeId) -> usize {
        self.committees[node.index()] as usize
    }

    /// A position in a list that has an entry for each committee and pool.
    #[inline]
    pub(super) fn cell(&self, committee: usize, pool: PoolId) -> usize {
        committee * self.pools + pool.index()
    }

    /// What the committee has of a label's domains, and what all nodes have.
    pub(super) fn domains(&self, label: &str, committee: usize) -> [DomainCounts; 2] {
        match self.domain_counts.iter().find(|entry| entry.0 == label) {
            Some((_, counts)) => [counts[committee], counts[self.len()]],
            None => Default::default(),
        }
    }

    pub(super) fn are_joined(&self, a: NodeId, b: NodeId) -> bool {
        self.islands.get(a.index()) == self.islands.get(b.index())
    }

    /// Takes the regions in order, and starts a new committee whenever one has its share of the crowd.
    fn fill_committees(&mut self, regions: &[(&[NodeId], f64)], size: f64) {
        let mut rest: f64 = regions.iter().map(|&(_, crowd)| crowd).sum();
        let most = size * TUNING.most_overfill;
        let mut share = 0.0;
        for &(nodes, crowd) in regions {
            let is_full = |&so_far: &f64| {
                let would_overflow = so_far + crowd / 2.0 > share || so_far + crowd > most;
                so_far > 0.0 && crowd > 0.0 && would_overflow
            };
            if self.crowds.last().is_none_or(is_full) {
                share = rest / committees_for(rest, size);
                self.crowds.push(0.0);
            }
            let committee = self.len() - 1;
            self.crowds[committee] += crowd;
            rest -= crowd;
            for node in nodes {
                self.committees[node.index()] = committee as u32;
            }
        }
    }

    fn count_domains(&self, batch: &Batch<'_>, label: &str) -> Vec<DomainCounts> {
        let mut counts = vec![DomainCounts::default(); self.len() + 1];
        let mut count = |position: usize, nodes: usize| {
            counts[position].domains += usize::from(nodes > 0);
            counts[position].largest = counts[position].largest.max(nodes);
        };
        for members in batch.catalog.domains(label).iter().flat_map(|domains| &domains.members) {
            let with_room = members.iter().filter(|&&node| batch.supply_on(node).nodes > 0);
            let mut committees: Vec<_> = with_room.map(|&node| self.committee_of(node)).collect();
            committees.sort_unstable();
            for same in committees.chunk_by(|a, b| a == b) {
                count(same[0], same.len());
            }
            count(self.len(), committees.len());
        }
        counts
    }

    fn find_islands(&mut self, batch: &Batch<'_>) {
        let catalog = batch.catalog;
        let mut kept = Vec::new();
        for link in catalog.links() {
            let [a, b] = catalog.link(link).ends;
            if self.committee_of(a) == self.committee_of(b) {
                kept.push((a.0, b.0));
            }
        }
        let links = catalog.links().len();
        self.links_lost = (links - kept.len()) as f64 / links.max(1) as f64;
        self.islands = vec![0; self.committees.len()];
        for (island, rows) in (0..).zip(Adjacency::from_links(self.islands.len(), &kept).parts()) {
            for row in rows {
                self.islands[row as usize] = island;
            }
        }
    }
}

/// Orders the regions so that any stretch of them has its share of each pool's room. A region counts as
/// part of the pool of its first node.
fn around_circle<'r>(
    batch: &Batch<'_>,
    regions: Vec<(&'r [NodeId], f64)>,
    wave: u32,
) -> Vec<(&'r [NodeId], f64)> {
    let pools = batch.catalog.pools();
    let mut by_pool = vec![Vec::new(); pools.len()];
    for region in regions {
        by_pool[pools.of(region.0[0]).index()].push(region);
    }
    let mut random = Random::new(wave.into());
    let mut circle = Vec::new();
    for (pool, mut regions) in (0..).zip(by_pool) {
        // Nodes with near ids tend to share a rack, and `distinct_by` needs many racks.
        if !batch.distinct_by.is_empty() {
            random.shuffle(&mut regions);
        }
        let turn = spread_evenly(u64::from(wave) * (pool + 1)) * regions.len() as f64;
        regions.rotate_left(turn as usize);
        // Nodes without room weigh a little, so that they too are spread out.
        let weights = regions.iter().map(|(nodes, _)| {
            nodes.iter().map(|&node| batch.supply_on(node).room + 1e-9).sum::<f64>()
        });
        circle.extend(
            angles_on_circle(weights, spread_evenly(pool + 1)).zip(regions.iter().copied()),
        );
    }
    circle.sort_by(|a, b| a.0.total_cmp(&b.0));
    circle.into_iter().map(|(_, region)| region).collect()
}
