//! The nodes, functions and services that every tenant knows.

use std::sync::OnceLock;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{
    Amount, Amounts, Domains, FastMap, FunctionId, Grid, Labels, LinkEntry, LinkId, Names, NodeId,
    Placement, PoolId, Pools, ResourceId, RoomIndex, ServiceId, fold, links::Topology,
};

/// The infrastructure and what can run on it.
///
/// Slices of [`Amount`] have one entry for each resource, at [`ResourceId::index`]. An id from
/// outside the catalogue gives an empty name or slice.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::Scenario;
///
/// let scenario = Scenario::builder().node("edge", [("cpu", "2500m")]).build()?;
/// let catalog = scenario.catalog();
/// let cpu = catalog.resource("cpu").unwrap();
/// assert_eq!(catalog.capacity(catalog.node("edge").unwrap())[cpu.index()].to_f64(), 2.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Catalog {
    pub(crate) edition: Edition,
    pub(crate) resources: Names,
    /// Each link has a hidden name here, since it has a row in `capacities`.
    pub(crate) nodes: Names,
    pub(crate) functions: Names,
    pub(crate) services: Names,
    pub(crate) capacities: Grid,
    pub(crate) costs: Grid,
    /// `costs` in thousandths as floats, for pricing.
    pub(crate) float_costs: Vec<f64>,
    pub(crate) implementations: Vec<Vec<FunctionId>>,
    /// Each node's labels. The list ends with the last node that has any.
    pub(crate) labels: Vec<Labels>,
    /// The labels that tenants are known to ask about, folded. Pools follow them.
    pub(crate) telling_labels: Vec<CompactString>,
    /// For each label, worked out when first asked for.
    pub(crate) domains: FastMap<CompactString, OnceLock<Domains>>,
    pub(crate) topology: Topology,
    /// Worked out from `capacities` when first asked for.
    pub(crate) pools: OnceLock<Pools>,
    /// Likewise.
    pub(crate) when_empty: OnceLock<EmptyInfrastructure>,
}

/// What it takes to search all the capacity as if it were free.
#[derive(Clone, Debug)]
pub(crate) struct EmptyInfrastructure {
    pub(crate) all_open: Vec<bool>,
    pub(crate) index: RoomIndex,
}

/// How many edits a catalogue has had. All copies have the same edits in the same order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Edition(pub(super) u64);

