//! Turns a builder's names into ids, with every check.

use std::sync::Arc;

use compact_str::CompactString;

use super::{
    Change, ChangeKind, Quantities, Scenario, ScenarioBuilder, asked_labels::AskedLabels,
    input_warnings::InputWarnings, link::describe, quantities::amounts,
};
use crate::model::{
    Amount, BuiltinPolicy, Catalog, FunctionId, Grid, Labels, MAX_LINKS, MAX_NODES, MAX_RESOURCES,
    MAX_TENANTS, Names, NodeId, ScenarioError,
    ScenarioErrorKind::{OverLimit, RepeatedName},
    fold,
};

impl ScenarioBuilder {
    /// Checks everything, and gives the scenario or the first fault.
    ///
    /// # Errors
    ///
    /// It fails if a name is unknown, empty or repeated, an amount or another value cannot be used, a count is
    /// over its limit, the overlay is disconnected, or a change of the timeline does not suit those before
    /// it. The error's [`place`](ScenarioError::place) names the item.
    pub fn build(mut self) -> Result<Scenario, ScenarioError> {
        let mut input_warnings = InputWarnings::default();
        let network_note = self.join_network(&mut input_warnings)?;
        check_count("links", self.links.len(), MAX_LINKS)?;
        check_count("nodes", self.nodes.len(), MAX_NODES)?;
        check_count("orchestrators", self.tenants.len(), MAX_TENANTS)?;
        let catalog = self.catalog()?;
        for (owner, given) in self.nodes.iter().chain(&self.functions) {
            input_warnings.check_amounts(owner, given, &catalog);
        }

        let mut tenants = Names::new("orchestrator");
        let mut plans = Vec::with_capacity(self.tenants.len());
        for (name, tenant) in self.tenants {
            tenants.define(&name).map_err(|why| ScenarioError::at("orchestrators", why))?;
            let plan = tenant
                .resolve(&catalog)
                .map_err(|error| error.within(format!("orchestrators.{name}")))?;
            plans.push(Arc::new(plan));
        }
        let (overlay, overlay_facts) = self
            .overlay
            .resolve(&tenants, self.seed)
            .map_err(|why| ScenarioError::at("overlay", why))?;
        let start = Scenario {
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
            input_warnings: Arc::new(input_warnings),
            network_note,
        };
        start.replace_timeline(self.timeline)
    }

    /// Adds the links of the network's graph, and a node of no capacity for each vertex that has none.
    /// It returns a note on what was read.
    fn join_network(
        &mut self,
        warnings: &mut InputWarnings,
    ) -> Result<Option<Arc<str>>, ScenarioError> {
        let Some(network) = self.network.take() else { return Ok(None) };
        let mut nodes: Vec<_> = self.nodes.iter().map(|(name, _)| name.as_str()).collect();
        nodes.extend(self.added_nodes());
        let mut joined = network.join(&nodes).map_err(|why| ScenarioError::at("links", why))?;
        for router in joined.routers {
            self.nodes.push((router, Vec::new()));
        }
        self.links.append(&mut joined.links);
        warnings.about_network = joined.warnings;
        Ok(Some(joined.note.into()))
    }

