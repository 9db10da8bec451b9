//! Small random scenarios, and smaller ones made from them.

use crate::{
    graph::{Overlay, Shape},
    model::{BuiltinPolicy, Random, Rule, mix},
    scenario::{Flow, FlowEnd, Link, Scenario, ScenarioBuilder, Tenant},
    search::BuiltinHeuristic,
};

const RESOURCES: [&str; 3] = ["cpu", "memory", "gpu"];

/// A small, crowded scenario with ties, equal nodes, zero amounts, forbidden placements,
/// constraints, and any built-in heuristic, overlay shape and policy. The same seed gives the same one within a release.
pub fn random_scenario(seed: u64) -> Scenario {
    sketch(seed).build().expect("random scenarios are well formed")
}

/// A [`random_scenario`] with labels, narrow links and flows too. The same seed gives the same one within a release.
pub fn random_network(seed: u64) -> Scenario {
    network_sketch(seed).build().expect("random scenarios are well formed")
}

/// A [`random_network`] that is not yet built.
pub(super) fn network_sketch(seed: u64) -> ScenarioBuilder {
    let random = &mut Random::new(mix(seed, 3));
    let mut builder = sketch(seed);
    for router in 0..1 + random.below(2) {
        builder = builder.node(format!("r{router}"), [("cpu", 0)]);
    }
    let nodes: Vec<_> = builder.nodes.iter().map(|(name, _)| name.to_string()).collect();
    for (at, node) in nodes.iter().enumerate() {
        if random.chance(0.9) {
            builder = builder.labels(node, [("zone", random.below(3))]);
        }
        for other in &nodes[..at] {
            let mut link = Link::between(other, node).latency(random.below(8) as f64 / 2.0);
            if random.chance(0.85) {
                link = link.bandwidth(2 + random.below(8));
            }
            if random.chance(0.65) {
                builder.links.push(link);
            }
        }
    }
    for (_, tenant) in &mut builder.tenants {
        *tenant = with_random_traffic(tenant.clone(), &nodes, random);
    }
    builder
}

fn with_random_traffic(mut tenant: Tenant, nodes: &[String], random: &mut Random) -> Tenant {
    let slots = tenant.bundle.len();
    let end = |random: &mut Random, chance_of_node| {
        if random.chance(chance_of_node) {
            FlowEnd::from(&*nodes[random.below(nodes.len())])
        } else {
            FlowEnd::from(random.below(slots))
        }
    };
    for _ in 0..random.below(4) {
        let from = end(random, 0.5);
        let to = end(random, 0.15);
        let mut flow = Flow::new(from, to).bandwidth(random.below(5));
        if random.chance(0.25) {
            flow = flow.max_latency(random.below(5) as f64);
        }
        tenant = tenant.flow(flow);
    }
    match random.below(10) {
        0 => tenant.distinct_by("zone"),
        1 => tenant.same_by("zone"),
        2 => tenant.rule(Rule::worth(12.0).label("zone", ["0", "2"])),
        3 | 4 => tenant.max_latency(random.below(8) as f64),
        5 | 6 => tenant.latency_cost(random.below(5) as f64 / 2.0),
        _ => tenant,
    }
}

/// How many of each there are in a random scenario.
struct CatalogSize {
    nodes: usize,
    functions: usize,
    services: usize,
}

/// A [`random_scenario`] that is not yet built, and so can still be changed.
pub(super) fn sketch(seed: u64) -> ScenarioBuilder {
    let random = &mut Random::new(seed);
    let size = CatalogSize {
        nodes: 1 + random.below(4),
        functions: 1 + random.below(4),
        services: 1 + random.below(3),
    };
    let resources = &RESOURCES[..1 + random.below(3)];
    let shape = Shape::ALL[random.below(Shape::ALL.len())];
    let mut builder = Scenario::builder().seed(seed).overlay(Overlay::shape(shape));
    if random.chance(0.25) {
        builder = builder.policy(BuiltinPolicy::ALL[random.below(BuiltinPolicy::ALL.len())]);
    }
    let mut capacity = random_amounts(resources, 3, 9, random);
    for node in 0..size.nodes {
        builder = builder.node(format!("n{node}"), capacity.clone());
        // Otherwise the next node is equal to this one.
        if random.chance(0.6) {
            capacity = random_amounts(resources, 3, 9, random);
        }
    }
    for function in 0..size.functions {
        builder = builder.function(format!("f{function}"), random_amounts(resources, 1, 4, random));
    }
    for service in 0..size.services {
        let functions = random_names('f', size.functions, 2, random);
        builder = builder.service(format!("s{service}"), functions);
    }
    for tenant in 0..2 + random.below(7) {
        builder = builder.tenant(format!("t{tenant}"), random_tenant(&size, random));
    }
    builder
}

