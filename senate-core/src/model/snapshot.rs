//! A catalogue as a message: the edits that would make it.

use std::sync::Arc;

use compact_str::CompactString;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Addition, Catalog, Edition, LinkEdit, LinkEntry, Names, NodeEdit, NodeId};

#[derive(Serialize, Deserialize)]
enum RowEdit {
    Node(NodeEdit),
    Link(LinkEdit),
}

#[derive(Serialize, Deserialize)]
struct CatalogEdits {
    edition: Edition,
    resources: Vec<Arc<str>>,
    telling_labels: Vec<CompactString>,
    rows: Vec<RowEdit>,
    additions: Vec<Addition>,
}

impl Serialize for Catalog {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        CatalogEdits::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Catalog {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        CatalogEdits::deserialize(deserializer)?
            .rebuild()
            .ok_or_else(|| D::Error::custom("the catalogue is unsound"))
    }
}

impl CatalogEdits {
    fn of(catalog: &Catalog) -> Self {
        let mut additions = Vec::new();
        for function in catalog.functions() {
            let name = catalog.function_name(function).into();
            additions.push(Addition::Function { name, cost: catalog.cost(function).into() });
        }
        for service in catalog.services() {
            let name = catalog.service_name(service).into();
            let functions = catalog.implementations(service).into();
            additions.push(Addition::Service { name, functions });
        }
        Self {
            edition: catalog.edition,
            resources: catalog.resources.all().into(),
            telling_labels: catalog.telling_labels.clone(),
            rows: catalog.rows().map(|row| RowEdit::of(catalog, row)).collect(),
            additions,
        }
    }

    /// The edits come from another process, so each is checked before it is made.
    fn rebuild(self) -> Option<Catalog> {
        let width = self.resources.len();
        let mut resources = Names::new("resource");
        for name in &self.resources {
            resources.define(name).ok()?;
        }
        let mut catalog = Catalog::new(resources);
        catalog.telling_labels = self.telling_labels;
        for row in &self.rows {
            let is_node =
                |end: &NodeId| end.index() < catalog.nodes.len() && !catalog.is_link(*end);
            match row {
                RowEdit::Node(edit) if edit.capacity.len() == width => {
                    catalog.edit(edit).ok()?;
                }
                RowEdit::Link(edit) if width > 0 && edit.ends.iter().all(is_node) => {
                    catalog.edit_link(edit);
                }
                _ => return None,
            }
        }
        for addition in &self.additions {
            let is_sound = match addition {
                Addition::Function { cost, .. } => cost.len() == width,
                Addition::Service { functions, .. } => {
                    functions.iter().all(|function| function.index() < catalog.functions.len())
                }
            };
            if !is_sound {
                return None;
            }
            catalog.add(addition).ok()?;
        }
        catalog.edition = self.edition;
        Some(catalog)
    }
}

impl RowEdit {
    fn of(catalog: &Catalog, row: NodeId) -> Self {
        let capacity = catalog.capacity(row);
        if let Some(link) = catalog.link_in_row(row) {
            let &LinkEntry { ends, latency, .. } = catalog.link(link);
            return Self::Link(LinkEdit { ends, bandwidth: capacity[0], latency });
        }
        Self::Node(NodeEdit {
            name: catalog.node_name(row).into(),
            capacity: capacity.into(),
            labels: catalog.labels.get(row.index()).cloned(),
        })
    }
}
