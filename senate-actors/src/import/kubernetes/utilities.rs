//! Turns what pods say of nodes into short tables of utility.
//!
//! Where a pod tells only a few nodes from the rest, its rows name those nodes. The rows of other pods name
//! classes. A class is a set of nodes that none of these pods tells apart, and its number is a label.

use std::collections::{BTreeMap, HashMap};

use senate_core::Rule;

use super::{matching::NodeRules, node::ClusterNode};

pub(super) const CLASS_LABEL: &str = "senate/class";
/// A table names at most this many nodes.
const MAX_NAMED_NODES: usize = 8;

/// What `NodeRules::score` gives.
type NodeScore = Option<u16>;

/// A pod is worth 1, and up to a tenth more where it prefers to be. So a seat matters more than its place.
fn rule(score: NodeScore) -> Rule {
    match score {
        Some(score) => Rule::worth(f64::from(10_000 + score) / 10_000.0),
        None => Rule::forbid(),
    }
}

pub(super) struct UtilityTables<'a> {
    /// Each node's class, if any row asks for one.
    pub(super) classes: Option<Vec<usize>>,
    rows: BTreeMap<&'a NodeRules, Vec<Rule>>,
}

impl<'a> UtilityTables<'a> {
    pub(super) fn new(nodes: &[ClusterNode], all_rules: &[&'a NodeRules]) -> Self {
        let mut rows = BTreeMap::new();
        for &rules in all_rules {
            rows.insert(rules, Vec::new());
        }
        let mut classes = vec![0; nodes.len()];
        let mut needing_classes = Vec::new();
        for (&rules, rows) in &mut rows {
            let scores: Vec<_> = nodes.iter().map(|node| rules.score(node)).collect();
            if let Some(by_name) = rows_by_name(nodes, &scores) {
                *rows = by_name;
            } else {
                split_classes(&mut classes, &scores);
                needing_classes.push(rules);
            }
        }
        if needing_classes.is_empty() {
            return Self { classes: None, rows };
        }
        // Classes are numbered in the order of their first nodes.
        let mut examples = Vec::new();
        for (node, &class) in nodes.iter().zip(&classes) {
            if class == examples.len() {
                examples.push(node);
            }
        }
        for rules in needing_classes {
            rows.insert(rules, rows_by_class(rules, &examples));
        }
        Self { classes: Some(classes), rows }
    }

    pub(super) fn rows(&self, rules: &NodeRules) -> &[Rule] {
        self.rows.get(rules).map_or(&[], Vec::as_slice)
    }
}

/// A row for the most common score and one for each node that differs, if that makes a short table.
fn rows_by_name(nodes: &[ClusterNode], scores: &[NodeScore]) -> Option<Vec<Rule>> {
    let mut counts = BTreeMap::<NodeScore, usize>::new();
    for &score in scores {
        *counts.entry(score).or_default() += 1;
    }
    let (usual, count) = counts.into_iter().max_by_key(|(_, count)| *count).unwrap_or((Some(0), 0));
    let exceptions = nodes.len() - count;
    // A file spells out, node by node, a table that names nodes and forbids none.
    let would_be_spelt_out = exceptions > 0 && !scores.contains(&None);
    if exceptions > MAX_NAMED_NODES || would_be_spelt_out {
        return None;
    }
    let mut rows = Vec::new();
    // A table with no row at all would allow every node.
    if usual.is_some() || exceptions == 0 {
        rows.push(rule(usual));
    }
    for (node, &score) in nodes.iter().zip(scores) {
        if score != usual {
            rows.push(rule(score).node(&node.name));
        }
    }
    Some(rows)
}

/// Splits each class so that all the nodes of a class have one score.
fn split_classes(classes: &mut [usize], scores: &[NodeScore]) {
    let mut numbers = HashMap::new();
    for (class, &score) in classes.iter_mut().zip(scores) {
        let next = numbers.len();
        *class = *numbers.entry((*class, score)).or_insert(next);
    }
}

/// `examples` has one node of each class.
fn rows_by_class(rules: &NodeRules, examples: &[&ClusterNode]) -> Vec<Rule> {
    let mut by_score = BTreeMap::<u16, Vec<String>>::new();
    for (class, node) in examples.iter().enumerate() {
        if let Some(score) = rules.score(node) {
            by_score.entry(score).or_default().push(class.to_string());
        }
    }
    let mut rows = Vec::new();
    for (score, classes) in by_score {
        rows.push(rule(Some(score)).label(CLASS_LABEL, classes));
    }
    rows
}
