//! The `chains` family: traffic passes a few services on its way between two nodes, within a latency.

use compact_str::format_compact;

use super::{Flow, FlowEnd, NetworkGraph, Scenario, ScenarioBuilder, Tenant};
use crate::{
    graph::{Attribute, Graph, Span},
    model::{Random, Rule},
};

const TENANTS_PER_NODE: usize = 10;
const FEWEST_NODES: usize = 6;
/// Tenants ask for this many times the cores that there are, and for about as much bandwidth as there is.
const LOAD: f64 = 1.3;

/// The cores of each service's function, and the share of the traffic that it passes on.
const SERVICES: [(&str, usize, f64); 5] = [
    ("firewall", 2, 0.9),
    ("nat", 1, 1.0),
    ("inspection", 4, 1.0),
    ("cache", 3, 0.5),
    ("transcoder", 5, 0.4),
];
/// Over all chains, which have 2 to 4 services and cross 1 to 4 links.
const MEAN_CORES: f64 = 9.0;
const MEAN_HOPS: f64 = 2.5;

/// Nodes on a grid, each shifted a little. A link joins each to the node before it in its row or above it,
/// and often to both.
pub(super) fn network(tenants: usize, random: &mut Random) -> NetworkGraph {
    let nodes = (tenants / TENANTS_PER_NODE).max(FEWEST_NODES);
    let (across, mut graph, mut places) = (nodes.isqrt(), Graph::default(), Vec::new());
    for node in 0..nodes {
        graph.add_vertex(&format!("n{node}"), "").expect("the names differ, and are few enough");
        places.push([node % across, node / across].map(|at| 2.0 * at as f64 + 1.5 * random.unit()));
        let mut before: Vec<_> = (node % across > 0)
            .then(|| node - 1)
            .into_iter()
            .chain(node.checked_sub(across))
            .collect();
        random.shuffle(&mut before);
        before.truncate(1 + usize::from(random.chance(0.75)));
        for other in before {
            let [dx, dy] = [0, 1].map(|axis| places[node][axis] - places[other][axis]);
            graph.set(
                Attribute::Latency,
                graph.edges.len(),
                &format!("{:.1}", (dx * dx + dy * dy).sqrt()),
            );
            graph.set(
                Attribute::Bandwidth,
                graph.edges.len(),
                ["4G", "10G", "10G", "25G"][random.below(4)],
            );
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
    let network = NetworkGraph {
        bandwidth: network.bandwidth.clone().or(Some("10G".into())),
        latency: network.latency.or(Some(1.0)),
        ..network.clone()
    };
    let (names, (spans, _)) = (network.names(), network.spans()?);
    let mut neighbours = vec![Vec::new(); names.len()];
    for Span { ends: [a, b], latency, .. } in &spans {
        neighbours[*a as usize].push((*b as usize, latency.unwrap_or(0.0)));
        neighbours[*b as usize].push((*a as usize, latency.unwrap_or(0.0)));
    }
    let median = |of: fn(&Span) -> Option<f64>| {
        let mut all: Vec<_> = spans.iter().filter_map(of).collect();
        all.sort_by(f64::total_cmp);
        all.get(all.len() / 2).copied().ok_or("the graph has no links")
    };
    let (hop, width) =
        (median(|span| span.latency)?.max(0.001), median(|span| Some(span.bandwidth?.to_f64()))?);
    let usual_bandwidth = width * (spans.len() as f64 / (MEAN_HOPS * tenants as f64)).min(0.4);
    let usual_cores = MEAN_CORES * tenants as f64 / LOAD / names.len() as f64;

    let mut builder = Scenario::builder().network(network.clone());
    for name in &names {
        let (tier, size) = if random.chance(0.2) { ("core", 2.6) } else { ("edge", 0.6) };
        let cores = (usual_cores * size * (0.7 + 0.6 * random.unit())).ceil();
        builder = builder.node(name, [("cpu", cores)]).labels(name, [("tier", tier)]);
    }
    for (name, cores, _) in SERVICES {
        builder = builder.function(name, [("cpu", cores)]).service(name, [name]);
    }
    let thousandths = |value: f64| (1e3 * value).ceil() / 1e3;
    let rounded = |bandwidth: f64| {
        if bandwidth < 1e3 { format!("{bandwidth:.3}") } else { format!("{bandwidth:.2e}") }
    };
    for index in 0..tenants {
        let source = random.below(names.len());
        let (mut walk, mut distance) = (vec![source], 0.0);
        for _ in 0..=random.below(4) {
            let onward: Vec<_> = neighbours[walk[walk.len() - 1]]
                .iter()
                .filter(|(next, _)| !walk.contains(next))
                .collect();
            if let Some(&&(next, latency)) = onward.get(random.below(onward.len())) {
                walk.push(next);
                distance += latency;
            }
        }
        let chain: Vec<_> =
            (0..2 + random.below(3)).map(|_| SERVICES[random.below(SERVICES.len())]).collect();
        let (worth, limit) = (
            (10 + random.below(91)) as f64,
            thousandths(distance + hop * (0.5 + 2.0 * random.unit())),
        );
        let mut tenant =
            Tenant::new(chain.iter().map(|service| service.0)).rule(Rule::worth(worth));
        tenant = tenant.max_latency(limit).latency_cost(thousandths(0.3 * worth / limit));
        let (mut from, mut bandwidth) =
            (FlowEnd::from(&*names[source]), usual_bandwidth * (0.3 + 2.0 * random.unit()));
        for (slot, (_, _, share)) in chain.iter().enumerate() {
            tenant = tenant.flow(Flow::new(from, slot).bandwidth(rounded(bandwidth)));
            (from, bandwidth) = (slot.into(), bandwidth * share);
        }
        let last = Flow::new(from, &*names[walk[walk.len() - 1]]).bandwidth(rounded(bandwidth));
        builder = builder.tenant(format_compact!("o{index}"), tenant.flow(last));
    }
    Ok(builder)
}
