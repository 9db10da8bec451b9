//! What nodes are, beside what they have. Like names, labels match whatever their letter case.

use std::{collections::BTreeMap, sync::OnceLock};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Catalog, NodeId, Placement, fold};

/// One node's labels.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Labels(Vec<Label>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Label {
    key: CompactString,
    value: CompactString,
    /// The same, as they were written.
    spelt: [CompactString; 2],
}

impl Labels {
    pub(crate) fn new(given: &[(CompactString, CompactString)]) -> Result<Self, String> {
        let mut labels = Self::default();
        for (key, value) in given {
            if key.trim().is_empty() {
                return Err("a label has an empty name".into());
            }
            if labels.folded(&fold(key)).is_some() {
                return Err(format!("label {key:?} is repeated"));
            }
            labels.0.push(Label {
                key: fold(key),
                value: fold(value),
                spelt: [key, value].map(|it| it.trim().into()),
            });
        }
        Ok(labels)
    }

    /// Both the key and the value are folded.
    #[inline]
    pub(crate) fn folded(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|label| label.key == key).map(|label| &*label.value)
    }
}

/// One label over all nodes.
#[derive(Clone, Debug)]
pub(crate) struct Domains {
    /// By row: a position in `members`, or `u32::MAX`.
    of: Vec<u32>,
    /// The nodes that have each value, in order.
    pub(crate) members: Vec<Vec<NodeId>>,
    by_value: BTreeMap<CompactString, u32>,
}

impl Domains {
    fn new(catalog: &Catalog, key: &str) -> Self {
        let (mut of, mut members, mut by_value) =
            (vec![u32::MAX; catalog.labels.len()], Vec::new(), BTreeMap::new());
        for (node, value) in
            catalog.nodes().filter_map(|node| Some((node, catalog.folded_label(node, key)?)))
        {
            let domain = *by_value.entry(value.into()).or_insert(members.len() as u32);
            members.resize_with(by_value.len(), Vec::new);
            members[domain as usize].push(node);
            of[node.index()] = domain;
        }
        Self { of, members, by_value }
    }

    #[inline]
    pub(crate) fn of(&self, node: NodeId) -> Option<usize> {
        self.of
            .get(node.index())
            .filter(|&&domain| domain != u32::MAX)
            .map(|&domain| domain as usize)
    }

    fn with(&self, value: &str) -> &[NodeId] {
        self.by_value.get(value).map_or(&[], |&domain| &self.members[domain as usize])
    }
}

/// The nodes that have each of some labels, with one of its values. All are folded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Selector(pub(crate) Vec<(CompactString, Vec<CompactString>)>);

impl Selector {
    /// Some nodes, perhaps with repeats, among which are all that match.
    pub(crate) fn candidates(&self, catalog: &Catalog) -> impl Iterator<Item = NodeId> {
        let lists = self.0.iter().map(|(key, values)| {
            values.iter().filter_map(|value| Some(catalog.domains(key)?.with(value)))
        });
        lists
            .min_by_key(|lists| lists.clone().map(<[_]>::len).sum::<usize>())
            .into_iter()
            .flatten()
            .flatten()
            .copied()
    }

    pub(crate) fn matches(&self, catalog: &Catalog, node: NodeId) -> bool {
        self.0.iter().all(|(key, values)| {
            catalog.folded_label(node, key).is_some_and(|own| values.iter().any(|it| it == own))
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
        let alike = |key: &str, placed: &[Placement]| {
            let Some(domains) = catalog.domains(key).filter(|_| !placed.is_empty()) else {
                return 0;
            };
            placed.iter().filter(|other| domains.of(other.node) == domains.of(node)).count()
        };
        let first = &placed[..placed.len().min(1)];
        self.distinct_by.iter().all(|key| alike(key, placed) == 0)
            && self.same_by.iter().all(|key| alike(key, first) == first.len())
    }

    /// Whether one node will do for the other.
    pub(crate) fn are_alike(&self, catalog: &Catalog, a: NodeId, b: NodeId) -> bool {
        self.keys().all(|key| catalog.folded_label(a, key) == catalog.folded_label(b, key))
    }
}

impl Catalog {
    /// The value of one of a node's labels.
    pub fn label(&self, node: NodeId, label: &str) -> Option<&str> {
        let key = fold(label);
        self.labels.get(node.index())?.0.iter().find(|it| it.key == key).map(|it| &*it.spelt[1])
    }

    /// A node's labels, each with its value.
    pub fn labels(&self, node: NodeId) -> impl Iterator<Item = (&str, &str)> {
        let labels = self.labels.get(node.index()).into_iter().flat_map(|labels| &labels.0);
        labels.map(|Label { spelt: [key, value], .. }| (&**key, &**value))
    }

    #[inline]
    pub(crate) fn folded_label(&self, node: NodeId, key: &str) -> Option<&str> {
        self.labels.get(node.index())?.folded(key)
    }

    /// `None` if no node has ever had the label.
    #[inline]
    pub(crate) fn domains(&self, key: &str) -> Option<&Domains> {
        Some(self.domains.get(key)?.get_or_init(|| Domains::new(self, key)))
    }

    pub(crate) fn set_labels(&mut self, node: NodeId, labels: Labels) {
        let old = self.labels.get(node.index()).into_iter().flat_map(|old| &old.0);
        self.domains.extend(old.chain(&labels.0).map(|label| (label.key.clone(), OnceLock::new())));
        self.labels.resize_with(self.labels.len().max(node.index() + 1), Labels::default);
        self.labels[node.index()] = labels;
    }
}
