//! Changes to the catalogue of a running senate.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Amounts, Catalog, FunctionId, Labels, NodeId};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeEdit {
    pub(crate) name: CompactString,
    pub(crate) capacity: Amounts,
    /// `None` keeps those that it has.
    pub(crate) labels: Option<Labels>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Addition {
    Function {
        name: CompactString,
        cost: Amounts,
    },
    /// A new service, or more functions for a known one.
    Service {
        name: CompactString,
        functions: Vec<FunctionId>,
    },
}

/// An error leaves the catalogue as it was.
impl Catalog {
    /// Adds the node, or gives a known one this capacity.
    pub(crate) fn edit(
        &mut self,
        NodeEdit { name, capacity, labels }: &NodeEdit,
    ) -> Result<NodeId, String> {
        let node = match self.nodes.find(name) {
            Some(known) => known,
            None => {
                let node = self.nodes.define(name)?;
                self.capacities.push(capacity);
                if !self.topology.links.is_empty() {
                    let earlier =
                        self.topology.late_nodes.iter().flat_map(|all| all.iter().copied());
                    self.topology.late_nodes = Some(earlier.chain([NodeId::new(node)]).collect());
                }
                node
            }
        };
        labels.iter().for_each(|labels| self.set_labels(NodeId::new(node), labels.clone()));
        self.capacities.row_mut(node).copy_from_slice(capacity);
        self.pools.take();
        self.edition.0 += 1;
        Ok(NodeId::new(node))
    }

    pub(crate) fn add(&mut self, addition: &Addition) -> Result<(), String> {
        match addition {
            Addition::Function { name, cost } => {
                self.functions.define(name)?;
                self.costs.push(cost);
                self.float_costs.extend(cost.iter().map(|cost| cost.0 as f64));
            }
            Addition::Service { name, functions } => {
                let service =
                    self.services.find(name).map_or_else(|| self.services.define(name), Ok)?;
                self.implementations.resize_with(self.services.len(), Vec::new);
                for function in functions {
                    if !self.implementations[service].contains(function) {
                        self.implementations[service].push(*function);
                    }
                }
            }
        }
        self.edition.0 += 1;
        Ok(())
    }
}
