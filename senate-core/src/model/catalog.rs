//! The nodes, functions and services that every tenant knows.

use std::{collections::BTreeMap, sync::OnceLock};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{
    Amount, Domains, FunctionId, Grid, Labels, Names, NodeId, Pools, ResourceId, ServiceId,
    links::Topology,
};

/// The infrastructure and what can run on it.
///
/// Slices of [`Amount`] have one entry for each resource, at [`ResourceId::index`]. An id from
/// outside the catalogue gives an empty name or slice.
#[derive(Clone, Debug)]
pub struct Catalog {
    pub(crate) edition: Edition,
    pub(crate) resources: Names,
    /// With a hidden name for each link, as `capacities` has a row for it.
    pub(crate) nodes: Names,
    pub(crate) functions: Names,
    pub(crate) services: Names,
    pub(crate) capacities: Grid,
    pub(crate) costs: Grid,
    /// `costs` in thousandths as floats, for pricing.
    pub(crate) float_costs: Vec<f64>,
    pub(crate) implementations: Vec<Vec<FunctionId>>,
    /// By node, as far as any has some.
    pub(crate) labels: Vec<Labels>,
    /// The labels that tenants are known to ask about, folded. Pools follow them.
    pub(crate) telling_labels: Vec<CompactString>,
    /// For each label, worked out when first asked for.
    pub(crate) domains: BTreeMap<CompactString, OnceLock<Domains>>,
    pub(crate) topology: Topology,
    /// Worked out from `capacities` when first asked for.
    pub(crate) pools: OnceLock<Pools>,
}

/// How many edits a catalogue has had. All copies have the same edits in the same order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Edition(pub(super) u64);

impl Catalog {
    /// With nothing else in it yet.
    pub(crate) fn new(resources: Names) -> Self {
        Self {
            edition: Edition::default(),
            nodes: Names::new("node"),
            functions: Names::new("function"),
            services: Names::new("service"),
            capacities: Grid::zeros(0, resources.len()),
            costs: Grid::zeros(0, resources.len()),
            float_costs: Vec::new(),
            implementations: Vec::new(),
            labels: Vec::new(),
            telling_labels: Vec::new(),
            domains: BTreeMap::new(),
            topology: Topology::default(),
            pools: OnceLock::new(),
            resources,
        }
    }

    /// Every kind of resource.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = ResourceId> + use<> {
        (0..self.resources.len()).map(ResourceId::new)
    }

    /// Every node, including those that are down.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        let (late, count) =
            (self.topology.late_nodes.clone(), self.nodes.len() - self.topology.links.len());
        let early = count - late.as_ref().map_or(0, |late| late.len());
        (0..count).map(move |at| {
            late.as_ref().filter(|_| at >= early).map_or(NodeId::new(at), |late| late[at - early])
        })
    }

    /// Every function.
    pub fn functions(&self) -> impl ExactSizeIterator<Item = FunctionId> + use<> {
        (0..self.functions.len()).map(FunctionId::new)
    }

    /// Every service.
    pub fn services(&self) -> impl ExactSizeIterator<Item = ServiceId> + use<> {
        (0..self.services.len()).map(ServiceId::new)
    }

    /// The resource of this name.
    pub fn resource(&self, name: &str) -> Option<ResourceId> {
        self.resources.find(name).map(ResourceId::new)
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Option<NodeId> {
        self.nodes.find(name).map(NodeId::new)
    }

    /// The function of this name.
    pub fn function(&self, name: &str) -> Option<FunctionId> {
        self.functions.find(name).map(FunctionId::new)
    }

    /// The service of this name.
    pub fn service(&self, name: &str) -> Option<ServiceId> {
        self.services.find(name).map(ServiceId::new)
    }

    /// The name of a resource.
    pub fn resource_name(&self, resource: ResourceId) -> &str {
        self.resources.name(resource.index())
    }

    /// The name of a node.
    pub fn node_name(&self, node: NodeId) -> &str {
        self.nodes.name(node.index())
    }

    /// The name of a function.
    pub fn function_name(&self, function: FunctionId) -> &str {
        self.functions.name(function.index())
    }

    /// The name of a service.
    pub fn service_name(&self, service: ServiceId) -> &str {
        self.services.name(service.index())
    }

    /// All that a node has when it is up and empty.
    #[inline]
    pub fn capacity(&self, node: NodeId) -> &[Amount] {
        if node.index() < self.nodes.len() { self.capacities.row(node.index()) } else { &[] }
    }

    /// What one instance of a function takes.
    #[inline]
    pub fn cost(&self, function: FunctionId) -> &[Amount] {
        if function.index() < self.functions.len() { self.costs.row(function.index()) } else { &[] }
    }

    /// The functions that can implement a service.
    pub fn implementations(&self, service: ServiceId) -> &[FunctionId] {
        self.implementations.get(service.index()).map_or(&[], |functions| functions)
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.costs.width()
    }

    #[inline]
    pub(crate) fn pools(&self) -> &Pools {
        self.pools.get_or_init(|| Pools::of_catalog(self))
    }
}
