//! Builds a scenario from names, with every check. Files go through it too.

use std::{fmt::Display, sync::Arc};

use compact_str::{CompactString, ToCompactString};

use super::{Change, ChangeKind, Scenario, Tenant};
use crate::{
    graph::Overlay,
    model::{
        Amount, Amounts, BuiltinPolicy, Catalog, FunctionId, Grid, MAX_NODES, MAX_RESOURCES,
        MAX_TENANTS, Names, Policy, ScenarioError,
    },
};

/// Resources with their amounts as written.
pub(crate) type Quantities = Vec<(CompactString, CompactString)>;

pub(super) fn quantities(
    given: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
) -> Quantities {
    given
        .into_iter()
        .map(|(name, amount)| (name.as_ref().into(), amount.to_compact_string()))
        .collect()
}

/// One amount for each of `resources`.
pub(super) fn amounts(given: &Quantities, resources: &Names) -> Result<Amounts, ScenarioError> {
    let mut row = Amounts::from_elem(Amount::ZERO, resources.len());
    let mut spelt: [Option<&str>; MAX_RESOURCES] = [None; MAX_RESOURCES];
    for (name, amount) in given {
        let resource = resources.resolve(name).map_err(ScenarioError::new)?;
        if let Some(first) = spelt[resource].replace(name) {
            return Err(ScenarioError::new(format!("resource {name:?} repeats {first:?}")));
        }
        row[resource] = Amount::parse(amount).map_err(|why| ScenarioError::at(name, why))?;
    }
    Ok(row)
}

/// Describes a [`Scenario`]. Names are checked by [`build`](Self::build), so the calls can come
/// in any order; the order within each kind sets the ids.
///
/// Amounts are numbers or Kubernetes quantities: `("cpu", 4)` or `("memory", "8Gi")`.
#[derive(Clone, Default)]
#[must_use]
pub struct ScenarioBuilder {
    pub(crate) nodes: Vec<(CompactString, Quantities)>,
    pub(crate) functions: Vec<(CompactString, Quantities)>,
    pub(crate) services: Vec<(CompactString, Vec<CompactString>)>,
    pub(crate) tenants: Vec<(CompactString, Tenant)>,
    pub(crate) overlay: Overlay,
    pub(crate) policy: Option<Arc<dyn Policy>>,
    pub(crate) seed: u64,
    pub(crate) timeline: Vec<Change>,
}

impl ScenarioBuilder {
    /// Adds a node. A resource that is not listed is 0.
    pub fn node(
        mut self,
        name: impl AsRef<str>,
        capacity: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        self.nodes.push((name.as_ref().into(), quantities(capacity)));
        self
    }

    /// Adds a function, with what one instance takes.
    pub fn function(
        mut self,
        name: impl AsRef<str>,
        cost: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        self.functions.push((name.as_ref().into(), quantities(cost)));
        self
    }

    /// Adds a service, with the functions that can implement it.
    pub fn service(
        mut self,
        name: impl AsRef<str>,
        functions: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        self.services.push((
            name.as_ref().into(),
            functions.into_iter().map(|f| f.as_ref().into()).collect(),
        ));
        self
    }

    /// Adds a tenant, which gets an orchestrator of its own.
    pub fn tenant(mut self, name: impl AsRef<str>, tenant: Tenant) -> Self {
        self.tenants.push((name.as_ref().into(), tenant));
        self
    }

    /// Sets the overlay.
    pub fn overlay(self, overlay: Overlay) -> Self {
        Self { overlay, ..self }
    }

    /// Sets the system policy. The default is [`BuiltinPolicy::Private`].
    pub fn policy(self, policy: impl Policy + 'static) -> Self {
        Self { policy: Some(Arc::new(policy)), ..self }
    }

    /// Sets the seed for heuristics and random overlays. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Adds a change to the end of the timeline.
    pub fn then(mut self, change: Change) -> Self {
        self.timeline.push(change);
        self
    }

    /// Checks everything, and gives the scenario or the first fault.
    pub fn build(self) -> Result<Scenario, ScenarioError> {
        for (what, count, limit) in [
            ("nodes", self.nodes.len(), MAX_NODES),
            ("orchestrators", self.tenants.len(), MAX_TENANTS),
        ] {
            if count > limit {
                return Err(ScenarioError::at(
                    what,
                    format!("{count} are over the limit of {limit}"),
                ));
            }
        }
        let catalog = self.catalog()?;
        let mut tenants = Names::new("orchestrator");
        let mut plans = Vec::with_capacity(self.tenants.len());
        for (name, tenant) in self.tenants {
            tenants.define(&name).map_err(|why| ScenarioError::at("orchestrators", why))?;
            plans.push(Arc::new(
                tenant.resolve(&catalog).map_err(|e| e.within(format!("orchestrators.{name}")))?,
            ));
        }
        let overlay = self
            .overlay
            .resolve(&tenants, self.seed)
            .map_err(|why| ScenarioError::at("overlay", why))?;
        let scenario = Scenario {
            catalog: Arc::new(catalog),
            founding_nodes: self.nodes.len(),
            tenants: Arc::new(tenants),
            plans: Arc::new(plans),
            overlay: Arc::new(overlay),
            overlay_name: self.overlay.name().into(),
            policy: self.policy.unwrap_or_else(|| Arc::new(BuiltinPolicy::Private)),
            seed: self.seed,
            timeline: Arc::new([]),
            warnings: Arc::new([]),
        };
        scenario.with_timeline(self.timeline)
    }