    fn added_nodes(&self) -> impl Iterator<Item = &str> {
        self.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::AddNode(name, ..) => Some(name.as_str()),
            _ => None,
        })
    }

    fn catalog(&self) -> Result<Catalog, ScenarioError> {
        let resources = self.resources()?;
        let (nodes, capacities) = resolve_rows("node", &self.nodes, &resources)?;
        let (functions, costs) = resolve_rows("function", &self.functions, &resources)?;
        let mut catalog = Catalog {
            float_costs: costs.cells().iter().map(|cost| cost.0 as f64).collect(),
            telling_labels: self.telling_labels(),
            nodes,
            capacities,
            functions,
            costs,
            ..Catalog::new(resources)
        };
        self.add_later_nodes(&mut catalog)?;
        self.add_services(&mut catalog)?;
        self.add_labels(&mut catalog).map_err(|error| error.within("labels"))?;
        self.add_links(&mut catalog)?;
        Ok(catalog)
    }

    /// Every resource that a node or a function names, at the start or in the timeline.
    fn resources(&self) -> Result<Names, ScenarioError> {
        let mut resources = Names::new("resource");
        for (owner, given) in self.nodes.iter().chain(&self.functions) {
            define_resources(given, &mut resources).map_err(|why| ScenarioError::at(owner, why))?;
        }
        for (owner, given) in self.timeline.iter().filter_map(|change| change.kind.amounts()) {
            define_resources(given, &mut resources).map_err(|why| ScenarioError::at(owner, why))?;
        }
        // A link keeps its bandwidth in the first resource's column, so there must be one.
        let adds_link = |change: &Change| matches!(change.kind, ChangeKind::AddLink(_));
        let has_links = !self.links.is_empty() || self.timeline.iter().any(adds_link);
        if has_links && resources.len() == 0 {
            resources.define("bandwidth")?;
        }
        Ok(resources)
    }

    /// The nodes that the timeline adds are known from the start, so that any utility can name them.
    fn add_later_nodes(&self, catalog: &mut Catalog) -> Result<(), ScenarioError> {
        let no_capacity = vec![Amount::ZERO; catalog.width()];
        for name in self.added_nodes() {
            if catalog.node(name).is_none() {
                catalog.nodes.define(name).map_err(|why| ScenarioError::at("timeline", why))?;
                catalog.capacities.push(&no_capacity);
            }
        }
        Ok(())
    }

    fn add_services(&self, catalog: &mut Catalog) -> Result<(), ScenarioError> {
        // For each function, the last service that listed it. A service may list one twice.
        let mut listed_by = vec![None; catalog.functions.len()];
        for (name, functions) in &self.services {
            let service =
                catalog.services.define(name).map_err(|why| ScenarioError::at("services", why))?;
            let mut implementations = Vec::new();
            for function in functions {
                let function = catalog
                    .functions
                    .resolve(function)
                    .map_err(|why| ScenarioError::at(format!("services.{name}"), why))?;
                if listed_by[function] != Some(service) {
                    listed_by[function] = Some(service);
                    implementations.push(FunctionId::new(function));
                }
            }
            catalog.implementations.push(implementations);
        }
        Ok(())
    }

    fn add_labels(&self, catalog: &mut Catalog) -> Result<(), ScenarioError> {
        let mut labelled = Names::new("node");
        for (name, given) in &self.labels {
            labelled.define(name)?;
            let node = catalog.nodes.resolve(name)?;
            let labels = Labels::new(given).map_err(|why| ScenarioError::at(name, why))?;
            catalog.set_labels(NodeId::new(node), labels);
        }
        Ok(())
    }

    fn add_links(&self, catalog: &mut Catalog) -> Result<(), ScenarioError> {
        for (number, link) in (1..).zip(&self.links) {
            let in_link = |error: ScenarioError| error.within_entry("links", "link", number);
            let edit = link.resolve(catalog).map_err(in_link)?;
            if catalog.link_between(edit.ends[0], edit.ends[1]).is_some() {
                let why = format!("{} is repeated", describe(&link.ends));
                return Err(in_link(ScenarioError::of_kind(RepeatedName, why)));
            }
            catalog.edit_link(&edit);
        }
        Ok(())
    }

    /// The labels that the tenants ask about. With no tenant to go by, any label may be asked about.
    fn telling_labels(&self) -> Vec<CompactString> {
        let mut asked = AskedLabels::default();
        let mut has_tenants = false;
        let later = self.timeline.iter().flat_map(|change| change.kind.tenants());
        for tenant in self.tenants.iter().map(|(_, tenant)| tenant).chain(later) {
            tenant.note_labels(&mut asked);
            has_tenants = true;
        }
        if !has_tenants {
            for (_, labels) in &self.labels {
                for (key, _) in labels {
                    asked.add_key(&fold(key));
                }
            }
        }
        asked.sorted_keys()
    }
}

fn check_count(what: &str, count: usize, limit: usize) -> Result<(), ScenarioError> {
    if count > limit {
        let why = format!("{count} are over the limit of {limit}");
        return Err(ScenarioError::of_kind(OverLimit, why).within(what));
    }
    Ok(())
}

fn define_resources(given: &Quantities, resources: &mut Names) -> Result<(), ScenarioError> {
    for (name, _) in given {
        if resources.find(name).is_some() {
            continue;
        }
        resources.define(name)?;
        if resources.len() > MAX_RESOURCES {
            let why = format!("resource {name:?} is over the limit of {MAX_RESOURCES} kinds");
            return Err(ScenarioError::of_kind(OverLimit, why));
        }
    }
    Ok(())
}

/// The names and amounts of the nodes or of the functions, as `what` says.
fn resolve_rows(
    what: &'static str,
    rows: &[(CompactString, Quantities)],
    resources: &Names,
) -> Result<(Names, Grid), ScenarioError> {
    let mut names = Names::new(what);
    let mut grid = Grid::zeros(0, resources.len());
    for (name, given) in rows {
        names.define(name).map_err(|why| ScenarioError::at(format!("{what}s"), why))?;
        let row =
            amounts(given, resources).map_err(|error| error.within(format!("{what}s.{name}")))?;
        grid.push(&row);
    }
    Ok((names, grid))
}
