//! Scenarios that differ from another in one respect.

use std::sync::Arc;

use super::{Change, ChangeKind, Registry, Scenario, warnings::find_warnings};
use crate::{
    graph::{Adjacency, Overlay, OverlayFacts},
    heuristic::{Heuristic, HeuristicSource, Plan},
    model::{Names, Policy, ScenarioError},
};

impl Scenario {
    /// The same scenario under another system policy.
    #[must_use]
    pub fn with_policy(self, policy: impl Policy + 'static) -> Self {
        Self { policy: Arc::new(policy), ..self }
    }

    /// The same scenario on another overlay.
    ///
    /// # Errors
    ///
    /// It fails if the overlay names an unknown tenant, has a latency that is negative or not finite, has too
    /// many links, or leaves the tenants in several parts that it is not asked to join.
    pub fn with_overlay(mut self, overlay: &Overlay) -> Result<Self, ScenarioError> {
        let (links, facts) =
            overlay.resolve(&self.tenants, self.seed).map_err(|error| error.within("overlay"))?;
        let mut warnings = self.warnings.to_vec();
        warnings.retain(|warning| !self.overlay_facts.warnings.contains(warning));
        warnings.extend_from_slice(&facts.warnings);
        self.warnings = warnings.into();
        self.overlay = Arc::new(links);
        self.overlay_facts = Arc::new(facts);
        Ok(self)
    }

    /// The same scenario with these changes in place of its timeline.
    ///
    /// # Errors
    ///
    /// It fails on the first change that a senate would refuse after the changes before it, such as one that
    /// names an unknown tenant or goes back in time.
    pub fn with_timeline(
        self,
        changes: impl IntoIterator<Item = Change>,
    ) -> Result<Self, ScenarioError> {
        self.replace_timeline(changes.into_iter().collect())
    }

    pub(super) fn replace_timeline(mut self, changes: Vec<Change>) -> Result<Self, ScenarioError> {
        let mut registry = Registry::new(&self);
        for (number, change) in (1..).zip(&changes) {
            registry
                .accept(change, true)
                .map_err(|error| error.within_entry("timeline", "timeline event", number))?;
        }
        self.timeline = changes.into();
        self.warnings = find_warnings(&self, &registry.catalog).into();
        Ok(self)
    }

    /// The same scenario with nobody there at the start, and so with no timeline yet.
    #[must_use]
    pub fn without_tenants(mut self) -> Self {
        let name = self.overlay_facts.name.clone();
        self.tenants = Arc::new(Names::new("orchestrator"));
        self.plans = Arc::default();
        self.overlay = Arc::new(Adjacency::from_links(0, &[]));
        self.overlay_facts = Arc::new(OverlayFacts { name, ..OverlayFacts::default() });
        self.without_timeline()
    }

    /// The same scenario with nothing happening after the start.
    #[must_use]
    pub fn without_timeline(mut self) -> Self {
        self.timeline = Arc::new([]);
        self.warnings = find_warnings(&self, &self.catalog).into();
        self
    }

    /// Gives one tenant this heuristic, as [`Tenant::heuristic`](crate::Tenant::heuristic) does.
    ///
    /// # Errors
    ///
    /// It fails if no tenant of this name is there from the start.
    pub fn with_heuristic(
        mut self,
        tenant: &str,
        heuristic: Box<dyn Heuristic>,
    ) -> Result<Self, ScenarioError> {
        let index = self.tenants.resolve(tenant)?;
        let plan = &mut Arc::make_mut(&mut self.plans)[index];
        Arc::make_mut(plan).heuristic = HeuristicSource::shared(heuristic);
        Ok(self)
    }

    /// Gives each of [`tenants`](Self::tenants) a new heuristic from `make` in every run, and in a
    /// [timed](Self::is_timed) scenario also each that the timeline submits.
    #[must_use]
    pub fn with_heuristics(
        self,
        make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    ) -> Self {
        self.replace_heuristics(HeuristicSource::Factory(Arc::new(make)))
    }

    fn replace_heuristics(mut self, heuristic: HeuristicSource) -> Self {
        if self.is_timed() {
            let mut timeline = self.timeline.to_vec();
            for change in &mut timeline {
                let ChangeKind::Submit(batch) = &mut change.kind else { continue };
                for (_, tenant) in batch {
                    tenant.heuristic = Some(heuristic.clone());
                }
            }
            self.timeline = timeline.into();
        }
        let replan =
            |plan: &Arc<Plan>| Arc::new(Plan { heuristic: heuristic.clone(), ..Plan::clone(plan) });
        self.plans = Arc::new(self.plans.iter().map(replan).collect());
        self
    }
}
