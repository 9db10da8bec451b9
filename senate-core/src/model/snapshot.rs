//! A catalogue as a message: the edits that would make it.

use std::sync::Arc;

use compact_str::CompactString;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Addition, Catalog, Edition, LinkEdit, LinkEntry, Names, NodeEdit, NodeId};

#[derive(Serialize, Deserialize)]
enum Row {
    Node(NodeEdit),
    Link(LinkEdit),
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    edition: Edition,
    resources: Vec<Arc<str>>,
    telling_labels: Vec<CompactString>,
    rows: Vec<Row>,
    additions: Vec<Addition>,
}

impl Serialize for Catalog {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let row = |row: NodeId| match self.link_in_row(row).map(|link| self.link(link)) {
            Some(&LinkEntry { ends, latency, .. }) => {
                Row::Link(LinkEdit { ends, bandwidth: self.capacity(row)[0], latency })
            }
            None => Row::Node(NodeEdit {
                name: self.node_name(row).into(),
                capacity: self.capacity(row).into(),
                labels: self.labels.get(row.index()).cloned(),
            }),
        };
        let functions = self.functions().map(|it| Addition::Function {
            name: self.function_name(it).into(),
            cost: self.cost(it).into(),
        });
        let services = self.services().map(|it| Addition::Service {
            name: self.service_name(it).into(),
            functions: self.implementations(it).into(),
        });
        let snapshot = Snapshot {
            edition: self.edition,
            resources: self.resources.all().into(),
            telling_labels: self.telling_labels.clone(),
            rows: self.rows().map(row).collect(),
            additions: functions.chain(services).collect(),
        };
        snapshot.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Catalog {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Snapshot::deserialize(deserializer)?
            .rebuild()
            .ok_or_else(|| D::Error::custom("the catalogue is unsound"))
    }
}

impl Snapshot {
    fn rebuild(self) -> Option<Catalog> {
        let (mut resources, width) = (Names::new("resource"), self.resources.len());
        self.resources.iter().try_for_each(|name| resources.define(name).map(drop)).ok()?;
        let mut catalog =
            Catalog { telling_labels: self.telling_labels, ..Catalog::new(resources) };
        for row in &self.rows {
            let is_node =
                |end: &NodeId| end.index() < catalog.nodes.len() && !catalog.is_link(*end);
            match row {
                Row::Node(edit) if edit.capacity.len() == width => _ = catalog.edit(edit).ok()?,
                Row::Link(edit) if width > 0 && edit.ends.iter().all(is_node) => {
                    _ = catalog.edit_link(edit)
                }
                _ => return None,
            }
        }
        for addition in &self.additions {
            let is_sound = match addition {
                Addition::Function { cost, .. } => cost.len() == width,
                Addition::Service { functions, .. } => {
                    functions.iter().all(|it| it.index() < catalog.functions.len())
                }
            };
            is_sound.then(|| catalog.add(addition))?.ok()?;
        }
        Some(Catalog { edition: self.edition, ..catalog })
    }
}
