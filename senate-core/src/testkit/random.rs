//! Small random scenarios, and smaller ones made from them.

use compact_str::CompactString;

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
    let (mut builder, random) = (sketch(seed), &mut Random::new(mix(seed, 3)));
    for router in 0..1 + random.below(2) {
        builder = builder.node(format!("r{router}"), [("cpu", 0)]);
    }
    let names: Vec<_> = builder.nodes.iter().map(|(name, _)| name.clone()).collect();
    for (at, name) in names.iter().enumerate() {
        if random.chance(0.9) {
            builder = builder.labels(name, [("zone", random.below(3))]);
        }
        for other in &names[..at] {
            let link = Link::between(other, name).latency(random.below(8) as f64 / 2.0);
            let link = if random.chance(0.85) { link.bandwidth(2 + random.below(8)) } else { link };
            builder.links.extend(random.chance(0.65).then_some(link));
        }
    }
    for (_, tenant) in &mut builder.tenants {
        let (mut own, slots) = (tenant.clone(), tenant.bundle.len());
        for _ in 0..random.below(4) {
            let [from, to] = [0.5, 0.15].map(|odds| match random.chance(odds) {
                true => FlowEnd::from(&*names[random.below(names.len())]),
                false => random.below(slots).into(),
            });
            let flow = Flow::new(from, to).bandwidth(random.below(5));
            own = own.flow(if random.chance(0.25) {
                flow.max_latency(random.below(5) as f64)
            } else {
                flow
            });
        }
        *tenant = match random.below(10) {
            0 => own.distinct_by("zone"),
            1 => own.same_by("zone"),
            2 => own.rule(Rule::worth(12.0).label("zone", ["0", "2"])),
            3 | 4 => own.max_latency(random.below(8) as f64),
            5 | 6 => own.latency_cost(random.below(5) as f64 / 2.0),
            _ => own,
        };
    }
    builder.build().expect("random scenarios are well formed")
}

pub(super) fn sketch(seed: u64) -> ScenarioBuilder {
    let random = &mut Random::new(seed);
    let (nodes, functions, services) =
        (1 + random.below(4), 1 + random.below(4), 1 + random.below(3));
    let resources = &RESOURCES[..1 + random.below(3)];
    let amounts = |random: &mut Random, least: usize, most: usize| {
        let amount = |&name| {
            (name, if random.chance(0.08) { 0 } else { least + random.below(most - least + 1) })
        };
        resources.iter().map(amount).collect::<Vec<_>>()
    };
    let mut builder = Scenario::builder()
        .seed(seed)
        .overlay(Overlay::shape(Shape::ALL[random.below(Shape::ALL.len())]));
    if random.chance(0.25) {
        builder = builder.policy(BuiltinPolicy::ALL[random.below(BuiltinPolicy::ALL.len())]);
    }
    let mut capacity = amounts(random, 3, 9);
    for node in 0..nodes {
        builder = builder.node(format!("n{node}"), capacity.clone());
        if random.chance(0.6) {
            capacity = amounts(random, 3, 9);
        }
    }
    for function in 0..functions {
        builder = builder.function(format!("f{function}"), amounts(random, 1, 4));
    }
    for service in 0..services {
        let implementations: Vec<_> =
            (0..=random.below(2)).map(|_| format!("f{}", random.below(functions))).collect();
        builder = builder.service(format!("s{service}"), implementations);
    }
    for index in 0..2 + random.below(7) {
        let bundle: Vec<_> =
            (0..=random.below(3)).map(|_| format!("s{}", random.below(services))).collect();
        let mut tenant = Tenant::new(bundle);
        // The rest have no table, and so are tied.
        if random.chance(0.85) {
            tenant.rules = Some(Vec::new());
            for (node, function) in
                (0..nodes).flat_map(|node| (0..functions).map(move |function| (node, function)))
            {
                if random.chance(0.85) {
                    let rule = Rule::worth(random.below(40) as f64 / 2.0);
                    tenant =
                        tenant.rule(rule.node(format!("n{node}")).function(format!("f{function}")));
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
        builder = builder.tenant(format!("t{index}"), tenant);
    }
    builder
}

/// Every scenario that lacks just one thing of `sketch`. Some of them do not build.
pub(super) fn simplifications(sketch: &ScenarioBuilder) -> Vec<ScenarioBuilder> {
    let mut simpler = Vec::new();
    let mut each = |count: usize, change: &dyn Fn(&mut ScenarioBuilder, usize)| {
        simpler.extend((0..count).map(|at| {
            let mut copy = sketch.clone();
            change(&mut copy, at);
            copy
        }));
    };
    let drop_rules = |copy: &mut ScenarioBuilder, name: CompactString| {
        for rules in copy.tenants.iter_mut().filter_map(|(_, tenant)| tenant.rules.as_mut()) {
            rules.retain(|rule| {
                rule.node.as_ref() != Some(&name) && rule.function.as_ref() != Some(&name)
            });
        }
    };
    each(sketch.tenants.len(), &|copy, at| drop(copy.tenants.remove(at)));
    each(sketch.services.len(), &|copy, at| drop(copy.services.remove(at)));
    each(sketch.nodes.len(), &|copy, at| {
        let (name, _) = copy.nodes.remove(at);
        drop_rules(copy, name);
    });
    each(sketch.functions.len(), &|copy, at| {
        let (name, _) = copy.functions.remove(at);
        copy.services
            .iter_mut()
            .for_each(|(_, functions)| functions.retain(|function| *function != name));
        drop_rules(copy, name);
    });
    each(sketch.policy.iter().len(), &|copy, _| copy.policy = None);
    for (index, (_, tenant)) in sketch.tenants.iter().enumerate() {
        each(tenant.bundle.len(), &|copy, at| drop(copy.tenants[index].1.bundle.remove(at)));
        each(tenant.rules.iter().len(), &|copy, _| copy.tenants[index].1.rules = None);
        each((tenant.limits != Default::default()).into(), &|copy, _| {
            copy.tenants[index].1.limits = Default::default()
        });
    }
    simpler
}
