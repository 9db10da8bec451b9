//! Nodes of like capacity, which polls price as one, and sets of nodes written in terms of them.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Amount, Amounts, Domains, FastMap, Grid, NodeId};

/// A tenant's work in a poll grows with the pools, so capacities alone never make more than this.
const MAX_POOLS: usize = 32;
/// Labels split those pools further, up to this many in all. A tenant that asks for a label skips most
/// of them. The links have one more.
const MAX_LABELLED_POOLS: usize = 256;
/// How many of a float's low bits to ignore when exact capacities make too many pools. The first keeps 6
/// bits of the fraction, which tells apart amounts that differ by 1.6%. The last keeps only the sign.
const IGNORED_BITS: Range<u32> = 46..64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct PoolId(pub(crate) u16);

impl PoolId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a demand falls: on one node, or on any node of a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    Node(NodeId),
    Pool(PoolId),
}

/// A partition of the nodes by capacity and labels. The links have the last pool, if there are any.
#[derive(Clone, Debug)]
pub(crate) struct Pools {
    of: Vec<PoolId>,
    /// The nodes of each pool, in order.
    members: Vec<Vec<NodeId>>,
    /// The most of each resource on any node.
    pub(crate) most: Amounts,
    /// The same for each pool, worked out when first asked for.
    most_by_pool: OnceLock<Vec<Amounts>>,
    /// The labels that all nodes of a pool agree on.
    labels: Vec<CompactString>,
    has_links: bool,
}

impl Pools {
    /// Compares capacities exactly, or as finely as leaves few enough pools.
    pub(super) fn by_capacity(nodes: &[NodeId], capacities: &Grid) -> Self {
        // The bits of a float run from coarse to fine, so ignoring the last ones rounds to a ratio.
        let group_ignoring = |bits: u32| {
            let round = |amount: &Amount| (amount.0 as f64).to_bits() >> bits;
            group_by(nodes, MAX_POOLS, &|node| {
                capacities.row(node.index()).iter().map(round).collect()
            })
        };
        let members = [0].into_iter().chain(IGNORED_BITS).find_map(group_ignoring);
        let mut pools = Self {
            of: Vec::new(),
            members: Vec::new(),
            most: most_on(nodes, capacities),
            most_by_pool: OnceLock::new(),
            labels: Vec::new(),
            has_links: false,
        };
        pools.set_members(members.expect("all amounts have one sign"));
        pools
    }

    /// Splits each pool by its nodes' values of a label, unless that would make too many pools.
    pub(super) fn split_by_label(
        &mut self,
        nodes: &[NodeId],
        key: &str,
        domains: Option<&Domains>,
    ) {
        let pool_and_domain = |node| {
            let domain = domains.and_then(|domains| domains.of(node));
            let domain = domain.map_or(u64::MAX, |domain| domain as u64);
            PoolKey::from_slice(&[self.of(node).0.into(), domain])
        };
        if let Some(members) = group_by(nodes, MAX_LABELLED_POOLS, &pool_and_domain) {
            self.set_members(members);
            self.labels.push(key.into());
        }
    }

    /// The same pools with only these rows, which are numbered from 0.
    pub(super) fn among(whole: &Self, rows: &[NodeId]) -> Self {
        let of: Vec<_> = rows.iter().map(|&row| whole.of(row)).collect();
        let mut members = vec![Vec::new(); whole.len()];
        for (local, pool) in of.iter().enumerate() {
            members[pool.index()].push(NodeId::new(local));
        }
        Self {
            of,
            members,
            most: whole.most.clone(),
            most_by_pool: OnceLock::new(),
            labels: Vec::new(),
            has_links: whole.has_links,
        }
    }

    pub(super) fn add_links(&mut self, rows: Vec<NodeId>) {
        let mut members = std::mem::take(&mut self.members);
        members.push(rows);
        self.set_members(members);
        self.has_links = true;
    }

    fn set_members(&mut self, members: Vec<Vec<NodeId>>) {
        let last_row = members.iter().filter_map(|pool| pool.last()).max();
        self.of.resize(last_row.map_or(0, |last| last.index() + 1), PoolId(0));
        for (pool, nodes) in (0..).zip(&members) {
            for node in nodes {
                self.of[node.index()] = PoolId(pool);
            }
        }
        self.members = members;
    }

    /// Whether the nodes of each pool agree on this label.
    pub(crate) fn follow_label(&self, key: &str) -> bool {
        self.labels.iter().any(|own| own == key)
    }

