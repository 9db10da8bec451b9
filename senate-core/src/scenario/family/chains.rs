//! The `chains` family: traffic passes a few services on its way between two nodes, within a latency.

use compact_str::{CompactString, format_compact};

use crate::{
    graph::{Attribute, Graph, GraphLink},
    model::{Random, Rule},
    scenario::{Flow, FlowEnd, NetworkGraph, Scenario, ScenarioBuilder, Tenant},
};

const TENANTS_PER_NODE: usize = 10;
const FEWEST_NODES: usize = 6;
/// Tenants ask for this many times the cores that there are, and for about as much bandwidth as there is.
const LOAD: f64 = 1.3;

/// A service, which has one function of the same name.
#[derive(Clone, Copy)]
struct ChainService {
    name: &'static str,
    cores: usize,
    /// The share of its traffic that it passes on.
    passed_on: f64,
}

const SERVICES: [ChainService; 5] = [
    ChainService { name: "firewall", cores: 2, passed_on: 0.9 },
    ChainService { name: "nat", cores: 1, passed_on: 1.0 },
    ChainService { name: "inspection", cores: 4, passed_on: 1.0 },
    ChainService { name: "cache", cores: 3, passed_on: 0.5 },
    ChainService { name: "transcoder", cores: 5, passed_on: 0.4 },
];
/// The means over all chains, which have 2 to 4 services and cross 1 to 4 links.
const MEAN_CORES: f64 = 9.0;
const MEAN_HOPS: f64 = 2.5;

/// Nodes on a grid, each shifted a little. A link joins each to the node before it in its row or above it,
/// and often to both.
pub(super) fn network(tenants: usize, random: &mut Random) -> NetworkGraph {
    let nodes = (tenants / TENANTS_PER_NODE).max(FEWEST_NODES);
    let columns = nodes.isqrt();
    let mut graph = Graph::default();
    let mut places = Vec::new();
    for node in 0..nodes {
        graph.add_vertex(&format!("n{node}"), "").expect("the names differ, and are few enough");
        let x = 2.0 * (node % columns) as f64 + 1.5 * random.unit();
        let y = 2.0 * (node / columns) as f64 + 1.5 * random.unit();
        places.push((x, y));

        let mut neighbours = Vec::new();
        if node % columns > 0 {
            neighbours.push(node - 1);
        }
        if node >= columns {
            neighbours.push(node - columns);
        }
        random.shuffle(&mut neighbours);
        neighbours.truncate(if random.chance(0.75) { 2 } else { 1 });
        for other in neighbours {
            let dx = x - places[other].0;
            let dy = y - places[other].1;
            let edge = graph.edges.len();
            graph.set(Attribute::Latency, edge, &format!("{:.1}", (dx * dx + dy * dy).sqrt()));
            graph.set(Attribute::Bandwidth, edge, ["4G", "10G", "10G", "25G"][random.below(4)]);
            graph.edges.push((other as u32, node as u32));
        }
    }
    NetworkGraph::new(graph)
}

/// Sizes follow the network's own, so that any graph is about as crowded.
pub(super) fn generate(
    network: &NetworkGraph,
    tenants: usize,
    random: &mut Random,
) -> Result<ScenarioBuilder, String> {
    let mut network = network.clone();
    network.bandwidth.get_or_insert("10G".into());
    network.latency.get_or_insert(1.0);
    let maker = ChainMaker::new(&network, tenants)?;

    let mut builder = Scenario::builder().network(network);
    let usual_cores = MEAN_CORES * tenants as f64 / LOAD / maker.nodes.len() as f64;
    for name in &maker.nodes {
        let (tier, size) = if random.chance(0.2) { ("core", 2.6) } else { ("edge", 0.6) };
        let cores = (usual_cores * size * (0.7 + 0.6 * random.unit())).ceil();
        builder = builder.node(name, [("cpu", cores)]).labels(name, [("tier", tier)]);
    }
    for ChainService { name, cores, .. } in SERVICES {
        builder = builder.function(name, [("cpu", cores)]).service(name, [name]);
    }
    for index in 0..tenants {
        builder = builder.tenant(format_compact!("o{index}"), maker.draw_tenant(random));
    }
    Ok(builder)
}

