//! Selectors of labels and terms of pod affinity, as a manifest writes them. `matching` gives them meaning.

use std::collections::BTreeMap;

use anyhow::Result;

use super::fields::Fields;
use crate::import::remarks::Remarks;

pub(super) type LabelMap = BTreeMap<String, String>;

/// An item of `matchExpressions` or `matchFields`.
pub(super) struct MatchExpression {
    pub(super) key: String,
    pub(super) operator: String,
    pub(super) values: Vec<String>,
}

impl MatchExpression {
    pub(super) fn read_list(
        parent: &mut Fields,
        key: &str,
        remarks: &mut Remarks,
    ) -> Result<Vec<Self>> {
        let mut expressions = Vec::new();
        for mut fields in parent.tables(key)? {
            expressions.push(Self {
                key: fields.take("key")?,
                operator: fields.take("operator")?,
                values: fields.take("values")?,
            });
            fields.warn_of_unknown(&[], remarks);
        }
        Ok(expressions)
    }
}

pub(super) struct NodeSelectorTerm {
    pub(super) on_labels: Vec<MatchExpression>,
    pub(super) on_fields: Vec<MatchExpression>,
}

impl NodeSelectorTerm {
    pub(super) fn read(mut fields: Fields, remarks: &mut Remarks) -> Result<Self> {
        let on_labels = MatchExpression::read_list(&mut fields, "matchExpressions", remarks)?;
        let on_fields = MatchExpression::read_list(&mut fields, "matchFields", remarks)?;
        fields.warn_of_unknown(&[], remarks);
        Ok(Self { on_labels, on_fields })
    }
}

pub(super) struct LabelSelector {
    pub(super) labels: LabelMap,
    pub(super) expressions: Vec<MatchExpression>,
}

impl LabelSelector {
    /// A missing selector picks nothing, while an empty one picks everything.
    fn read(parent: &mut Fields, key: &str, remarks: &mut Remarks) -> Result<Option<Self>> {
        let Some(mut fields) = parent.optional_table(key)? else { return Ok(None) };
        let labels = fields.take("matchLabels")?;
        let expressions = MatchExpression::read_list(&mut fields, "matchExpressions", remarks)?;
        fields.warn_of_unknown(&[], remarks);
        Ok(Some(Self { labels, expressions }))
    }
}

pub(super) struct PodAffinityTerm {
    pub(super) topology_key: String,
    pub(super) label_selector: Option<LabelSelector>,
    pub(super) match_label_keys: Vec<String>,
    pub(super) mismatch_label_keys: Vec<String>,
    pub(super) namespaces: Vec<String>,
    pub(super) namespace_selector: Option<LabelSelector>,
}

impl PodAffinityTerm {
    pub(super) fn read(mut fields: Fields, remarks: &mut Remarks) -> Result<Self> {
        let term = Self {
            topology_key: fields.take("topologyKey")?,
            label_selector: LabelSelector::read(&mut fields, "labelSelector", remarks)?,
            match_label_keys: fields.take("matchLabelKeys")?,
            mismatch_label_keys: fields.take("mismatchLabelKeys")?,
            namespaces: fields.take("namespaces")?,
            namespace_selector: LabelSelector::read(&mut fields, "namespaceSelector", remarks)?,
        };
        fields.warn_of_unknown(&[], remarks);
        Ok(term)
    }
}