impl Catalog {
    /// A catalogue of these resources and nothing else.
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
            domains: FastMap::default(),
            topology: Topology::default(),
            pools: OnceLock::new(),
            when_empty: OnceLock::new(),
            resources,
        }
    }

    /// Every kind of resource.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = ResourceId> + use<> {
        (0..self.resources.len()).map(ResourceId::new)
    }

    /// Every node, including those that are down.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        let late = self.topology.late_nodes.clone();
        let count = self.nodes.len() - self.topology.links.len();
        let early = count - late.as_ref().map_or(0, |late| late.len());
        (0..count).map(move |position| match &late {
            Some(late) if position >= early => late[position - early],
            _ => NodeId::new(position),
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

    /// The sum of the shares that `amounts` are of the node's capacity.
    #[inline]
    pub(crate) fn share_of_node(&self, amounts: &[Amount], node: NodeId) -> f64 {
        let shares = amounts.iter().zip(self.capacity(node));
        shares.map(|(amount, all)| amount.0 as f64 / all.0.max(1) as f64).sum()
    }

    /// Each placement in words, such as `proxy on edge`.
    pub(crate) fn describe(&self, placements: &[Placement]) -> Vec<String> {
        let in_words = |placement: &Placement| {
            let function = self.function_name(placement.function);
            format!("{function} on {}", self.node_name(placement.node))
        };
        placements.iter().map(in_words).collect()
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.costs.width()
    }

    #[inline]
    pub(crate) fn pools(&self) -> &Pools {
        self.pools.get_or_init(|| self.make_pools())
    }

    /// The most of each resource on any node of the pool.
    pub(crate) fn most_in(&self, pool: PoolId) -> &[Amount] {
        self.pools().most_in(pool, &self.capacities)
    }

    pub(crate) fn when_empty(&self) -> &EmptyInfrastructure {
        self.when_empty.get_or_init(|| EmptyInfrastructure {
            all_open: vec![true; self.nodes.len()],
            index: RoomIndex::default(),
        })
    }

    fn make_pools(&self) -> Pools {
        let nodes: Vec<_> = self.nodes().collect();
        let mut pools = Pools::by_capacity(&nodes, &self.capacities);
        // Labels with few values go first, so that as many labels as possible are followed.
        let mut order = Vec::new();
        for (position, key) in self.telling_labels.iter().enumerate() {
            let values = self.domains(key).map_or(0, |domains| domains.members.len());
            order.push((values as u32, position as u32));
        }
        order.sort_unstable();
        for (_, position) in order {
            let key = &self.telling_labels[position as usize];
            pools.split_by_label(&nodes, key, self.domains(key));
        }
        if !self.topology.links.is_empty() {
            pools.add_links(self.topology.links.iter().map(|link| link.row).collect());
        }
        pools
    }
}

/// Labels.
impl Catalog {
    /// The value of one of a node's labels.
    pub fn label(&self, node: NodeId, label: &str) -> Option<&str> {
        self.labels.get(node.index())?.spelling(&fold(label))
    }

    /// A node's labels, each with its value.
    pub fn labels(&self, node: NodeId) -> impl Iterator<Item = (&str, &str)> {
        self.labels.get(node.index()).into_iter().flat_map(Labels::spellings)
    }

    #[inline]
    pub(crate) fn folded_label(&self, node: NodeId, key: &str) -> Option<&str> {
        self.labels.get(node.index())?.folded(key)
    }

    /// `None` if no node has ever had the label.
    #[inline]
    pub(crate) fn domains(&self, key: &str) -> Option<&Domains> {
        Some(self.domains.get(key)?.get_or_init(|| Domains::new(&self.labels, key)))
    }

    /// The key and the value are folded.
    pub(crate) fn nodes_with_label(&self, key: &str, value: &str) -> &[NodeId] {
        self.domains(key).map_or(&[], |domains| domains.nodes_with(value))
    }
}

/// Links.
impl Catalog {
    /// Every link, including those that are down.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkId> + use<> {
        (0..self.topology.links.len()).map(LinkId::new)
    }

    /// The nodes that a link joins.
    pub fn link_ends(&self, link: LinkId) -> Option<[NodeId; 2]> {
        self.topology.links.get(link.index()).map(|link| link.ends)
    }

    /// A link's latency in milliseconds.
    pub fn latency(&self, link: LinkId) -> f64 {
        self.topology.links.get(link.index()).map_or(f64::INFINITY, |link| link.latency)
    }

    /// A link's bandwidth, which both directions share; `None` if it has no limit.
    pub fn bandwidth(&self, link: LinkId) -> Option<Amount> {
        let Some(link) = self.topology.links.get(link.index()) else { return Some(Amount::ZERO) };
        let bandwidth = self.capacity(link.row)[0];
        (bandwidth != Amount::UNLIMITED).then_some(bandwidth)
    }

    /// A node's neighbours, each with the link to it.
    pub fn neighbours(&self, node: NodeId) -> &[(NodeId, LinkId)] {
        self.topology.adjacent.get(node.index()).map_or(&[], |all| all)
    }

    /// The link that joins two nodes.
    pub fn link_between(&self, a: NodeId, b: NodeId) -> Option<LinkId> {
        let a_has_fewer = self.neighbours(a).len() <= self.neighbours(b).len();
        let (from, to) = if a_has_fewer { (a, b) } else { (b, a) };
        self.neighbours(from).iter().find(|(other, _)| *other == to).map(|(_, link)| *link)
    }

    #[inline]
    pub(crate) fn link(&self, link: LinkId) -> &LinkEntry {
        &self.topology.links[link.index()]
    }

    /// Every node, and every link by the id of its row.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    #[inline]
    pub(crate) fn is_link(&self, row: NodeId) -> bool {
        self.link_in_row(row).is_some()
    }

    #[inline]
    pub(crate) fn link_in_row(&self, row: NodeId) -> Option<LinkId> {
        let links = &self.topology.links;
        if row < links.first()?.row {
            return None;
        }
        links.binary_search_by_key(&row, |link| link.row).ok().map(LinkId::new)
    }

    /// A link's row for this much bandwidth.
    pub(crate) fn as_row(&self, bandwidth: Amount) -> Amounts {
        let mut row = Amounts::from_elem(Amount::ZERO, self.width());
        if let Some(first) = row.first_mut() {
            *first = bandwidth;
        }
        row
    }
}
