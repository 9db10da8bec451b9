//! How two outcomes differ, by name.

use std::{collections::BTreeMap, fmt};

use compact_str::CompactString;

use super::{
    history::History,
    link::LinkOutcome,
    node::NodeOutcome,
    report::{PlacementReport, Stay, TenantReport},
    state::Outcome,
    tenant::TenantOutcome,
};
use crate::model::{Amount, Catalog, FirstFew, Printable, debug_as_display, fold};

const LINES_SHOWN: usize = 20;

/// One way in which two outcomes differ. `left` is from the outcome that was asked, and `right` from the
/// other. A side is `None` if that outcome lacks the item.
#[derive(Clone, Copy)]
#[non_exhaustive]
#[allow(missing_docs, reason = "all variants have the same two fields")]
pub enum Difference<'a> {
    /// A tenant's placements, routes, utility or reason, or whether it waits for a new seat.
    #[non_exhaustive]
    Tenant { left: Option<TenantOutcome<'a>>, right: Option<TenantOutcome<'a>> },
    /// The seats that a tenant has held over virtual time.
    #[non_exhaustive]
    Stays { left: TenantOutcome<'a>, right: TenantOutcome<'a> },
    /// A node's capacity or use, or whether it is up.
    #[non_exhaustive]
    Node { left: Option<NodeOutcome<'a>>, right: Option<NodeOutcome<'a>> },
    /// A link's bandwidth, use or latency, or whether it is up.
    #[non_exhaustive]
    Link { left: Option<LinkOutcome<'a>>, right: Option<LinkOutcome<'a>> },
    /// The prices on a node.
    #[non_exhaustive]
    NodePrices { left: NodeOutcome<'a>, right: NodeOutcome<'a> },
    /// The price of a link.
    #[non_exhaustive]
    LinkPrice { left: LinkOutcome<'a>, right: LinkOutcome<'a> },
    /// The proven bound.
    #[non_exhaustive]
    UpperBound { left: Option<f64>, right: Option<f64> },
    /// The totals over virtual time.
    #[non_exhaustive]
    History { left: Option<&'a History>, right: Option<&'a History> },
}

/// All that [`Outcome::differences`] has found: first for tenants, then for nodes and links, and then for
/// prices and totals. It prints the first 20, one to a line.
#[derive(Clone)]
pub struct Differences<'a>(Vec<Difference<'a>>);

impl<'a> Differences<'a> {
    /// Whether the outcomes are the same.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Each of them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Difference<'a>> {
        self.0.iter().copied()
    }
}

impl Outcome {
    /// How the other outcome differs from this one.
    ///
    /// Tenants, nodes, links and resources are matched by name, so the outcomes may come from different
    /// scenarios. How a run got there is no difference: its [`stats`](Self::stats), its
    /// [`rounds`](Self::rounds), its settings, and the wording of a [`detail`](TenantOutcome::detail).
    ///
    /// ```
    /// # use senate_core as senate_actors;
    /// use senate_actors::{Change, Difference, Family, Settings, testkit::Stepper};
    ///
    /// let mut stepper = Stepper::new(&Family::Paper.generate(3, 1)?, &Settings::new())?;
    /// let before = stepper.settle()?;
    /// stepper.apply(Change::fail_node("n0"))?;
    /// let after = stepper.settle()?;
    ///
    /// let differences = before.differences(&after);
    /// assert!(differences.iter().any(|one| matches!(one, Difference::Node { .. })), "{differences}");
    /// assert!(after.differences(&after).is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn differences<'a>(&'a self, other: &'a Self) -> Differences<'a> {
        let mut found = Vec::new();
        compare_tenants(self, other, &mut found);
        let mut of_prices = Vec::new();
        compare_nodes(self, other, &mut found, &mut of_prices);
        compare_links(self, other, &mut found, &mut of_prices);
        found.append(&mut of_prices);
        if self.upper_bound != other.upper_bound {
            found.push(Difference::UpperBound { left: self.upper_bound, right: other.upper_bound });
        }
        if self.history().map(totals) != other.history().map(totals) {
            found.push(Difference::History { left: self.history(), right: other.history() });
        }
        Differences(found)
    }
}

fn compare_tenants<'a>(ours: &'a Outcome, theirs: &'a Outcome, found: &mut Vec<Difference<'a>>) {
    for left in ours.tenants() {
        let Some(right) = theirs.tenant(left.name()) else {
            found.push(Difference::Tenant { left: Some(left), right: None });
            continue;
        };
        if !is_same_standing(&left.into(), &right.into()) {
            found.push(Difference::Tenant { left: Some(left), right: Some(right) });
        }
        // If only one has a history, that is a single difference, and not one for each tenant.
        let both_are_timed = ours.history.is_some() && theirs.history.is_some();
        if both_are_timed && first_other_stay(left, right).is_some() {
            found.push(Difference::Stays { left, right });
        }
    }
    for right in theirs.tenants().filter(|right| ours.tenant(right.name()).is_none()) {
        found.push(Difference::Tenant { left: None, right: Some(right) });
    }
}

fn is_same_standing(left: &TenantReport, right: &TenantReport) -> bool {
    (left.reason, left.utility, left.waiting) == (right.reason, right.utility, right.waiting)
        && seat_names(&left.placements, &left.routes)
            == seat_names(&right.placements, &right.routes)
}

fn is_same_stay(left: &Stay, right: &Stay) -> bool {
    (left.from, left.until, left.utility) == (right.from, right.until, right.utility)
        && seat_names(&left.placements, &left.routes)
            == seat_names(&right.placements, &right.routes)
}

