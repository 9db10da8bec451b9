//! Nodes of like capacity, which polls price as one, and sets of nodes written in terms of them.

use std::{collections::HashMap, sync::Arc};

use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use super::{Amount, Amounts, Grid, NodeId};

/// A tenant's work in a poll grows with the pools, so there are never more than this.
const MAX_POOLS: usize = 32;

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

/// A partition of the nodes by capacity.
#[derive(Clone, Debug)]
pub(crate) struct Pools {
    of: Vec<PoolId>,
    /// Each in node order.
    members: Vec<Vec<NodeId>>,
    /// The most of each resource on any node.
    pub(crate) most: Amounts,
}

impl Pools {
    /// Compares capacities exactly, or as finely as leaves few enough pools.
    pub(super) fn new(nodes: usize, capacities: &Grid) -> Self {
        let most_of = |resource| (0..nodes).map(|node| capacities.row(node)[resource]).max();
        let most: Amounts =
            (0..capacities.width()).map(|r| most_of(r).unwrap_or(Amount::ZERO)).collect();
        // The bits of a float run from coarse to fine, so dropping some rounds to a ratio.
        let split = |dropped: u32| {
            let mut pools =
                Self { of: Vec::with_capacity(nodes), members: Vec::new(), most: most.clone() };
            let mut known = HashMap::with_hasher(FixedState::default());
            for node in 0..nodes {
                let round = |amount: &Amount| Amount((amount.0 as f64).to_bits() >> dropped);
                let shape: Amounts = capacities.row(node).iter().map(round).collect();
                let pool = *known.entry(shape).or_insert(pools.members.len());
                if pool == MAX_POOLS {
                    return None;
                }
                pools.members.resize_with(known.len(), Vec::new);
                pools.members[pool].push(NodeId::new(node));
                pools.of.push(PoolId(pool as u16));
            }
            Some(pools)
        };
        [0].into_iter().chain(46..64).find_map(split).expect("all amounts have one sign")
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
        Pools::new(grid.cells().len(), &grid)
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
