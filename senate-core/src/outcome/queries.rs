//! What a user can ask of an outcome.

use std::collections::HashMap;

use super::{
    history::History, link::LinkOutcome, node::NodeOutcome, state::Outcome, stats::Stats,
    tenant::TenantOutcome,
};
use crate::{
    model::{Catalog, Path, Placement, fold},
    protocol::sitting::Round,
};

impl Outcome {
    /// The sum of the private utilities of the seated.
    pub fn utility(&self) -> f64 {
        self.tenants().fold(0.0, |sum, tenant| sum + tenant.utility())
    }

    /// A proven limit on the utility of any allocation of the scenario.
    ///
    /// There is none without polls, where a heuristic gives no
    /// [`ceiling`](crate::Heuristic::ceiling) or a [false one](Self::false_ceilings), or once tenants or nodes have changed.
    pub fn upper_bound(&self) -> Option<f64> {
        self.upper_bound
    }

    /// The tenants whose heuristics stated more utility than their own ceilings allow. With any,
    /// the run has no upper bound.
    pub fn false_ceilings(&self) -> impl Iterator<Item = &str> {
        let at_fault = self.entries.iter().filter(|entry| entry.standing.false_ceiling.is_some());
        at_fault.map(|entry| &*entry.name)
    }

    /// The utility over the upper bound: the run reached at least this share of the optimum.
    pub fn proven_share(&self) -> Option<f64> {
        self.upper_bound.map(|bound| if bound > 0.0 { self.utility() / bound } else { 1.0 })
    }

    /// How many tenants hold a seat.
    pub fn seated(&self) -> usize {
        self.tenants().filter(TenantOutcome::is_seated).count()
    }

    /// Every tenant, in order of arrival. One that was submitted through the handle is no longer
    /// listed once it has left.
    pub fn tenants(&self) -> impl ExactSizeIterator<Item = TenantOutcome<'_>> {
        self.entries.iter().map(|entry| TenantOutcome { outcome: self, entry })
    }

    /// The tenant of this name.
    pub fn tenant(&self, name: &str) -> Option<TenantOutcome<'_>> {
        let index = self.index.get_or_init(|| {
            let mut index = HashMap::with_capacity(self.entries.len());
            for (position, entry) in self.entries.iter().enumerate() {
                index.insert(fold(&entry.name), position);
            }
            index
        });
        let position = *index.get(&fold(name))?;
        Some(TenantOutcome { outcome: self, entry: &self.entries[position] })
    }

    /// Every node, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeOutcome<'_>> {
        self.catalog.nodes().map(|node| NodeOutcome { outcome: self, node })
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Option<NodeOutcome<'_>> {
        self.catalog.node(name).map(|node| NodeOutcome { outcome: self, node })
    }

    /// Every link, in order.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkOutcome<'_>> {
        self.catalog.links().map(|link| LinkOutcome { outcome: self, link })
    }

    /// The link between the nodes of these names.
    pub fn link(&self, a: &str, b: &str) -> Option<LinkOutcome<'_>> {
        let link = self.catalog.link_between(self.catalog.node(a)?, self.catalog.node(b)?)?;
        Some(LinkOutcome { outcome: self, link })
    }

    /// The catalogue, with any nodes added since the start.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// What it took, since the senate started.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// What has happened over virtual time, once any change has had a time, or any tenant a lifetime or
    /// a patience.
    pub fn history(&self) -> Option<&History> {
        self.history.as_ref()
    }

    /// The rounds of the first sitting; none in eager pace.
    pub fn rounds(&self) -> &[Round] {
        &self.rounds
    }

    /// Whether both seat the same tenants with the same placements and routes.
    pub fn same_placements(&self, other: &Self) -> bool {
        self.seats().eq(other.seats())
    }

    fn seats(&self) -> impl Iterator<Item = (&str, &[Placement], &[Path])> {
        self.entries.iter().filter_map(|entry| {
            let seat = entry.seat()?;
            Some((&*entry.name, seat.placements(), seat.routes()))
        })
    }
}
