//! A whole problem: infrastructure, tenants, overlay, and what happens afterwards.

mod arrivals;
mod builder;
mod chains;
mod change;
mod cluster;
mod dispatch;
mod family;
mod flow;
#[allow(missing_docs, reason = "internal")]
mod hosting;
mod infrastructure;
mod link;
mod network_graph;
mod registry;
mod tenant;
mod warnings;

use std::{fmt, sync::Arc};

pub use arrivals::Arrivals;
pub(crate) use builder::Quantities;
pub use builder::ScenarioBuilder;
pub use change::Change;
pub(crate) use change::ChangeKind;
pub use dispatch::{Dispatch, Newcomer};
pub(crate) use dispatch::{NewRole, Rewiring};
pub use family::Family;
pub use flow::{Flow, FlowEnd};
pub(crate) use hosting::NO_TIME;
pub use link::Link;
pub use network_graph::NetworkGraph;
pub use registry::Registry;
pub use tenant::Tenant;
use warnings::warnings;

use crate::{
    bidding::Embedder,
    graph::{Adjacency, Overlay, OverlayFacts},
    heuristic::{Heuristic, HeuristicSource, Plan},
    model::{Catalog, Names, NodeId, Policy, ScenarioError, TenantId},
};

/// Nodes, functions, services and tenants, checked and ready to run any number of times.
/// Cloning is cheap.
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
    pub(crate) network_note: Option<Arc<str>>,
}

impl Scenario {
    /// An empty scenario to fill in.
    pub fn builder() -> ScenarioBuilder {
        ScenarioBuilder::default()
    }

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

    /// The overlay's [name](Overlay::name).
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
        self.plans.iter().any(|plan| plan.terms.is_timed())
            || self.timeline.iter().any(|change| match &change.kind {
                _ if change.at.is_some() => true,
                ChangeKind::Submit(tenants) => tenants.iter().any(|(_, it)| it.terms.is_timed()),
                _ => false,
            })
    }

    /// What each of [`tenants`](Self::tenants) asks for, for example as a source of [`Arrivals`].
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

    /// The same scenario under another system policy.
    #[must_use]
    pub fn with_policy(self, policy: impl Policy + 'static) -> Self {
        Self { policy: Arc::new(policy), ..self }
    }

    /// The same scenario on another overlay.
    pub fn with_overlay(self, overlay: &Overlay) -> Result<Self, ScenarioError> {
        let (links, facts) = overlay
            .resolve(&self.tenants, self.seed)
            .map_err(|why| ScenarioError::at("overlay", why))?;
        let others = self.warnings.iter().filter(|&it| !self.overlay_facts.warnings.contains(it));
        let warnings = others.chain(&facts.warnings).cloned().collect();
        Ok(Self { overlay: Arc::new(links), overlay_facts: Arc::new(facts), warnings, ..self })
    }

    /// The same scenario with these changes in place of its timeline.
    pub fn with_timeline(
        self,
        changes: impl IntoIterator<Item = Change>,
    ) -> Result<Self, ScenarioError> {
        let (timeline, mut registry): (Arc<[_]>, _) =
            (changes.into_iter().collect(), Registry::new(&self));
        for (at, change) in timeline.iter().enumerate() {
            registry
                .accept(change, true)
                .map_err(|error| error.within(format!("timeline event {}", at + 1)))?;
        }
        let scenario = Self { timeline, ..self };
        Ok(Self { warnings: warnings(&scenario, &registry.catalog).into(), ..scenario })
    }

    /// The same scenario with nobody there at the start, and so with no timeline yet.
    #[must_use]
    pub fn without_tenants(self) -> Self {
        let (tenants, overlay) =
            (Names::new("orchestrator").into(), Adjacency::from_links(0, &[]).into());
        let overlay_facts =
            OverlayFacts { name: self.overlay_facts.name.clone(), ..Default::default() }.into();
        Self { tenants, plans: Arc::default(), overlay, overlay_facts, ..self.without_timeline() }
    }

    /// The same scenario with nothing happening after the start.
    #[must_use]
    pub fn without_timeline(self) -> Self {
        Self { timeline: Arc::new([]), ..self }
    }

    /// Gives one tenant this heuristic, as [`Tenant::heuristic`] does.
    pub fn with_heuristic(
        mut self,
        tenant: &str,
        heuristic: Box<dyn Heuristic>,
    ) -> Result<Self, ScenarioError> {
        let index = self.tenants.resolve(tenant).map_err(ScenarioError::new)?;
        Arc::make_mut(&mut Arc::make_mut(&mut self.plans)[index]).heuristic =
            HeuristicSource::shared(heuristic);
        Ok(self)
    }

    /// Gives each of [`tenants`](Self::tenants) a new heuristic from `make` in every run, and in a
    /// [timed](Self::is_timed) scenario also each that the timeline submits.
    #[must_use]
    pub fn with_heuristics(
        self,
        make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    ) -> Self {
        let heuristic = HeuristicSource::Factory(Arc::new(make));
        let replan =
            |plan: &Arc<Plan>| Arc::new(Plan { heuristic: heuristic.clone(), ..Plan::clone(plan) });
        let resubmit = |mut change: Change| {
            if let ChangeKind::Submit(tenants) = &mut change.kind {
                tenants.iter_mut().for_each(|(_, it)| it.heuristic = Some(heuristic.clone()));
            }
            change
        };
        let timeline = if self.is_timed() {
            self.timeline.iter().cloned().map(resubmit).collect()
        } else {
            self.timeline
        };
        Self { plans: Arc::new(self.plans.iter().map(replan).collect()), timeline, ..self }
    }

    /// A founder's heuristic, ready to call. Every round reads the plan, so it gets a copy that
    /// lies beside its orchestrator in memory.
    pub(crate) fn embedder(&self, id: TenantId) -> Embedder {
        let (name, plan) =
            (self.tenants.all()[id.index()].clone(), Plan::clone(&self.plans[id.index()]));
        Embedder::new(
            id,
            name,
            Arc::new(plan),
            self.catalog.clone(),
            self.policy.clone(),
            self.seed,
        )
    }

    /// For a node, or a link by its row.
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
        f.debug_struct("Scenario")
            .field("nodes", &self.founding_nodes)
            .field("tenants", &self.tenants.len())
            .field("overlay", &self.overlay_facts.name)
            .field("policy", &self.policy.name())
            .finish_non_exhaustive()
    }
}