    /// Every pool but that of the links.
    pub(crate) fn of_nodes(&self) -> impl ExactSizeIterator<Item = PoolId> + use<> {
        (0..self.members.len() as u16 - u16::from(self.has_links)).map(PoolId)
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = PoolId> + use<> {
        (0..self.members.len() as u16).map(PoolId)
    }

    #[inline]
    pub(crate) fn of(&self, node: NodeId) -> PoolId {
        self.of[node.index()]
    }

    #[inline]
    pub(crate) fn members(&self, pool: PoolId) -> &[NodeId] {
        &self.members[pool.index()]
    }

    pub(super) fn most_in(&self, pool: PoolId, capacities: &Grid) -> &[Amount] {
        let of_all = || self.members.iter().map(|nodes| most_on(nodes, capacities)).collect();
        &self.most_by_pool.get_or_init(of_all)[pool.index()]
    }

    /// The site's place in a list of all nodes and then all pools.
    #[inline]
    pub(crate) fn position(&self, site: Site) -> usize {
        match site {
            Site::Node(node) => node.index(),
            Site::Pool(pool) => self.of.len() + pool.index(),
        }
    }
}

/// The most of each resource on any of the nodes.
fn most_on(nodes: &[NodeId], capacities: &Grid) -> Amounts {
    let mut most = Amounts::from_elem(Amount::ZERO, capacities.width());
    for node in nodes {
        for (most, &capacity) in most.iter_mut().zip(capacities.row(node.index())) {
            *most = capacity.max(*most);
        }
    }
    most
}

/// Numbers that are equal for the nodes of one pool.
type PoolKey = SmallVec<[u64; 4]>;

/// Groups the nodes that have equal keys, unless that makes more than `most` groups.
fn group_by(
    nodes: &[NodeId],
    most: usize,
    key: &dyn Fn(NodeId) -> PoolKey,
) -> Option<Vec<Vec<NodeId>>> {
    let mut positions = FastMap::default();
    let mut groups: Vec<Vec<NodeId>> = Vec::new();
    for &node in nodes {
        let position = *positions.entry(key(node)).or_insert(groups.len());
        if position == most {
            return None;
        }
        groups.resize_with(positions.len(), Vec::new);
        groups[position].push(node);
    }
    Some(groups)
}

/// Nodes that a tenant cannot tell apart: whole pools, give or take some nodes. Every list is
/// sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct NodeClass {
    pub(crate) pools: Vec<PoolId>,
    pub(crate) with: Vec<NodeId>,
    pub(crate) without: Vec<NodeId>,
}

impl NodeClass {
    /// The shortest way to write these sorted nodes.
    pub(crate) fn of(nodes: Vec<NodeId>, pools: &Pools) -> Self {
        let mut counts = vec![0; pools.len()];
        for &node in &nodes {
            counts[pools.of(node).index()] += 1;
        }
        let is_mostly_in = |pool: PoolId| 2 * counts[pool.index()] > pools.members(pool).len();
        let mut class = Self::default();
        for pool in pools.ids().filter(|&pool| is_mostly_in(pool)) {
            class.pools.push(pool);
            let members = pools.members(pool).iter();
            class.without.extend(members.filter(|node| nodes.binary_search(node).is_err()));
        }
        class.without.sort_unstable();
        class.with.extend(nodes.into_iter().filter(|&node| !is_mostly_in(pools.of(node))));
        class
    }

    /// Its pools and its other nodes.
    pub(crate) fn sites(&self) -> impl Iterator<Item = Site> {
        self.with.iter().copied().map(Site::Node).chain(self.pools.iter().copied().map(Site::Pool))
    }

    #[inline]
    pub(crate) fn contains(&self, node: NodeId, pools: &Pools) -> bool {
        self.with.binary_search(&node).is_ok()
            || (self.pools.binary_search(&pools.of(node)).is_ok()
                && self.without.binary_search(&node).is_err())
    }
}

/// The nodes that would do for something.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Hosts {
    Node(NodeId),
    Class(Arc<NodeClass>),
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pools(capacities: impl Iterator<Item = u64>) -> Pools {
        let mut grid = Grid::zeros(0, 1);
        for capacity in capacities {
            grid.push(&[Amount(capacity)]);
        }
        let nodes: Vec<_> = (0..grid.cells().len()).map(NodeId::new).collect();
        Pools::by_capacity(&nodes, &grid)
    }

    #[test]
    fn equal_nodes_share_a_pool_and_nearly_equal_ones_only_where_shapes_are_many() {
        assert_eq!(pools([1000, 1001, 1000].into_iter()).of, [0, 1, 0].map(PoolId));
        let many = pools((0..500).map(|node| [1_100_000, 5_000_000][node % 2] + node as u64));
        assert_eq!(many.of, (0..500).map(|node| PoolId(node % 2)).collect::<Vec<_>>());
    }

    #[test]
    fn a_class_holds_exactly_the_nodes_it_was_made_of() {
        let pools = pools([1, 1, 1, 2, 2, 2].into_iter());
        for set in 0..64 {
            let nodes = || (0..6).map(NodeId);
            let chosen: Vec<_> = nodes().filter(|node| set >> node.0 & 1 == 1).collect();
            let class = NodeClass::of(chosen.clone(), &pools);
            assert!(nodes().filter(|&node| class.contains(node, &pools)).eq(chosen));
            assert!(class.with.len() + class.without.len() <= 2);
        }
    }
}
