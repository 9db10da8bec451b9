//! The study's scenario: nodes strung between two endpoints, and the chain's flows through them.

use senate_actors::{Catalog, Flow, Link, NodeId, Random, Scenario, ScenarioBuilder, Tenant};

use super::traffic::STAGES;

pub const NODES: usize = 10;
pub const INSTANCES_PER_NODE: usize = 12;
/// The latency between the endpoints, in a straight line.
pub const DIRECT_MS: f64 = 24.0;
/// Each node has a link to this many after it.
pub const LINKS_AHEAD: usize = 3;

/// A node's place on a map on which distance is latency, in milliseconds.
struct PlacedNode {
    name: String,
    x: f64,
    y: f64,
}

/// The nodes are up to 6 ms off the straight line, and have their speed as a label.
pub fn network(random: &mut Random) -> ScenarioBuilder {
    let mut builder = Scenario::builder();
    let mut placed = vec![PlacedNode { name: "source".into(), x: 0.0, y: 0.0 }];
    for node in 0..NODES {
        let name = format!("edge-{node}");
        let x = DIRECT_MS * (node as f64 + 0.5) / NODES as f64;
        let y = 12.0 * random.unit() - 6.0;
        let speed = 0.5 + random.unit();
        builder =
            builder.node(&name, [("cpu", INSTANCES_PER_NODE)]).labels(&name, [("speed", speed)]);
        placed.push(PlacedNode { name, x, y });
    }
    placed.push(PlacedNode { name: "sink".into(), x: DIRECT_MS, y: 0.0 });
    for (index, from) in placed.iter().enumerate() {
        for to in placed[index + 1..].iter().take(LINKS_AHEAD) {
            let latency = (from.x - to.x).hypot(from.y - to.y);
            builder = builder.link(Link::between(&from.name, &to.name).latency(latency));
        }
    }
    for (service, _) in STAGES {
        builder = builder.function(service, [("cpu", 1)]).service(service, [service]);
    }
    builder.node("source", [("cpu", 0)]).node("sink", [("cpu", 0)])
}

/// An endpoint has no speed.
pub fn speed(catalog: &Catalog, node: NodeId) -> Option<f64> {
    catalog.label(node, "speed")?.parse().ok()
}

/// Further firewalls come last, so that the flows keep their places. They run beside the first.
pub fn bundle(firewalls: usize) -> Vec<String> {
    let further = std::iter::repeat_n("firewall", firewalls - 1);
    STAGES.map(|(service, _)| service).into_iter().chain(further).map(String::from).collect()
}

pub fn chain() -> Tenant {
    Tenant::new(bundle(1))
        .flow(Flow::new("source", 0))
        .flow(Flow::new(0, 1))
        .flow(Flow::new(1, 2))
        .flow(Flow::new(2, "sink"))
        .latency_cost(0.01)
}
