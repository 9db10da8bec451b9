//! Collects a scenario by name. Files go through this too.

use std::{fmt::Display, sync::Arc};

use compact_str::CompactString;

use super::{
    Change, Link, NetworkGraph, Quantities, Scenario, Tenant,
    quantities::{owned_name, owned_names, quantities},
};
use crate::{
    graph::Overlay,
    model::{Policy, Printable, list_some},
};

impl Scenario {
    /// An empty scenario to fill in.
    pub fn builder() -> ScenarioBuilder {
        ScenarioBuilder::default()
    }
}

/// Describes a [`Scenario`]. Names are checked by [`build`](Self::build), so the calls can come
/// in any order; the order within each kind sets the ids.
///
/// Amounts are numbers or Kubernetes quantities: `("cpu", 4)` or `("memory", "8Gi")`.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Change, Link, Rule, Scenario, Tenant};
///
/// let scenario = Scenario::builder()
///     .node("edge", [("cpu", "2"), ("memory", "8Gi")])
///     .node("cloud", [("cpu", "64"), ("memory", "1Ti")])
///     .link(Link::between("edge", "cloud").latency(20.0))
///     .function("proxy", [("cpu", "500m"), ("memory", "1Gi")])
///     .service("cache", ["proxy"])
///     .tenant("video", Tenant::new(["cache"]).rule(Rule::worth(5.0).node("edge")))
///     .then(Change::drain_node("edge"))
///     .build()?;
/// assert_eq!(scenario.catalog().nodes().len(), 2);
/// # Ok::<(), senate_core::ScenarioError>(())
/// ```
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
        self.nodes.push((owned_name(name.as_ref()), quantities(capacity)));
        self
    }

    /// Gives a node its labels, such as `("zone", "east")`.
    pub fn labels(
        mut self,
        node: impl AsRef<str>,
        labels: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        self.labels.push((owned_name(node.as_ref()), quantities(labels)));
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
        self.functions.push((owned_name(name.as_ref()), quantities(cost)));
        self
    }

    /// Adds a service, with the functions that can implement it.
    pub fn service(
        mut self,
        name: impl AsRef<str>,
        functions: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        self.services.push((owned_name(name.as_ref()), owned_names(functions)));
        self
    }

    /// Adds a tenant, which gets an orchestrator of its own.
    pub fn tenant(mut self, name: impl AsRef<str>, tenant: Tenant) -> Self {
        self.tenants.push((owned_name(name.as_ref()), tenant));
        self
    }

    /// Sets the overlay.
    pub fn overlay(self, overlay: Overlay) -> Self {
        Self { overlay, ..self }
    }

    /// Sets the system policy. The default is [`BuiltinPolicy::Private`](crate::BuiltinPolicy::Private).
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
}

impl std::fmt::Debug for ScenarioBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let nodes: Vec<_> = self.nodes.iter().map(|(name, _)| name).collect();
        let tenants: Vec<_> = self.tenants.iter().map(|(name, _)| name).collect();
        f.debug_struct("ScenarioBuilder")
            .field("nodes", &format_args!("[{}]", Printable(list_some(&nodes))))
            .field("tenants", &format_args!("[{}]", Printable(list_some(&tenants))))
            .field("changes", &self.timeline.len())
            .finish_non_exhaustive()
    }
}
