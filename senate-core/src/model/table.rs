//! Utility given as rows, of which the last that matches counts.

use compact_str::CompactString;

use super::{Catalog, Choice, MAX_UTILITY, Names, NodeId, Utility, fold, labels::Selector};

/// A row of a tenant's utility table. What it does not name, it matches.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(crate) service: Option<CompactString>,
    pub(crate) function: Option<CompactString>,
    pub(crate) node: Option<CompactString>,
    pub(crate) labels: Selector,
    pub(crate) value: f64,
    pub(crate) forbids: bool,
}

impl Rule {
    /// A row that gives every placement this value, from 0 to 10^15.
    pub fn worth(value: f64) -> Self {
        Self {
            service: None,
            function: None,
            node: None,
            labels: Selector::default(),
            value,
            forbids: false,
        }
    }

    /// A row that allows no placement, as an exception to earlier rows.
    pub fn forbid() -> Self {
        Self { forbids: true, ..Self::worth(0.0) }
    }

    /// Narrows the row to one service.
    #[must_use]
    pub fn service(self, name: impl AsRef<str>) -> Self {
        Self { service: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to one function.
    #[must_use]
    pub fn function(self, name: impl AsRef<str>) -> Self {
        Self { function: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to one node.
    #[must_use]
    pub fn node(self, name: impl AsRef<str>) -> Self {
        Self { node: Some(name.as_ref().into()), ..self }
    }

    /// Narrows the row to the nodes that have this label, with one of these values.
    #[must_use]
    pub fn label(
        mut self,
        label: impl AsRef<str>,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        self.labels
            .0
            .push((fold(label.as_ref()), values.into_iter().map(|it| fold(it.as_ref())).collect()));
        self
    }
}

const ANY: u32 = u32::MAX;
/// Keeps the longest bundle within `MAX_UTILITY`.
pub(crate) const MAX_VALUE: f64 = MAX_UTILITY / 1000.0;

#[derive(Debug)]
struct Row {
    /// Node, service and function.
    key: [u32; 3],
    position: u32,
    /// Negative if it forbids, since tables are large.
    value: f64,
}

#[derive(Debug)]
pub(crate) struct Table {
    /// Sorted by key, with only the last row of each.
    rows: Vec<Row>,
    /// Each pattern of omitted names that occurs, as a mask to lay over a key.
    patterns: Vec<[u32; 3]>,
    /// The rows that ask for labels, in their order.
    labelled: Box<[(Row, Selector)]>,
}

impl Table {
    pub(crate) fn new(rules: &[Rule], catalog: &Catalog) -> Result<Self, String> {
        let mut table = Self {
            rows: Vec::with_capacity(rules.len()),
            patterns: Vec::new(),
            labelled: Box::default(),
        };
        let mut labelled = Vec::new();
        for (position, rule) in rules.iter().enumerate() {
            let key =
                key_of(rule, catalog).map_err(|why| format!("row {}: {why}", position + 1))?;
            let row = Row {
                key,
                position: position as u32,
                value: if rule.forbids { -1.0 } else { rule.value.abs() },
            };
            if !rule.labels.0.is_empty() {
                labelled.push((row, rule.labels.clone()));
                continue;
            }
            let pattern = key.map(|id| if id == ANY { ANY } else { 0 });
            if !table.patterns.contains(&pattern) {
                table.patterns.push(pattern);
            }
            table.rows.push(row);
        }
        table.rows.sort_unstable_by_key(|row| (row.key, std::cmp::Reverse(row.position)));
        table.rows.dedup_by_key(|row| row.key);
        Ok(Self { labelled: labelled.into(), ..table })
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

    pub(crate) fn has_row_for_all_nodes(&self) -> bool {
        self.rows.last().is_some_and(|row| row.key[0] == ANY)
    }

    /// The nodes that any row may match, in order, unless one is for all nodes.
    pub(crate) fn matched_nodes(&self, catalog: &Catalog) -> Option<Vec<NodeId>> {
        (!self.has_row_for_all_nodes()).then_some(())?;
        let labelled = self.selectors().flat_map(|selector| selector.candidates(catalog));
        let mut nodes: Vec<_> =
            self.rows.iter().map(|row| NodeId(row.key[0])).chain(labelled).collect();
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
        let name = |names: &Names, id: u32| (id != ANY).then(|| names.name(id as usize).into());
        let labelled = self.labelled.iter().map(|(row, labels)| (row, labels.clone()));
        let mut rows: Vec<_> =
            self.rows.iter().map(|row| (row, Selector::default())).chain(labelled).collect();
        rows.sort_unstable_by_key(|(row, _)| row.position);
        let rule = |(&Row { key: [node, service, function], value, .. }, labels)| Rule {
            labels,
            service: name(&catalog.services, service),
            function: name(&catalog.functions, function),
            node: name(&catalog.nodes, node),
            value: value.max(0.0),
            forbids: value < 0.0,
        };
        rows.into_iter().map(rule).collect()
    }
}

fn key_of(rule: &Rule, catalog: &Catalog) -> Result<[u32; 3], String> {
    let id = |names: &Names, name: &Option<CompactString>| match name {
        Some(name) => names.resolve(name).map(|index| index as u32),
        None => Ok(ANY),
    };
    match rule.value {
        value if !value.is_finite() => Err(format!("the value {value} is not finite")),
        value if value < 0.0 => Err(format!("the value {value} is negative")),
        value if value > MAX_VALUE => {
            Err(format!("the value {value:e} is above the limit of 10^15"))
        }
        _ => Ok([
            id(&catalog.nodes, &rule.node)?,
            id(&catalog.services, &rule.service)?,
            id(&catalog.functions, &rule.function)?,
        ]),
    }
}

impl Utility for Table {
    fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        let wanted = choice.placement;
        let matches = self.patterns.iter().filter_map(|[node, service, function]| {
            let key =
                [wanted.node.0 | node, wanted.service.0 | service, wanted.function.0 | function];
            self.rows.binary_search_by_key(&key, |row| row.key).ok().map(|at| &self.rows[at])
        });
        let ids = [wanted.node.0, wanted.service.0, wanted.function.0];
        let labelled = self.labelled.iter().rfind(|(row, labels)| {
            row.key.iter().zip(ids).all(|(&own, id)| own == ANY || own == id)
                && labels.matches(choice.catalog, wanted.node)
        });
        matches
            .chain(labelled.map(|(row, _)| row))
            .max_by_key(|row| row.position)
            .map(|row| row.value)
            .filter(|&value| value >= 0.0)
    }

    fn is_additive(&self) -> bool {
        true
    }

    fn nodes(&self) -> Option<Vec<NodeId>> {
        let (nodes, any) = self.named_nodes();
        (!any).then_some(nodes)
    }
}