/// The names in each placement and then in each route, in the form in which names are compared.
fn seat_names(placements: &[PlacementReport], routes: &[Vec<String>]) -> Vec<Vec<CompactString>> {
    let mut names = Vec::new();
    for PlacementReport { service, function, node } in placements {
        names.push(vec![fold(service), fold(function), fold(node)]);
    }
    for route in routes {
        names.push(route.iter().map(|node| fold(node)).collect());
    }
    names
}

/// The first stays that differ, with their number from 1.
fn first_other_stay(
    left: TenantOutcome<'_>,
    right: TenantOutcome<'_>,
) -> Option<(usize, Option<Stay>, Option<Stay>)> {
    let mut left_stays = left.stays();
    let mut right_stays = right.stays();
    let mut number = 1;
    loop {
        match (left_stays.next(), right_stays.next()) {
            (None, None) => return None,
            (Some(left), Some(right)) if is_same_stay(&left, &right) => number += 1,
            (left, right) => return Some((number, left, right)),
        }
    }
}

fn compare_nodes<'a>(
    ours: &'a Outcome,
    theirs: &'a Outcome,
    found: &mut Vec<Difference<'a>>,
    of_prices: &mut Vec<Difference<'a>>,
) {
    for left in ours.nodes() {
        let Some(right) = theirs.node(left.name()) else {
            found.push(Difference::Node { left: Some(left), right: None });
            continue;
        };
        if left.is_up() != right.is_up() || ledger_of(left) != ledger_of(right) {
            found.push(Difference::Node { left: Some(left), right: Some(right) });
        }
        if prices_of(left) != prices_of(right) {
            of_prices.push(Difference::NodePrices { left, right });
        }
    }
    for right in theirs.nodes().filter(|right| ours.node(right.name()).is_none()) {
        found.push(Difference::Node { left: None, right: Some(right) });
    }
}

/// It leaves out the values of zero, which is what a scenario has of a resource that it does not name.
fn by_resource<T: Default + PartialEq>(
    catalog: &Catalog,
    values: impl Iterator<Item = T>,
) -> BTreeMap<CompactString, T> {
    let mut named = BTreeMap::new();
    for (resource, value) in catalog.resources().zip(values) {
        if value != T::default() {
            named.insert(fold(catalog.resource_name(resource)), value);
        }
    }
    named
}

fn ledger_of(node: NodeOutcome<'_>) -> BTreeMap<CompactString, (Amount, Amount)> {
    let amounts = node.used().iter().copied().zip(node.capacity().iter().copied());
    by_resource(node.outcome.catalog(), amounts)
}

fn prices_of(node: NodeOutcome<'_>) -> BTreeMap<CompactString, f64> {
    by_resource(node.outcome.catalog(), node.prices())
}

fn compare_links<'a>(
    ours: &'a Outcome,
    theirs: &'a Outcome,
    found: &mut Vec<Difference<'a>>,
    of_prices: &mut Vec<Difference<'a>>,
) {
    let state =
        |link: LinkOutcome<'_>| (link.is_up(), link.bandwidth(), link.used(), link.latency());
    for left in ours.links() {
        let [a, b] = left.between();
        let Some(right) = theirs.link(a, b) else {
            found.push(Difference::Link { left: Some(left), right: None });
            continue;
        };
        if state(left) != state(right) {
            found.push(Difference::Link { left: Some(left), right: Some(right) });
        }
        if left.price() != right.price() {
            of_prices.push(Difference::LinkPrice { left, right });
        }
    }
    for right in theirs.links() {
        let [a, b] = right.between();
        if ours.link(a, b).is_none() {
            found.push(Difference::Link { left: None, right: Some(right) });
        }
    }
}

/// The samples list resources in the order of their own scenario, and are only for pictures.
fn totals(history: &History) -> History {
    History { samples: Vec::new(), ..*history }
}

fn or_none(side: Option<impl fmt::Display>) -> String {
    side.map_or_else(|| "none".into(), |side| side.to_string())
}

impl Difference<'_> {
    /// What differs, and its two sides.
    fn in_words(self) -> [String; 3] {
        match self {
            Self::Tenant { left, right } => ["tenant".into(), or_none(left), or_none(right)],
            Self::Node { left, right } => ["node".into(), or_none(left), or_none(right)],
            Self::Link { left, right } => ["link".into(), or_none(left), or_none(right)],
            Self::Stays { left, right } => {
                let (number, ours, theirs) = first_other_stay(left, right).unwrap_or_default();
                [format!("stay {number} of {}", left.name()), or_none(ours), or_none(theirs)]
            }
            Self::NodePrices { left, right } => {
                let [ours, theirs] = [left, right].map(|node| format!("{:?}", prices_of(node)));
                [format!("prices on {}", left.name()), ours, theirs]
            }
            Self::LinkPrice { left, right } => {
                let subject = format!("price of {}", left.between().join("~"));
                [subject, left.price().to_string(), right.price().to_string()]
            }
            Self::UpperBound { left, right } => {
                ["upper bound".into(), or_none(left), or_none(right)]
            }
            Self::History { left, right } => {
                let describe = |history| format!("{history:?}");
                ["history".into(), or_none(left.map(describe)), or_none(right.map(describe))]
            }
        }
    }
}

impl fmt::Display for Difference<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [subject, left, right] = self.in_words().map(Printable);
        write!(f, "{subject}: left [{left}], right [{right}]")
    }
}

impl fmt::Display for Differences<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = FirstFew::new(self.iter(), LINES_SHOWN);
        match self.len() {
            0 => f.write_str("no differences"),
            1 => write!(f, "1 difference:{lines}"),
            count => write!(f, "{count} differences:{lines}"),
        }
    }
}

debug_as_display!(Difference<'_>, Differences<'_>);