/// An amount of each resource, from `least` to `most` or now and then 0.
fn random_amounts(
    resources: &[&'static str],
    least: usize,
    most: usize,
    random: &mut Random,
) -> Vec<(&'static str, usize)> {
    let mut amounts = Vec::new();
    for &resource in resources {
        let amount = if random.chance(0.08) { 0 } else { least + random.below(most - least + 1) };
        amounts.push((resource, amount));
    }
    amounts
}

/// From 1 to `most` names, each of them the prefix and a number below `defined`.
fn random_names(prefix: char, defined: usize, most: usize, random: &mut Random) -> Vec<String> {
    let mut names = Vec::new();
    for _ in 0..=random.below(most) {
        names.push(format!("{prefix}{}", random.below(defined)));
    }
    names
}

fn random_tenant(size: &CatalogSize, random: &mut Random) -> Tenant {
    let mut tenant = Tenant::new(random_names('s', size.services, 3, random));
    // The other tenants have no table, and so are tied.
    if random.chance(0.85) {
        tenant.rules = Some(Vec::new());
        for node in 0..size.nodes {
            for function in 0..size.functions {
                if random.chance(0.85) {
                    let rule = Rule::worth(random.below(40) as f64 / 2.0);
                    tenant =
                        tenant.rule(rule.node(format!("n{node}")).function(format!("f{function}")));
                }
            }
        }
    }
    tenant = match random.below(12) {
        0 => tenant.max_nodes(1 + random.below(2)),
        1 => tenant.distinct_nodes(),
        2 => tenant.distinct_functions(),
        _ => tenant,
    };
    if random.chance(0.25) {
        let heuristic = BuiltinHeuristic::ALL[random.below(BuiltinHeuristic::ALL.len())];
        tenant = tenant.builtin_heuristic(heuristic);
    }
    tenant
}

/// Every scenario that lacks just one thing of `sketch`. Some of them do not build.
pub(super) fn simplifications(sketch: &ScenarioBuilder) -> Vec<ScenarioBuilder> {
    let mut simpler = Vec::new();
    let mut add_copy = |simplify: &dyn Fn(&mut ScenarioBuilder)| {
        let mut copy = sketch.clone();
        simplify(&mut copy);
        simpler.push(copy);
    };
    for at in 0..sketch.tenants.len() {
        add_copy(&|copy| drop(copy.tenants.remove(at)));
    }
    for at in 0..sketch.services.len() {
        add_copy(&|copy| drop(copy.services.remove(at)));
    }
    for at in 0..sketch.nodes.len() {
        add_copy(&|copy| {
            let (name, _) = copy.nodes.remove(at);
            drop_rules_that_name(copy, &name);
        });
    }
    for at in 0..sketch.functions.len() {
        add_copy(&|copy| {
            let (name, _) = copy.functions.remove(at);
            for (_, functions) in &mut copy.services {
                functions.retain(|function| *function != name);
            }
            drop_rules_that_name(copy, &name);
        });
    }
    if sketch.policy.is_some() {
        add_copy(&|copy| copy.policy = None);
    }
    for (index, (_, tenant)) in sketch.tenants.iter().enumerate() {
        for slot in 0..tenant.bundle.len() {
            add_copy(&|copy| drop(copy.tenants[index].1.bundle.remove(slot)));
        }
        if tenant.rules.is_some() {
            add_copy(&|copy| copy.tenants[index].1.rules = None);
        }
        if tenant.limits != Default::default() {
            add_copy(&|copy| copy.tenants[index].1.limits = Default::default());
        }
    }
    simpler
}

fn drop_rules_that_name(sketch: &mut ScenarioBuilder, name: &str) {
    for (_, tenant) in &mut sketch.tenants {
        if let Some(rules) = &mut tenant.rules {
            rules.retain(|rule| {
                rule.node.as_deref() != Some(name) && rule.function.as_deref() != Some(name)
            });
        }
    }
}
