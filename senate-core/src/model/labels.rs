//! What nodes are, beside what they have. Like names, labels match whatever their letter case.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{FastMap, NodeId, ScenarioError, ScenarioErrorKind::RepeatedName, fold};

/// One node's labels.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Labels(Vec<Label>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Label {
    key: CompactString,
    value: CompactString,
    /// The key and the value before they were folded.
    spelt: [CompactString; 2],
}

impl Labels {
    pub(crate) fn new(given: &[(CompactString, CompactString)]) -> Result<Self, ScenarioError> {
        let mut labels = Self::default();
        for (key, value) in given {
            if key.trim().is_empty() {
                return Err(ScenarioError::new("a label has an empty name"));
            }
            if labels.folded(&fold(key)).is_some() {
                let why = format!("label {key:?} is repeated");
                return Err(ScenarioError::of_kind(RepeatedName, why));
            }
            let spelt = [key.trim().into(), value.trim().into()];
            labels.0.push(Label { key: fold(key), value: fold(value), spelt });
        }
        Ok(labels)
    }

    /// The folded value for a folded key.
    #[inline]
    pub(crate) fn folded(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|label| label.key == key).map(|label| &*label.value)
    }

    /// The value as it was written, for a folded key.
    pub(super) fn spelling(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|label| label.key == key).map(|label| &*label.spelt[1])
    }

    /// Each key and its value, as they were written.
    pub(super) fn spellings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|Label { spelt: [key, value], .. }| (&**key, &**value))
    }

    pub(super) fn folded_keys(&self) -> impl Iterator<Item = &CompactString> {
        self.0.iter().map(|label| &label.key)
    }
}

/// The nodes, grouped by their value of one label. Each group is a domain, such as one zone.
#[derive(Clone, Debug)]
pub(crate) struct Domains {
    /// For each row, a position in `members`, or `NO_DOMAIN`.
    of: Vec<u32>,
    /// The nodes of each domain, in order.
    pub(crate) members: Vec<Vec<NodeId>>,
    by_value: FastMap<CompactString, u32>,
}

const NO_DOMAIN: u32 = u32::MAX;

impl Domains {
    /// `labels` has those of each row, and `key` is folded.
    pub(super) fn new(labels: &[Labels], key: &str) -> Self {
        let mut of = vec![NO_DOMAIN; labels.len()];
        let mut members: Vec<Vec<NodeId>> = Vec::new();
        let mut by_value = FastMap::default();
        for (row, labels) in labels.iter().enumerate() {
            let Some(value) = labels.folded(key) else { continue };
            let domain = *by_value.entry(value.into()).or_insert(members.len() as u32);
            members.resize_with(by_value.len(), Vec::new);
            members[domain as usize].push(NodeId::new(row));
            of[row] = domain;
        }
        Self { of, members, by_value }
    }

    #[inline]
    pub(crate) fn of(&self, node: NodeId) -> Option<usize> {
        let domain = *self.of.get(node.index())?;
        (domain != NO_DOMAIN).then_some(domain as usize)
    }

    pub(super) fn nodes_with(&self, value: &str) -> &[NodeId] {
        self.by_value.get(value).map_or(&[], |&domain| &self.members[domain as usize])
    }
}
