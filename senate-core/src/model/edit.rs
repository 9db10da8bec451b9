//! Changes to the catalogue of a running senate.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Amounts, Catalog, NodeId};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeEdit {
    pub(crate) name: CompactString,
    pub(crate) capacity: Amounts,
}

impl Catalog {
    /// Adds the node, or gives a known one this capacity.
    pub(crate) fn edit(
        &mut self,
        NodeEdit { name, capacity }: &NodeEdit,
    ) -> Result<NodeId, String> {
        let node = self.nodes.find(name).map(Ok).unwrap_or_else(|| {
            self.nodes.define(name).inspect(|_| self.capacities.push(capacity))
        })?;
        self.capacities.row_mut(node).copy_from_slice(capacity);
        self.pools.take();
        Ok(NodeId::new(node))
    }
}
