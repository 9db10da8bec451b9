//! Nodes of like capacity, which polls price as one, and sets of nodes written in terms of them.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use compact_str::CompactString;
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use super::{Amount, Amounts, Catalog, Grid, NodeId};

/// A tenant's work in a poll grows with the pools, so capacities never make more than this.
const MAX_POOLS: usize = 32;
/// Labels split them further, up to this. A tenant that asks for a label skips most of those pools.
const MAX_LABELLED_POOLS: usize = 256;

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
    /// Each in node order.
    members: Vec<Vec<NodeId>>,
    /// The most of each resource on any node.
    pub(crate) most: Amounts,
    /// The labels that all nodes of a pool agree on.
    labels: Vec<CompactString>,
    has_links: bool,
}

impl Pools {
    pub(super) fn of_catalog(catalog: &Catalog) -> Self {
        let mut pools = Self::new(catalog.nodes().collect(), &catalog.capacities);
        let values = |key: &&CompactString| catalog.domains(key).map_or(0, |it| it.members.len());
        let mut keys: Vec<_> = catalog.telling_labels.iter().collect();
        keys.sort_by_cached_key(values);
        for key in keys {
            let alike = |node| (pools.of(node), catalog.folded_label(node, key));
            if let Some(members) = split(catalog.nodes(), MAX_LABELLED_POOLS, alike) {
                pools.set(members);
                pools.labels.push(key.clone());
            }
        }
        if !catalog.topology.links.is_empty() {
            let links = catalog.topology.links.iter().map(|link| link.row).collect();
            let members = std::mem::take(&mut pools.members).into_iter().chain([links]).collect();
            pools.set(members);
            pools.has_links = true;
        }
        pools
    }

    /// Compares capacities exactly, or as finely as leaves few enough pools.
    fn new(nodes: Vec<NodeId>, capacities: &Grid) -> Self {
        let of = |node: &NodeId| capacities.row(node.index());
        let most_of = |resource: usize| {
            nodes.iter().map(|node| of(node)[resource]).max().unwrap_or(Amount::ZERO)
        };
        // The bits of a float run from coarse to fine, so dropping some rounds to a ratio.
        let rounded = |dropped: u32| {
            let round = |amount: &Amount| Amount((amount.0 as f64).to_bits() >> dropped);
            split(nodes.iter().copied(), MAX_POOLS, |node| {
                of(&node).iter().map(round).collect::<Amounts>()
            })
        };
        let (most, labels) = ((0..capacities.width()).map(most_of).collect(), Vec::new());
        let mut pools =
            Self { of: Vec::new(), members: Vec::new(), most, labels, has_links: false };
        pools.set(
            [0].into_iter().chain(46..64).find_map(rounded).expect("all amounts have one sign"),
        );
        pools
    }

    fn set(&mut self, members: Vec<Vec<NodeId>>) {
        let rows =
            members.iter().filter_map(|pool| pool.last()).max().map_or(0, |last| last.index() + 1);
        self.of.resize(rows, PoolId(0));
        for (pool, nodes) in (0..).zip(&members) {
            nodes.iter().for_each(|node| self.of[node.index()] = PoolId(pool));
        }
        self.members = members;
    }

    pub(crate) fn follow_label(&self, key: &str) -> bool {
        self.labels.iter().any(|own| own == key)
    }

    /// All but that of the links.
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

    /// The site's place in a list of all nodes and then all pools.
    #[inline]
    pub(crate) fn position(&self, site: Site) -> usize {
        match site {
            Site::Node(node) => node.index(),
            Site::Pool(pool) => self.of.len() + pool.index(),
        }
    }
}

/// The nodes by what they have in common, unless that makes more than `most` groups.
fn split<K: Hash + Eq>(
    nodes: impl Iterator<Item = NodeId>,
    most: usize,
    key: impl Fn(NodeId) -> K,
) -> Option<Vec<Vec<NodeId>>> {
    let (mut known, mut groups) = (HashMap::with_hasher(FixedState::default()), Vec::new());
    for node in nodes {
        let group =
            Some(*known.entry(key(node)).or_insert(groups.len())).filter(|&it| it < most)?;
        groups.resize_with(known.len(), Vec::new);
        groups[group].push(node);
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
        nodes.iter().for_each(|&node| counts[pools.of(node).index()] += 1);
        let is_mostly_in = |pool: PoolId| 2 * counts[pool.index()] > pools.members(pool).len();
        let mut class =
            Self { pools: pools.ids().filter(|&p| is_mostly_in(p)).collect(), ..Self::default() };
        let members = class.pools.iter().flat_map(|&pool| pools.members(pool));
        class.without.extend(members.filter(|node| nodes.binary_search(node).is_err()));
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
        capacities.for_each(|capacity| grid.push(&[Amount(capacity)]));
        Pools::new((0..grid.cells().len()).map(NodeId::new).collect(), &grid)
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
