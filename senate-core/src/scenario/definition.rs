//! A scenario that has been checked, and what it can be asked.

use std::{fmt, sync::Arc};

use super::{Change, Tenant, input_warnings::InputWarnings};
use crate::{
    bidding::Embedder,
    graph::{Adjacency, OverlayFacts},
    heuristic::Plan,
    model::{Catalog, Names, NodeId, Policy, Printable, TenantId, list_some},
};

/// Nodes, functions, services and tenants, checked and ready to run any number of times.
/// Cloning is cheap.
///
/// A scenario comes from a [`builder`](Self::builder), from a [file](Self::from_file) or its
/// [contents](Self::parse), or from a [`Family`](crate::Family).
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Change, Scenario};
///
/// let scenario = Scenario::parse(
///     r#"
///     nodes.edge = { cpu = 2 }
///     functions.proxy = { cpu = "500m" }
///     services.cache = ["proxy"]
///     orchestrators.video = { bundle = ["cache"] }
///     "#,
/// )?;
/// assert!(scenario.tenants().eq(["video"]));
///
/// let with_failure = scenario.with_timeline([Change::fail_node("edge")])?;
/// assert_eq!(with_failure.timeline().len(), 1);
/// # Ok::<(), senate_core::ScenarioError>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    pub(crate) catalog: Arc<Catalog>,
    /// The nodes from this one on are down until the timeline adds them.
    pub(crate) founding_nodes: usize,
    pub(crate) tenants: Arc<Names>,
    pub(crate) plans: Arc<Vec<Arc<Plan>>>,
    pub(crate) overlay: Arc<Adjacency>,
    pub(crate) overlay_facts: Arc<OverlayFacts>,
    pub(crate) policy: Arc<dyn Policy>,
    pub(crate) seed: u64,
    pub(crate) timeline: Arc<[Change]>,
    pub(crate) warnings: Arc<[String]>,
    /// Those of the warnings that only the builder could find.
    pub(crate) input_warnings: Arc<InputWarnings>,
    pub(crate) network_note: Option<Arc<str>>,
}

impl Scenario {
    /// The nodes, functions and services.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The names of the tenants that are there from the start, in order.
    pub fn tenants(&self) -> impl ExactSizeIterator<Item = &str> {
        self.tenants.all().iter().map(|name| &**name)
    }

    /// The overlay's links, as positions in [`tenants`](Self::tenants). Those between nodes are in the
    /// [catalogue](Catalog::links).
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.overlay.links()
    }

    /// The overlay's [name](crate::Overlay::name).
    pub fn overlay_name(&self) -> &str {
        &self.overlay_facts.name
    }

    /// The most hops between two orchestrators: the paper's D. Above 500 orchestrators it is a
    /// lower bound, exact for trees.
    pub fn diameter(&self) -> usize {
        self.overlay.diameter() as usize
    }

    /// The changes that a run plays, each once the one before has settled.
    pub fn timeline(&self) -> &[Change] {
        &self.timeline
    }

    /// Whether any change has a time, or any tenant a lifetime or a patience. Its outcome then has a
    /// [`history`](crate::Outcome::history).
    pub fn is_timed(&self) -> bool {
        let is_timed =
            |change: &Change| change.at.is_some() || change.kind.timed_tenant().is_some();
        self.plans.iter().any(|plan| plan.terms.is_timed()) || self.timeline.iter().any(is_timed)
    }

    /// What each of [`tenants`](Self::tenants) asks for, for example as a source of [`Arrivals`](crate::Arrivals).
    pub fn requests(&self) -> impl ExactSizeIterator<Item = Tenant> + Clone + '_ {
        self.plans.iter().map(|plan| Tenant::of_plan(plan, &self.catalog))
    }

    /// What is legal but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How its graph files were read: how many vertices and links, and what took them.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.network_note.as_deref().into_iter().chain(self.overlay_facts.note.as_deref())
    }

    /// A founder's heuristic, ready to call.
    pub(crate) fn embedder(&self, id: TenantId) -> Embedder {
        let name = self.tenants.all()[id.index()].clone();
        let plan = self.plans[id.index()].clone();
        Embedder::new(id, name, plan, self.catalog.clone(), self.policy.clone(), self.seed)
    }

    /// `row` is a node, or the row of a link.
    pub(crate) fn is_up_at_start(&self, row: NodeId) -> bool {
        let ends =
            self.catalog.link_in_row(row).map_or([row; 2], |link| self.catalog.link(link).ends);
        ends.iter().all(|end| end.index() < self.founding_nodes)
    }

    /// For each row, whether it is up at the start.
    pub(crate) fn open_nodes(&self) -> Vec<bool> {
        self.catalog.rows().map(|row| self.is_up_at_start(row)).collect()
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = &self.catalog.nodes.all()[..self.founding_nodes];
        f.debug_struct("Scenario")
            .field("nodes", &format_args!("[{}]", Printable(list_some(nodes))))
            .field("links", &self.catalog.links().len())
            .field("tenants", &format_args!("[{}]", Printable(list_some(self.tenants.all()))))
            .field("changes", &self.timeline.len())
            .field("seed", &self.seed)
            .field("overlay", &self.overlay_facts.name)
            .field("policy", &self.policy.name())
            .finish_non_exhaustive()
    }
}
