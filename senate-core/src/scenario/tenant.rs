//! A tenant's request, by name.

use std::{fmt, sync::Arc, time::Duration};

use compact_str::CompactString;

use super::{
    Flow, asked_labels::AskedLabels, network_needs::NetworkNeeds, quantities::owned_names,
};
use crate::{
    heuristic::{Heuristic, HeuristicSource, Plan, resolve_bundle},
    model::{
        Catalog, Constraint, Limits, Millis, Priority, Rule, ScenarioError, Table, Terms, Utility,
        fold,
    },
    search::BuiltinHeuristic,
};

/// A bundle of services, with the tenant's utility, constraints and heuristic.
///
/// By default every placement is worth 1, and the heuristic is [`BuiltinHeuristic::Best`].
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Rule, Tenant};
///
/// let tenant = Tenant::new(["web", "web", "database"])
///     .rule(Rule::worth(10.0))
///     .rule(Rule::worth(25.0).label("tier", ["edge"]))
///     .distinct_nodes()
///     .priority(1);
/// assert_eq!(tenant.get_bundle().len(), 3);
/// assert_eq!(tenant.get_priority(), 1);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Tenant {
    pub(crate) bundle: Vec<CompactString>,
    pub(crate) rules: Option<Vec<Rule>>,
    pub(crate) utility: Option<Arc<dyn Utility>>,
    pub(crate) limits: Limits,
    pub(crate) constraints: Vec<Arc<dyn Constraint>>,
    pub(crate) heuristic: Option<HeuristicSource>,
    pub(crate) terms: Terms,
    pub(crate) network: Option<Box<NetworkNeeds>>,
}

impl Tenant {
    /// A tenant that wants all of these services, or none. A service may repeat.
    pub fn new(bundle: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_bundle(owned_names(bundle))
    }

    pub(crate) fn of_bundle(bundle: Vec<CompactString>) -> Self {
        Self {
            bundle,
            rules: None,
            utility: None,
            limits: Limits::default(),
            constraints: Vec::new(),
            heuristic: None,
            terms: Terms::default(),
            network: None,
        }
    }

    /// Adds a row to the utility table. The last row that matches a placement gives its value,
    /// and a placement that no row matches is not allowed.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.rules.get_or_insert_default().push(rule);
        self
    }

    /// Sets a utility in code, in place of any rows that the tenant has so far. Adding a
    /// [`rule`](Self::rule) after it is an error when the scenario is built.
    pub fn utility(self, utility: impl Utility + 'static) -> Self {
        Self { utility: Some(Arc::new(utility)), rules: None, ..self }
    }

    /// Adds a constraint of the tenant's own.
    pub fn constraint(mut self, constraint: impl Constraint + 'static) -> Self {
        self.constraints.push(Arc::new(constraint));
        self
    }

    /// Keeps the bundle on at most this many nodes.
    pub fn max_nodes(mut self, nodes: usize) -> Self {
        self.limits.max_nodes = Some(u32::try_from(nodes).unwrap_or(u32::MAX));
        self
    }

    /// Puts each service on a node of its own.
    pub fn distinct_nodes(mut self) -> Self {
        self.limits.distinct_nodes = true;
        self
    }

    /// Uses no function twice (the paper's constraint 1.5).
    pub fn distinct_functions(mut self) -> Self {
        self.limits.distinct_functions = true;
        self
    }

    /// No two of its placements share this label's value. Nodes without the label cannot be used.
    pub fn distinct_by(mut self, label: impl AsRef<str>) -> Self {
        self.network_mut().distinct_by = Some(label.as_ref().into());
        self
    }

    /// All its placements share this label's value. Nodes without the label cannot be used.
    pub fn same_by(mut self, label: impl AsRef<str>) -> Self {
        self.network_mut().same_by = Some(label.as_ref().into());
        self
    }

    /// Adds a flow. The bundle is deployed with a route for each, or not at all.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.network_mut().flows.push(flow);
        self
    }

    /// The most latency that all its flows may have together, in milliseconds, as for a chain.
    pub fn max_latency(mut self, latency: f64) -> Self {
        self.network_mut().max_latency = Some(latency);
        self
    }

    /// The utility that it loses for each millisecond of each flow.
    pub fn latency_cost(mut self, cost: f64) -> Self {
        self.network_mut().latency_cost = cost;
        self
    }

    /// It leaves once it has been seated this long in all, in virtual time to the nearest millisecond.
    pub fn lifetime(mut self, lifetime: Duration) -> Self {
        self.terms.lifetime = Some(Millis::new(lifetime));
        self
    }

    /// It leaves once it has waited this long at a stretch. With zero it is accepted or rejected at once.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.terms.patience = Some(Millis::new(patience));
        self
    }

    /// It evicts tenants of lower priority if it needs their room. The default is 0.
    pub fn priority(mut self, priority: i64) -> Self {
        self.terms.priority = Priority(priority);
        self
    }

    /// Picks a built-in heuristic.
    pub fn builtin_heuristic(self, heuristic: BuiltinHeuristic) -> Self {
        Self { heuristic: Some(HeuristicSource::Builtin(heuristic)), ..self }
    }

    /// Sets the tenant's own heuristic. Every run of the scenario uses this one object, so its
    /// state carries over; see [`heuristic_with`](Self::heuristic_with).
    pub fn heuristic(self, heuristic: Box<dyn Heuristic>) -> Self {
        Self { heuristic: Some(HeuristicSource::shared(heuristic)), ..self }
    }

    /// Sets the tenant's own heuristic, made anew for every run.
    pub fn heuristic_with(
        self,
        make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    ) -> Self {
        Self { heuristic: Some(HeuristicSource::Factory(Arc::new(make))), ..self }
    }

    pub(crate) fn network_mut(&mut self) -> &mut NetworkNeeds {
        self.network.get_or_insert_default()
    }

    pub(crate) fn resolve(&self, catalog: &Catalog) -> Result<Plan, ScenarioError> {
        let bundle = resolve_bundle(&self.bundle, catalog)
            .map_err(|why| ScenarioError::at("bundle", why))?;
        if self.limits.max_nodes == Some(0) {
            return Err(ScenarioError::at("max_nodes", "it must be at least 1"));
        }
        if self.rules.is_some() && self.utility.is_some() {
            return Err(ScenarioError::at("utility", "it is given both as rules and in code"));
        }
        for (key, time) in [("lifetime", self.terms.lifetime), ("patience", self.terms.patience)] {
            if let Some(time) = time {
                time.check().map_err(|why| ScenarioError::at(key, why))?;
            }
        }
        let mut table = None;
        let mut utility = self.utility.clone();
        if let Some(rules) = &self.rules {
            let rows =
                Table::new(rules, catalog).map_err(|why| ScenarioError::at("utility", why))?;
            let rows = Arc::new(rows);
            utility = Some(rows.clone());
            table = Some(rows);
        }
        let mut label_limits = None;
        let mut traffic = None;
        if let Some(network) = &self.network {
            label_limits = network.label_limits()?.map(Arc::new);
            traffic = network.traffic(catalog, bundle.len())?.map(Arc::new);
        }
        Ok(Plan {
            label_limits,
            traffic,
            bundle,
            utility,
            table,
            limits: self.limits,
            constraints: self.constraints.clone(),
            heuristic: self.heuristic.clone().unwrap_or_default(),
            terms: self.terms,
        })
    }

    /// Adds the labels that it asks about.
    pub(super) fn note_labels(&self, asked: &mut AskedLabels) {
        for rule in self.rules.as_deref().unwrap_or_default() {
            asked.add_selector(&rule.labels);
        }
        if let Some(network) = &self.network {
            for key in network.distinct_by.iter().chain(&network.same_by) {
                asked.add_key(&fold(key));
            }
        }
    }

    pub(crate) fn of_plan(plan: &Plan, catalog: &Catalog) -> Self {
        Self {
            rules: plan.table.as_ref().map(|table| table.rules(catalog)),
            utility: if plan.table.is_some() { None } else { plan.utility.clone() },
            limits: plan.limits,
            constraints: plan.constraints.clone(),
            heuristic: Some(plan.heuristic.clone()),
            terms: plan.terms,
            network: NetworkNeeds::of_plan(plan, catalog).map(Box::new),
            ..Self::new(plan.bundle.iter().map(|&service| catalog.service_name(service)))
        }
    }
}

