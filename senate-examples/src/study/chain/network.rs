//! The study's scenario: nodes strung between two endpoints, and the chain's flows through them.

use senate_actors::{Catalog, Flow, Link, NodeId, Random, Scenario, ScenarioBuilder, Tenant};

use super::traffic::STAGES;

pub const NODES: usize = 10;
pub const INSTANCES_PER_NODE: usize = 12;
/// The latency between the endpoints, in a straight line.
pub const DIRECT_MS: f64 = 24.0;
/// Each node has a link to this many after it.
pub const LINKS_AHEAD: usize = 3;

/// The nodes are up to 6 ms off the straight line, and have their speed as a label.
pub fn network(random: &mut Random) -> ScenarioBuilder {
    let (mut builder, mut places) = (Scenario::builder(), vec![("source".to_owned(), 0.0, 0.0)]);
    for node in 0..NODES {
        let name = format!("edge-{node}");
        places.push((
            name.clone(),
            DIRECT_MS * (node as f64 + 0.5) / NODES as f64,
            12.0 * random.unit() - 6.0,
        ));
        builder = builder
            .node(&name, [("cpu", INSTANCES_PER_NODE)])
            .labels(&name, [("speed", 0.5 + random.unit())]);
    }
    places.push(("sink".into(), DIRECT_MS, 0.0));
    for (at, (a, x, y)) in places.iter().enumerate() {
        for (b, other_x, other_y) in places[at + 1..].iter().take(LINKS_AHEAD) {
            builder = builder.link(Link::between(a, b).latency((x - other_x).hypot(y - other_y)));
        }
    }
    for (service, _) in STAGES {
        builder = builder.function(service, [("cpu", 1)]).service(service, [service]);
    }
    builder.node("source", [("cpu", 0)]).node("sink", [("cpu", 0)])
}

/// `None` for an endpoint.
pub fn speed(catalog: &Catalog, node: NodeId) -> Option<f64> {
    catalog.label(node, "speed")?.parse().ok()
}

/// Further firewalls come last, so that the flows keep their places. They run beside the first.
pub fn bundle(firewalls: usize) -> Vec<String> {
    let further = std::iter::repeat_n("firewall", firewalls - 1);
    STAGES.map(|(service, _)| service).into_iter().chain(further).map(String::from).collect()
}

pub fn chain() -> Tenant {
    [Flow::new("source", 0), Flow::new(0, 1), Flow::new(1, 2), Flow::new(2, "sink")]
        .into_iter()
        .fold(Tenant::new(bundle(1)), Tenant::flow)
        .latency_cost(0.01)
}
