//! What tenants demand of the labels of their nodes.

use compact_str::CompactString;

use super::{Catalog, NodeId, Placement};

/// The nodes that have each of some labels, with one of its values. All are folded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Selector(pub(crate) Vec<(CompactString, Vec<CompactString>)>);

impl Selector {
    /// Some nodes, perhaps with repeats, among which are all that match.
    pub(crate) fn candidates(&self, catalog: &Catalog) -> Vec<NodeId> {
        // A node must match every label, so the nodes that match the rarest one are enough.
        let rarest = self.0.iter().min_by_key(|(key, values)| {
            values.iter().map(|value| catalog.nodes_with_label(key, value).len()).sum::<usize>()
        });
        let mut nodes = Vec::new();
        if let Some((key, values)) = rarest {
            for value in values {
                nodes.extend_from_slice(catalog.nodes_with_label(key, value));
            }
        }
        nodes
    }

    pub(crate) fn matches(&self, catalog: &Catalog, node: NodeId) -> bool {
        self.0.iter().all(|(key, values)| {
            catalog
                .folded_label(node, key)
                .is_some_and(|own| values.iter().any(|value| value == own))
        })
    }
}

/// `distinct_by` and `same_by`, folded. They hold whatever the order of the placements.
#[derive(Clone, Debug, Default)]
pub(crate) struct LabelLimits {
    pub(crate) distinct_by: Option<CompactString>,
    pub(crate) same_by: Option<CompactString>,
}

impl LabelLimits {
    pub(crate) fn keys(&self) -> impl Iterator<Item = &CompactString> {
        self.distinct_by.iter().chain(&self.same_by)
    }

    pub(crate) fn allow(&self, catalog: &Catalog, node: NodeId, placed: &[Placement]) -> bool {
        let Some(first) = placed.first() else { return true };
        if let Some(key) = &self.distinct_by
            && let Some(domains) = catalog.domains(key)
            && placed.iter().any(|other| domains.of(other.node) == domains.of(node))
        {
            return false;
        }
        let Some(key) = &self.same_by else { return true };
        catalog.domains(key).is_some_and(|domains| domains.of(first.node) == domains.of(node))
    }

    /// Whether one node will do for the other.
    pub(crate) fn are_alike(&self, catalog: &Catalog, a: NodeId, b: NodeId) -> bool {
        self.keys().all(|key| catalog.folded_label(a, key) == catalog.folded_label(b, key))
    }
}