    fn added_nodes(&self) -> impl Iterator<Item = (&str, &Quantities)> {
        self.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::AddNode(name, capacity) => Some((name.as_str(), capacity)),
            _ => None,
        })
    }

    fn resources(&self) -> Result<Names, ScenarioError> {
        let mut resources = Names::new("resource");
        let listed =
            self.nodes.iter().chain(&self.functions).map(|(name, given)| (name.as_str(), given));
        let later = self.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::AddNode(name, given)
            | ChangeKind::ResizeNode(name, given)
            | ChangeKind::AddFunction(name, given) => Some((name.as_str(), given)),
            _ => None,
        });
        for (owner, given) in listed.chain(later) {
            for (name, _) in given {
                if resources.find(name).is_none()
                    && resources.define(name).map_err(|why| ScenarioError::at(owner, why))?
                        == MAX_RESOURCES
                {
                    let why =
                        format!("resource {name:?} is over the limit of {MAX_RESOURCES} kinds");
                    return Err(ScenarioError::at(owner, why));
                }
            }
        }
        Ok(resources)
    }

    fn catalog(&self) -> Result<Catalog, ScenarioError> {
        let resources = self.resources()?;
        let (mut nodes, mut capacities) = table("node", &self.nodes, &resources)?;
        let (functions, costs) = table("function", &self.functions, &resources)?;
        // Known from the start, so that any utility can name them.
        for (name, _) in self.added_nodes() {
            if nodes.find(name).is_none() {
                nodes.define(name).map_err(|why| ScenarioError::at("timeline", why))?;
                capacities.push(&vec![Amount::ZERO; resources.len()]);
            }
        }
        let (mut services, mut implementations) = (Names::new("service"), Vec::new());
        for (name, listed) in &self.services {
            services.define(name).map_err(|why| ScenarioError::at("services", why))?;
            let ids: Result<Vec<_>, _> =
                listed.iter().map(|f| functions.resolve(f).map(FunctionId::new)).collect();
            let mut ids = ids.map_err(|why| ScenarioError::at(format!("services.{name}"), why))?;
            let mut seen = std::collections::BTreeSet::new();
            ids.retain(|id| seen.insert(*id));
            implementations.push(ids);
        }
        let float_costs = costs.cells().iter().map(|cost| cost.0 as f64).collect();
        Ok(Catalog {
            resources,
            nodes,
            functions,
            services,
            capacities,
            costs,
            float_costs,
            implementations,
            pools: Default::default(),
        })
    }
}

impl std::fmt::Debug for ScenarioBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ScenarioBuilder")
            .field("nodes", &self.nodes)
            .field("tenants", &self.tenants)
            .finish_non_exhaustive()
    }
}

fn table(
    what: &'static str,
    rows: &[(CompactString, Quantities)],
    resources: &Names,
) -> Result<(Names, Grid), ScenarioError> {
    let (mut names, mut grid) = (Names::new(what), Grid::zeros(0, resources.len()));
    for (name, given) in rows {
        names.define(name).map_err(|why| ScenarioError::at(format!("{what}s"), why))?;
        grid.push(
            &amounts(given, resources).map_err(|error| error.within(format!("{what}s.{name}")))?,
        );
    }
    Ok((names, grid))
}

/// `start` and `end` are the catalogue before and after the timeline.
pub(super) fn warnings(start: &Catalog, end: &Catalog) -> Vec<String> {
    let mut warnings = Vec::new();
    for resource in start.resources() {
        let offers = |catalog: &Catalog| {
            catalog.nodes().any(|node| catalog.capacity(node)[resource.index()].0 > 0)
        };
        let needs = |function: &FunctionId| start.cost(*function)[resource.index()].0 > 0;
        if let Some(function) =
            start.functions().find(needs).filter(|_| !offers(start) && !offers(end))
        {
            let (resource, function) =
                (start.resource_name(resource), start.function_name(function));
            warnings.push(format!(
                "no node offers the resource {resource:?}, which {function:?} needs"
            ));
        }
    }
    for service in start.services().filter(|&service| end.implementations(service).is_empty()) {
        warnings
            .push(format!("no function implements the service {:?}", start.service_name(service)));
    }
    warnings
}
