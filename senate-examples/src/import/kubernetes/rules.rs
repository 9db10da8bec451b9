//! Turns what pods say of nodes into short tables of utility.
//!
//! Where a pod tells only a few nodes from the rest, its rows name those. For other pods, nodes that none of
//! them tells apart share the value of one label.

use std::collections::BTreeMap;

use senate_actors::Rule;

use super::{matching::NodeRules, node::Node};

pub(super) const CLASS_LABEL: &str = "senate/class";
const FEW: usize = 8;

/// As in `NodeRules::liking`.
type Liking = Option<u16>;

/// A pod is worth 1, and up to a tenth more where it prefers to be. So a seat matters more than its place.
fn rule(liking: Liking) -> Rule {
    liking.map_or(Rule::forbid(), |liking| Rule::worth(f64::from(10_000 + liking) / 10_000.0))
}

pub(super) struct Tables<'a> {
    /// Each node's, if any row asks for one.
    pub(super) classes: Option<Vec<usize>>,
    rows: BTreeMap<&'a NodeRules, Vec<Rule>>,
}

impl<'a> Tables<'a> {
    pub(super) fn new(nodes: &[Node], all: impl Iterator<Item = &'a NodeRules>) -> Self {
        let mut rows: BTreeMap<_, _> = all.map(|rules| (rules, Vec::new())).collect();
        let (mut classes, mut by_class) = (vec![0; nodes.len()], Vec::new());
        for (&rules, rows) in &mut rows {
            let likings: Vec<_> = nodes.iter().map(|node| rules.liking(node)).collect();
            let mut counts = BTreeMap::<_, usize>::new();
            likings.iter().for_each(|&liking| *counts.entry(liking).or_default() += 1);
            let (usual, count) =
                counts.into_iter().max_by_key(|(_, count)| *count).unwrap_or((Some(0), 0));
            // A file spells out a table that names nodes and forbids none, node by node.
            if nodes.len() - count <= FEW && (count == nodes.len() || likings.contains(&None)) {
                let others = nodes.iter().zip(likings).filter(|(_, liking)| *liking != usual);
                // A table with no row at all would allow every node.
                rows.extend((usual.is_some() || count == nodes.len()).then(|| rule(usual)));
                rows.extend(others.map(|(node, liking)| rule(liking).node(&node.name)));
                continue;
            }
            let mut finer = BTreeMap::new();
            for (class, liking) in classes.iter_mut().zip(likings) {
                let next = finer.len();
                *class = *finer.entry((*class, liking)).or_insert(next);
            }
            by_class.push((rules, rows));
        }
        let (examples, has_classes) =
            (classes.iter().zip(nodes).collect::<BTreeMap<_, _>>(), !by_class.is_empty());
        for (rules, rows) in by_class {
            let mut by_liking = BTreeMap::<_, Vec<_>>::new();
            examples.iter().for_each(|(class, node)| {
                by_liking.entry(rules.liking(node)).or_default().push(class.to_string())
            });
            by_liking.remove(&None);
            rows.extend(
                by_liking
                    .into_iter()
                    .map(|(liking, classes)| rule(liking).label(CLASS_LABEL, classes)),
            );
        }
        Self { classes: has_classes.then_some(classes), rows }
    }

    pub(super) fn rows(&self, rules: &NodeRules) -> &[Rule] {
        self.rows.get(rules).map_or(&[], Vec::as_slice)
    }
}
