//! Utility given as rows, of which the last that matches counts.

use compact_str::CompactString;

use super::{
    Catalog, Choice, MAX_UTILITY, Names, NodeId, OwnCode, Rule, ScenarioError, Selector, ServiceId,
    Utility,
};

/// The id that stands for a name that a row omits.
const ANY: u32 = u32::MAX;
/// Keeps the longest bundle within `MAX_UTILITY`.
pub(crate) const MAX_VALUE: f64 = MAX_UTILITY / 1000.0;

#[derive(Debug)]
struct UtilityRow {
    /// The ids of its node, service and function.
    key: [u32; 3],
    /// Its place among the tenant's rules.
    position: u32,
    /// A row that forbids has a negative value. A flag would make large tables a third larger.
    value: f64,
}

#[derive(Debug)]
pub(crate) struct Table {
    /// Sorted by key, with only the last row of each.
    rows: Vec<UtilityRow>,
    /// Each pattern of omitted names that occurs, as a mask to lay over a key.
    patterns: Vec<[u32; 3]>,
    /// The rows that ask for labels, in their order.
    labelled: Box<[(UtilityRow, Selector)]>,
}

impl Table {
    pub(crate) fn new(rules: &[Rule], catalog: &Catalog) -> Result<Self, ScenarioError> {
        let mut rows = Vec::with_capacity(rules.len());
        let mut patterns = Vec::new();
        let mut labelled = Vec::new();
        for (position, rule) in (0..).zip(rules) {
            let number = position + 1;
            let key = key_of(rule, catalog)
                .map_err(|error| error.prefixed(&format_args!("row {number}")).under(&number))?;
            let value = if rule.forbids { -1.0 } else { rule.value.abs() };
            let row = UtilityRow { key, position, value };
            if !rule.labels.0.is_empty() {
                labelled.push((row, rule.labels.clone()));
                continue;
            }
            let pattern = key.map(|id| if id == ANY { ANY } else { 0 });
            if !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
            rows.push(row);
        }
        rows.sort_unstable_by_key(|row| (row.key, std::cmp::Reverse(row.position)));
        rows.dedup_by_key(|row| row.key);
        Ok(Self { rows, patterns, labelled: labelled.into() })
    }

    /// The nodes that rows name, in order, and whether any row is for all nodes.
    pub(crate) fn named_nodes(&self) -> (Vec<NodeId>, bool) {
        let mut nodes: Vec<_> = self.rows.iter().map(|row| NodeId(row.key[0])).collect();
        if !self.labelled.is_empty() {
            nodes.extend(self.labelled.iter().map(|(row, _)| NodeId(row.key[0])));
            nodes.sort_unstable();
        }
        nodes.dedup();
        let any = nodes.pop_if(|last| last.0 == ANY).is_some();
        (nodes, any)
    }

    /// The nodes that rows allow for this service, in order. `None` if a row for it names no node, or if no
    /// row tells services apart.
    pub(crate) fn nodes_named_for(&self, service: ServiceId) -> Option<Vec<NodeId>> {
        if !self.labelled.is_empty() || self.patterns.iter().all(|pattern| pattern[1] == ANY) {
            return None;
        }
        let mut nodes = Vec::new();
        for &UtilityRow { key: [node, own_service, _], value, .. } in &self.rows {
            if value >= 0.0 && (own_service == ANY || own_service == service.0) {
                nodes.push(NodeId(node));
            }
        }
        nodes.dedup();
        (nodes.last() != Some(&NodeId(ANY))).then_some(nodes)
    }

    pub(crate) fn has_row_for_all_nodes(&self) -> bool {
        self.rows.last().is_some_and(|row| row.key[0] == ANY)
    }

    /// The nodes that any row may match, in order, unless one is for all nodes.
    pub(crate) fn matched_nodes(&self, catalog: &Catalog) -> Option<Vec<NodeId>> {
        if self.has_row_for_all_nodes() {
            return None;
        }
        let mut nodes: Vec<_> = self.rows.iter().map(|row| NodeId(row.key[0])).collect();
        for selector in self.selectors() {
            nodes.append(&mut selector.candidates(catalog));
        }
        nodes.sort_unstable();
        nodes.dedup();
        Some(nodes)
    }

    pub(crate) fn forbids(&self) -> bool {
        self.rows.iter().any(|row| row.value < 0.0)
    }

    pub(crate) fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.labelled.iter().map(|(_, selector)| selector)
    }

    /// Rules that make this table.
    pub(crate) fn rules(&self, catalog: &Catalog) -> Vec<Rule> {
        let mut by_position = Vec::new();
        let mut add = |row: &UtilityRow, labels: Selector| {
            let position = row.position as usize;
            if by_position.len() <= position {
                by_position.resize(position + 1, None);
            }
            by_position[position] = Some(row.to_rule(labels, catalog));
        };
        for row in &self.rows {
            add(row, Selector::default());
        }
        for (row, labels) in &self.labelled {
            add(row, labels.clone());
        }
        // A row that a later one replaced has left a gap.
        by_position.into_iter().flatten().collect()
    }
}

impl UtilityRow {
    fn to_rule(&self, labels: Selector, catalog: &Catalog) -> Rule {
        let name = |names: &Names, id: u32| (id != ANY).then(|| names.name(id as usize).into());
        let [node, service, function] = self.key;
        Rule {
            labels,
            service: name(&catalog.services, service),
            function: name(&catalog.functions, function),
            node: name(&catalog.nodes, node),
            value: self.value.max(0.0),
            forbids: self.value < 0.0,
        }
    }

    fn matches(&self, ids: [u32; 3]) -> bool {
        self.key.iter().zip(ids).all(|(&own, id)| own == ANY || own == id)
    }
}

fn key_of(rule: &Rule, catalog: &Catalog) -> Result<[u32; 3], ScenarioError> {
    let id = |names: &Names, name: &Option<CompactString>| match name {
        Some(name) => names.resolve(name).map(|index| index as u32),
        None => Ok(ANY),
    };
    let value = rule.value;
    if !value.is_finite() {
        return Err(ScenarioError::new(format!("the value {value} is not finite")));
    }
    if value < 0.0 {
        return Err(ScenarioError::new(format!("the value {value} is negative")));
    }
    if value > MAX_VALUE {
        return Err(ScenarioError::new(format!("the value {value:e} is above the limit of 10^15")));
    }
    Ok([
        id(&catalog.nodes, &rule.node)?,
        id(&catalog.services, &rule.service)?,
        id(&catalog.functions, &rule.function)?,
    ])
}

impl Utility for Table {
    fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        let wanted = choice.placement;
        let ids = [wanted.node.0, wanted.service.0, wanted.function.0];
        let labelled = self
            .labelled
            .iter()
            .rfind(|(row, labels)| row.matches(ids) && labels.matches(choice.catalog, wanted.node));
        let mut last_match = labelled.map(|(row, _)| row);
        for mask in &self.patterns {
            let key = [ids[0] | mask[0], ids[1] | mask[1], ids[2] | mask[2]];
            let Ok(found) = self.rows.binary_search_by_key(&key, |row| row.key) else { continue };
            let row = &self.rows[found];
            if last_match.is_none_or(|last| last.position < row.position) {
                last_match = Some(row);
            }
        }
        let value = last_match?.value;
        (value >= 0.0).then_some(value)
    }

    fn is_additive(&self) -> bool {
        true
    }

    fn is_builtin(&self, _: OwnCode) -> bool {
        true
    }

    fn nodes(&self) -> Option<Vec<NodeId>> {
        let (nodes, any) = self.named_nodes();
        (!any).then_some(nodes)
    }
}
