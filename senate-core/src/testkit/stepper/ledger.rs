//! A node's ledger, as a test sees it.

use std::{collections::BTreeMap, fmt};

use super::name_book::NameBook;
use crate::{
    model::{Amount, FirstFew, Printable, debug_as_display, list_some},
    protocol::Node,
};

const LINES_SHOWN: usize = 10;

/// What a node has granted to one tenant.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeaseView {
    /// Its owner.
    pub tenant: String,
    /// The sitting in which it was won.
    pub sitting: u64,
    /// What it is for. A link has none.
    pub functions: Vec<String>,
    /// What it takes, for each resource that it takes any of.
    pub demand: BTreeMap<String, Amount>,
    /// Whether the functions run. Until then the room is only reserved.
    pub is_committed: bool,
}

/// A node's own account of who holds what. A link has one too, whose only resource is `bandwidth`.
///
/// ```
/// # use senate_core::{Family, Settings, testkit::Stepper};
/// # let mut stepper = Stepper::new(&Family::Paper.generate(8, 1)?, &Settings::paper())?;
/// stepper.settle()?;
/// let ledger = stepper.ledger("n0")?;
/// assert!(ledger.used["cpu"] <= ledger.capacity["cpu"], "{ledger}");
/// assert!(ledger.leases.iter().all(|lease| lease.is_committed), "{ledger}");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LedgerView {
    /// The node, or the link's two ends joined by `~`.
    pub node: String,
    /// Whether it runs, and takes placements.
    pub is_up: bool,
    /// All that it has, by resource. It is empty for a link that has no limit.
    pub capacity: BTreeMap<String, Amount>,
    /// What is reserved or in use, by resource.
    pub used: BTreeMap<String, Amount>,
    /// A tenant that embeds again may have two, which count only for the larger.
    pub leases: Vec<LeaseView>,
}

impl LedgerView {
    pub(super) fn new(node: &Node, is_up: bool, names: &NameBook) -> Self {
        let catalog = &*names.catalog;
        let row = node.id();
        let mut leases = Vec::new();
        for (&owner, holding) in &node.ledger.holdings {
            for lease in &holding.leases {
                let functions = lease.functions.iter().map(|&id| catalog.function_name(id).into());
                leases.push(LeaseView {
                    tenant: names.tenant_name(owner),
                    sitting: lease.sitting.0,
                    functions: functions.collect(),
                    demand: names.demand(row, &lease.demand(catalog)),
                    is_committed: lease.committed,
                });
            }
        }
        let mut capacity = names.by_resource(row, &node.ledger.capacity);
        capacity.retain(|_, amount| *amount != Amount::UNLIMITED);
        let used = names.by_resource(row, &node.ledger.used);
        Self { node: names.node_name(row), is_up, capacity, used, leases }
    }

    /// The owner of each lease.
    pub fn tenants(&self) -> Vec<&str> {
        self.leases.iter().map(|lease| lease.tenant.as_str()).collect()
    }
}

pub(super) fn amounts_in_words(amounts: &BTreeMap<String, Amount>) -> String {
    let parts: Vec<_> = amounts.iter().map(|(name, amount)| format!("{name} {amount:#}")).collect();
    if parts.is_empty() { "nothing".into() } else { parts.join(" and ") }
}

impl fmt::Display for LeaseView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.is_committed { "holds" } else { "has reserved" };
        let demand = amounts_in_words(&self.demand);
        write!(f, "{} {verb} {}", Printable(&self.tenant), Printable(demand))?;
        if !self.functions.is_empty() {
            write!(f, " for {}", Printable(list_some(&self.functions)))?;
        }
        write!(f, " (sitting {})", self.sitting)
    }
}

impl fmt::Display for LedgerView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        if !self.is_up {
            parts.push("down".to_string());
        }
        for (resource, used) in &self.used {
            match self.capacity.get(resource) {
                Some(capacity) => parts.push(format!("{resource} {used:#} of {capacity:#}")),
                None => parts.push(format!("{resource} {used:#} of unlimited")),
            }
        }
        write!(f, "{}: {}", Printable(&self.node), Printable(parts.join(", ")))?;
        FirstFew::new(self.leases.iter(), LINES_SHOWN).fmt(f)
    }
}

debug_as_display!(LeaseView, LedgerView);