/// Draws tenants that suit one network.
struct ChainMaker {
    nodes: Vec<CompactString>,
    /// For each node, its neighbours and the latencies to them.
    neighbours: Vec<Vec<(usize, f64)>>,
    /// The median latency of a link.
    hop_latency: f64,
    /// What a typical tenant's first flow takes.
    usual_bandwidth: f64,
}

/// A way through the network that visits no node twice.
struct RandomWalk {
    start: usize,
    end: usize,
    latency: f64,
}

impl ChainMaker {
    fn new(network: &NetworkGraph, tenants: usize) -> Result<Self, String> {
        let nodes = network.names();
        let links = network.links()?;
        let mut neighbours = vec![Vec::new(); nodes.len()];
        let mut latencies = Vec::new();
        let mut bandwidths = Vec::new();
        for &GraphLink { ends: [a, b], bandwidth, latency } in &links {
            let latency = latency.unwrap_or(0.0);
            neighbours[a as usize].push((b as usize, latency));
            neighbours[b as usize].push((a as usize, latency));
            latencies.push(latency);
            bandwidths.push(bandwidth.unwrap_or_default().to_f64());
        }
        if links.is_empty() {
            return Err("the graph has no links".into());
        }
        let share_of_a_link = (links.len() as f64 / (MEAN_HOPS * tenants as f64)).min(0.4);
        Ok(Self {
            nodes,
            neighbours,
            hop_latency: median(latencies).max(0.001),
            usual_bandwidth: median(bandwidths) * share_of_a_link,
        })
    }

    fn draw_walk(&self, random: &mut Random) -> RandomWalk {
        let start = random.below(self.nodes.len());
        let mut walk = RandomWalk { start, end: start, latency: 0.0 };
        let mut visited = vec![start];
        for _ in 0..=random.below(4) {
            let mut onward = self.neighbours[walk.end].clone();
            onward.retain(|(next, _)| !visited.contains(next));
            if let Some(&(next, latency)) = onward.get(random.below(onward.len())) {
                visited.push(next);
                walk.end = next;
                walk.latency += latency;
            }
        }
        walk
    }

    fn draw_tenant(&self, random: &mut Random) -> Tenant {
        let walk = self.draw_walk(random);
        let mut chain = Vec::new();
        for _ in 0..2 + random.below(3) {
            chain.push(SERVICES[random.below(SERVICES.len())]);
        }
        let worth = (10 + random.below(91)) as f64;
        let detour = self.hop_latency * (0.5 + 2.0 * random.unit());
        let max_latency = round_up_to_thousandths(walk.latency + detour);
        let mut tenant = Tenant::new(chain.iter().map(|service| service.name))
            .rule(Rule::worth(worth))
            .max_latency(max_latency)
            .latency_cost(round_up_to_thousandths(0.3 * worth / max_latency));

        let mut from = FlowEnd::from(&*self.nodes[walk.start]);
        let mut bandwidth = self.usual_bandwidth * (0.3 + 2.0 * random.unit());
        for (slot, service) in chain.iter().enumerate() {
            tenant = tenant.flow(Flow::new(from, slot).bandwidth(rounded(bandwidth)));
            from = FlowEnd::Slot(slot);
            bandwidth *= service.passed_on;
        }
        tenant.flow(Flow::new(from, &*self.nodes[walk.end]).bandwidth(rounded(bandwidth)))
    }
}

/// There must be at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values[values.len() / 2]
}

fn round_up_to_thousandths(value: f64) -> f64 {
    (1e3 * value).ceil() / 1e3
}

/// A large bandwidth keeps three digits, and a small one three decimals.
fn rounded(bandwidth: f64) -> String {
    if bandwidth < 1e3 { format!("{bandwidth:.3}") } else { format!("{bandwidth:.2e}") }
}