/// What has been set. The plain names belong to the methods that set it.
impl Tenant {
    /// The services that it wants.
    pub fn get_bundle(&self) -> impl ExactSizeIterator<Item = &str> {
        self.bundle.iter().map(CompactString::as_str)
    }

    /// The rows of its utility table; `None` if it has a utility in code, or none at all.
    pub fn get_rules(&self) -> Option<&[Rule]> {
        self.rules.as_deref()
    }

    /// Its utility in code.
    pub fn get_utility(&self) -> Option<&dyn Utility> {
        self.utility.as_deref()
    }

    /// The most nodes that it may use.
    pub fn get_max_nodes(&self) -> Option<usize> {
        self.limits.max_nodes.map(|nodes| nodes as usize)
    }

    /// Whether each service needs a node of its own.
    pub fn get_distinct_nodes(&self) -> bool {
        self.limits.distinct_nodes
    }

    /// Whether it uses no function twice.
    pub fn get_distinct_functions(&self) -> bool {
        self.limits.distinct_functions
    }

    /// The label whose value no two of its placements share.
    pub fn get_distinct_by(&self) -> Option<&str> {
        self.network.as_ref()?.distinct_by.as_deref()
    }

    /// The label whose value all its placements share.
    pub fn get_same_by(&self) -> Option<&str> {
        self.network.as_ref()?.same_by.as_deref()
    }

    /// Its flows.
    pub fn get_flows(&self) -> &[Flow] {
        self.network.as_ref().map_or(&[], |network| &network.flows)
    }

    /// The most latency that its flows may have together, in milliseconds.
    pub fn get_max_latency(&self) -> Option<f64> {
        self.network.as_ref()?.max_latency
    }

    /// The utility that it loses for each millisecond of each flow.
    pub fn get_latency_cost(&self) -> f64 {
        self.network.as_ref().map_or(0.0, |network| network.latency_cost)
    }

    /// How long it stays seated.
    pub fn get_lifetime(&self) -> Option<Duration> {
        self.terms.lifetime.map(|time| Duration::from_millis(time.0))
    }

    /// How long it waits at a stretch.
    pub fn get_patience(&self) -> Option<Duration> {
        self.terms.patience.map(|time| Duration::from_millis(time.0))
    }

    /// Its priority.
    pub fn get_priority(&self) -> i64 {
        self.terms.priority.0
    }

    /// Its heuristic, unless that is one of its own.
    pub fn get_builtin_heuristic(&self) -> Option<BuiltinHeuristic> {
        match self.heuristic.clone().unwrap_or_default() {
            HeuristicSource::Builtin(builtin) => Some(builtin),
            _ => None,
        }
    }
}

impl fmt::Debug for Tenant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Tenant");
        fields.field("bundle", &self.bundle);
        if self.get_priority() != 0 {
            fields.field("priority", &self.get_priority());
        }
        if !self.get_flows().is_empty() {
            fields.field("flows", &self.get_flows());
        }
        fields.finish_non_exhaustive()
    }
}
