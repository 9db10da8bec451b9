//! The nodes that tenants wait for because they lack room.

use crate::model::{Catalog, NodeClass, NodeId};

/// Counts the needs that may use each node. A need that names a whole pool costs one step.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct WantedNodes {
    by_pool: Vec<i32>,
    /// What each node's count differs by from its pool's.
    by_node: Vec<i32>,
    /// It rises with every change.
    version: u64,
}

impl WantedNodes {
    pub(super) fn add(&mut self, hosts: &NodeClass, catalog: &Catalog) {
        self.count(hosts, 1, catalog);
    }

    pub(super) fn remove(&mut self, hosts: &NodeClass, catalog: &Catalog) {
        self.count(hosts, -1, catalog);
    }

    fn count(&mut self, hosts: &NodeClass, change: i32, catalog: &Catalog) {
        let pools = catalog.pools();
        self.version += 1;
        self.by_pool.resize(pools.len(), 0);
        self.by_node.resize(catalog.nodes.len(), 0);
        for pool in &hosts.pools {
            self.by_pool[pool.index()] += change;
        }
        for node in &hosts.with {
            self.by_node[node.index()] += change;
        }
        for &node in &hosts.without {
            if hosts.pools.binary_search(&pools.of(node)).is_ok() {
                self.by_node[node.index()] -= change;
            }
        }
    }

    pub(super) fn version(&self) -> u64 {
        self.version
    }

    pub(super) fn contains(&self, node: NodeId, catalog: &Catalog) -> bool {
        let of_pool = self.by_pool.get(catalog.pools().of(node).index()).unwrap_or(&0);
        let of_node = self.by_node.get(node.index()).unwrap_or(&0);
        of_pool + of_node > 0
    }
}
