//! Why a run cannot go on.

use crate::{election::RuleFault, model::Catalog};

#[derive(Clone, Debug)]
pub enum Breakdown {
    /// A message is too large for a frame.
    Oversized(String),
    ElectionRule {
        rule: String,
        node: String,
        problem: String,
    },
}

impl Breakdown {
    pub(crate) fn of_rule(fault: &RuleFault, catalog: &Catalog) -> Self {
        Self::ElectionRule {
            rule: fault.rule.to_string(),
            node: catalog.node_name(fault.node).into(),
            problem: fault.problem(catalog),
        }
    }
}
