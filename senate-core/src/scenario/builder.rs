//! Builds a scenario from names, with every check. Files go through it too.

use std::{collections::BTreeSet, fmt::Display, sync::Arc};

use compact_str::{CompactString, ToCompactString};

use super::{
    Change, ChangeKind, Link, NetworkGraph, Scenario, Tenant, link::describe,
    warnings::thousandths_of_bytes,
};
use crate::{
    graph::Overlay,
    model::{
        Amount, Amounts, BuiltinPolicy, Catalog, FunctionId, Grid, Labels, MAX_LINKS, MAX_NODES,
        MAX_RESOURCES, MAX_TENANTS, Names, NodeId, Policy, ScenarioError, fold,
    },
};

/// Resources with their amounts, or labels with their values, as written.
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
    pub(crate) labels: Vec<(CompactString, Quantities)>,
    pub(crate) links: Vec<Link>,
    pub(crate) network: Option<NetworkGraph>,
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

    /// Gives a node its labels, such as `("zone", "east")`.
    pub fn labels(
        mut self,
        node: impl AsRef<str>,
        labels: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        self.labels.push((node.as_ref().into(), quantities(labels)));
        self
    }

    /// Adds a link between two nodes.
    pub fn link(mut self, link: Link) -> Self {
        self.links.push(link);
        self
    }

    /// Takes links from a graph. Its vertices match nodes by name, and any others only pass flows on.
    pub fn network(self, network: NetworkGraph) -> Self {
        Self { network: Some(network), ..self }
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
    pub fn build(mut self) -> Result<Scenario, ScenarioError> {
        let remarks = self
            .network
            .take()
            .map(|network| network.join(&mut self))
            .transpose()
            .map_err(|why| ScenarioError::at("links", why))?;
        for (what, count, limit) in [
            ("links", self.links.len(), MAX_LINKS),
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
        let (network_note, mut remarks) =
            remarks.map_or((None, Vec::new()), |(note, all)| (Some(note.into()), all));
        remarks.extend(thousandths_of_bytes(&self, &catalog));
        let mut tenants = Names::new("orchestrator");
        let mut plans = Vec::with_capacity(self.tenants.len());
        for (name, tenant) in self.tenants {
            tenants.define(&name).map_err(|why| ScenarioError::at("orchestrators", why))?;
            plans.push(Arc::new(
                tenant.resolve(&catalog).map_err(|e| e.within(format!("orchestrators.{name}")))?,
            ));
        }
        let (overlay, overlay_facts) = self
            .overlay
            .resolve(&tenants, self.seed)
            .map_err(|why| ScenarioError::at("overlay", why))?;
        let scenario = Scenario {
            catalog: Arc::new(catalog),
            founding_nodes: self.nodes.len(),
            tenants: Arc::new(tenants),
            plans: Arc::new(plans),
            overlay: Arc::new(overlay),
            overlay_facts: Arc::new(overlay_facts),
            policy: self.policy.unwrap_or_else(|| Arc::new(BuiltinPolicy::Private)),
            seed: self.seed,
            timeline: Arc::new([]),
            warnings: Arc::new([]),
            network_note,
        };
        let scenario = scenario.with_timeline(self.timeline)?;
        let warnings = remarks.into_iter().chain(scenario.warnings.iter().cloned()).collect();
        Ok(Scenario { warnings, ..scenario })
    }

    pub(super) fn added_nodes(&self) -> impl Iterator<Item = &str> {
        self.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::AddNode(name, ..) => Some(name.as_str()),
            _ => None,
        })
    }

    fn resources(&self) -> Result<Names, ScenarioError> {
        let mut resources = Names::new("resource");
        let listed =
            self.nodes.iter().chain(&self.functions).map(|(name, given)| (name.as_str(), given));
        let later = self.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::AddNode(name, given, _)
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
        // A link keeps its bandwidth in the first resource's column, so there must be one.
        let gains_link = |change: &Change| matches!(change.kind, ChangeKind::AddLink(_));
        if resources.len() == 0 && (!self.links.is_empty() || self.timeline.iter().any(gains_link))
        {
            resources.define("bandwidth").map_err(ScenarioError::new)?;
        }
        Ok(resources)
    }

    fn catalog(&self) -> Result<Catalog, ScenarioError> {
        let resources = self.resources()?;
        let (mut nodes, mut capacities) = table("node", &self.nodes, &resources)?;
        let (functions, costs) = table("function", &self.functions, &resources)?;
        // Known from the start, so that any utility can name them.
        for name in self.added_nodes() {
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
            let mut seen = BTreeSet::new();
            ids.retain(|id| seen.insert(*id));
            implementations.push(ids);
        }
        let float_costs = costs.cells().iter().map(|cost| cost.0 as f64).collect();
        let mut catalog = Catalog {
            nodes,
            functions,
            services,
            capacities,
            costs,
            float_costs,
            implementations,
            telling_labels: self.telling_labels(),
            ..Catalog::new(resources)
        };
        self.add_labels(&mut catalog).map_err(|error| error.within("labels"))?;
        for (number, link) in (1..).zip(&self.links) {
            let edit =
                link.resolve(&catalog).map_err(|error| error.within(format!("link {number}")))?;
            if catalog.link_between(edit.ends[0], edit.ends[1]).is_some() {
                return Err(ScenarioError::at(
                    format!("link {number}"),
                    format!("{} is repeated", describe(&link.ends)),
                ));
            }
            catalog.edit_link(&edit);
        }
        Ok(catalog)
    }

    fn add_labels(&self, catalog: &mut Catalog) -> Result<(), ScenarioError> {
        let mut labelled = Names::new("node");
        for (name, given) in &self.labels {
            let node = labelled
                .define(name)
                .and_then(|_| catalog.nodes.resolve(name))
                .map_err(ScenarioError::new)?;
            catalog.set_labels(
                NodeId::new(node),
                Labels::new(given).map_err(|why| ScenarioError::at(name, why))?,
            );
        }
        Ok(())
    }

    /// With no tenant to go by, any label may be asked about.
    fn telling_labels(&self) -> Vec<CompactString> {
        let later = self.timeline.iter().flat_map(|change| change.kind.tenants());
        let mut tenants = self.tenants.iter().map(|(_, tenant)| tenant).chain(later).peekable();
        let keys: BTreeSet<_> = match tenants.peek() {
            Some(_) => tenants.flat_map(Tenant::labels).map(|(key, _)| key).collect(),
            None => {
                self.labels.iter().flat_map(|(_, given)| given).map(|(key, _)| fold(key)).collect()
            }
        };
        keys.into_iter().collect()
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
