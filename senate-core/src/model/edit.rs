//! Changes to the catalogue of a running senate.

use std::sync::OnceLock;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{
    Amount, Amounts, Catalog, FunctionId, Labels, LinkEntry, LinkId, NodeId, ScenarioError,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeEdit {
    pub(crate) name: CompactString,
    pub(crate) capacity: Amounts,
    /// With `None`, the node keeps the labels that it has.
    pub(crate) labels: Option<Labels>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkEdit {
    pub(crate) ends: [NodeId; 2],
    pub(crate) bandwidth: Amount,
    pub(crate) latency: f64,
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
    pub(crate) fn edit(&mut self, edit: &NodeEdit) -> Result<NodeId, ScenarioError> {
        let node = match self.node(&edit.name) {
            Some(known) => known,
            None => self.add_node(&edit.name, &edit.capacity)?,
        };
        if let Some(labels) = &edit.labels {
            self.set_labels(node, labels.clone());
        }
        self.set_capacity(node, &edit.capacity);
        Ok(node)
    }

    fn add_node(&mut self, name: &str, capacity: &[Amount]) -> Result<NodeId, ScenarioError> {
        let node = NodeId::new(self.nodes.define(name)?);
        self.capacities.push(capacity);
        if !self.topology.links.is_empty() {
            let mut late_nodes = self.topology.late_nodes.as_deref().unwrap_or_default().to_vec();
            late_nodes.push(node);
            self.topology.late_nodes = Some(late_nodes.into());
        }
        Ok(node)
    }

    pub(crate) fn set_labels(&mut self, node: NodeId, labels: Labels) {
        if self.labels.len() <= node.index() {
            self.labels.resize_with(node.index() + 1, Labels::default);
        }
        let own = &mut self.labels[node.index()];
        // The domains of the old labels and of the new ones must be worked out again.
        for key in own.folded_keys().chain(labels.folded_keys()) {
            self.domains.insert(key.clone(), OnceLock::new());
        }
        *own = labels;
    }

    /// Adds the link, or gives a known one this bandwidth and latency.
    pub(crate) fn edit_link(&mut self, edit: &LinkEdit) -> LinkId {
        let [a, b] = edit.ends;
        let capacity = self.as_row(edit.bandwidth);
        let link = match self.link_between(a, b) {
            Some(known) => known,
            None => self.add_link(edit, &capacity),
        };
        self.topology.links[link.index()].latency = edit.latency;
        self.set_capacity(self.link(link).row, &capacity);
        link
    }

    fn add_link(&mut self, edit: &LinkEdit, capacity: &[Amount]) -> LinkId {
        let [a, b] = edit.ends;
        let name = format!("{}~{}", self.node_name(a), self.node_name(b));
        let row = NodeId::new(self.nodes.push_hidden(&name));
        self.capacities.push(capacity);
        self.topology.add(LinkEntry { ends: edit.ends, latency: edit.latency, row })
    }

    fn set_capacity(&mut self, row: NodeId, capacity: &[Amount]) {
        self.capacities.row_mut(row.index()).copy_from_slice(capacity);
        self.pools = OnceLock::new();
        self.when_empty = OnceLock::new();
        self.edition.0 += 1;
    }

    pub(crate) fn add(&mut self, addition: &Addition) -> Result<(), ScenarioError> {
        match addition {
            Addition::Function { name, cost } => {
                self.functions.define(name)?;
                self.costs.push(cost);
                self.float_costs.extend(cost.iter().map(|cost| cost.0 as f64));
            }
            Addition::Service { name, functions } => {
                let service = match self.services.find(name) {
                    Some(known) => known,
                    None => self.services.define(name)?,
                };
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
