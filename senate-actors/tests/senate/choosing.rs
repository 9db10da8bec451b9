//! How a tenant chooses among places, and what it is told when it finds none.

use senate_actors::{
    Admission, BuiltinHeuristic, BuiltinPolicy, Change, Flow, Link, Outcome, Placement, Policy,
    Reason, Request, Rule, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant,
};

use crate::common::{direct, edge, nodes_of, only_on, seconds};

/// Nodes with these GPUs and 16 cpu each. `gpuN` takes N GPUs and one cpu, and `cpuN` takes N cpu.
fn gpu_cluster(gpus: &[usize], seed: u64) -> ScenarioBuilder {
    let mut cluster = Scenario::builder().seed(seed);
    for (node, &gpus) in gpus.iter().enumerate() {
        cluster = cluster.node(format!("n{node}"), [("gpu", gpus), ("cpu", 16)]);
    }
    let gpu_jobs = (1..=3).map(|gpus| (format!("gpu{gpus}"), gpus, 1));
    let cpu_jobs = [0, 12].map(|cpu| (format!("cpu{cpu}"), 0, cpu));
    for (name, gpus, cpu) in gpu_jobs.chain(cpu_jobs) {
        cluster = cluster.function(&name, [("gpu", gpus), ("cpu", cpu)]).service(&name, [&name]);
    }
    cluster
}

fn one_after_another(mut cluster: ScenarioBuilder, tenants: Vec<Tenant>) -> Outcome {
    for (at, tenant) in (0..).zip(tenants) {
        cluster = cluster.then(Change::submit(format!("t{at}"), tenant).at(seconds(at)));
    }
    direct(&cluster.build().unwrap())
}

#[test]
fn a_lone_bidder_leaves_the_large_node_whole_whoever_came_first() {
    let first_comers = [Tenant::new(["cpu0"]), only_on("n0", ["cpu12"], 1.0)];
    for seed in 0..8 {
        for (gpus, replicas, large) in [([2, 1, 1], 2, "gpu2"), ([3, 2, 2], 3, "gpu3")] {
            for first in &first_comers {
                let small = Tenant::new(vec!["gpu1"; replicas]);
                let tenants = vec![first.clone(), small, Tenant::new([large])];
                let outcome = one_after_another(gpu_cluster(&gpus, seed), tenants);
                assert_eq!(outcome.seated(), 3, "seed {seed}, {gpus:?}");
            }
        }
    }
}

#[test]
fn a_lone_bidder_finds_the_one_half_used_node_among_many() {
    for used in [0, 333, 999] {
        let node = format!("n{used}");
        let tenants = vec![only_on(&node, ["gpu1"], 1.0), Tenant::new(["gpu1"])];
        let outcome = one_after_another(gpu_cluster(&[2; 1000], 0), tenants);
        assert_eq!(nodes_of(&outcome, "t1"), node);
    }
}

#[test]
fn a_lone_bidder_with_a_limit_on_labels_takes_the_tightest_too() {
    for seed in 0..8 {
        let cluster = gpu_cluster(&[2, 1, 2, 2, 2], seed)
            .labels("n0", [("rack", 0)])
            .labels("n1", [("rack", 1)]);
        let tenant = Tenant::new(["gpu1"]).distinct_by("rack");
        assert_eq!(nodes_of(&one_after_another(cluster, vec![tenant]), "t0"), "n1");
    }
}

/// Scores an embedding on the first node at a tenth.
struct ShunsFirstNode(&'static str);

impl Policy for ShunsFirstNode {
    fn score(&self, utility: f64, placements: &[Placement]) -> f64 {
        let is_on_first = placements.iter().any(|placement| placement.node.index() == 0);
        if is_on_first { utility / 10.0 } else { utility }
    }

    fn name(&self) -> &str {
        self.0
    }
}

#[test]
fn a_custom_policy_is_heeded_whatever_its_name() {
    for name in BuiltinPolicy::ALL.iter().map(|builtin| builtin.name()).chain(["mine"]) {
        for seed in 0..8 {
            for tenants in 1..=2 {
                let mut cluster = gpu_cluster(&[2, 4, 4, 4, 4], seed).policy(ShunsFirstNode(name));
                for tenant in 0..tenants {
                    cluster = cluster.tenant(format!("t{tenant}"), Tenant::new(["gpu1"; 2]));
                }
                let scenario = cluster.build().unwrap();
                let outcome = direct(&scenario);
                assert_eq!(outcome.seated(), tenants);
                assert!(!nodes_of(&outcome, "t0").contains("n0"), "{name}, seed {seed}");
            }
        }
    }
}

/// Many bid for `a` in the first 40 seconds, and one cpu of it stays free. Nobody wants `b`.
fn with_a_price_on_a() -> ScenarioBuilder {
    let mut cluster = edge();
    for at in 0..40 {
        let rival = only_on("a", ["s3"], 10.0 + at as f64).lifetime(seconds(100));
        cluster = cluster.then(Change::submit(format!("rival{at}"), rival).at(seconds(at)));
    }
    cluster
}

#[test]
fn a_heuristic_that_finds_nothing_is_not_told_that_it_was_priced_out() {
    let blind = Tenant::new(["s1"]).heuristic(Box::new(|_: &mut Request| None));
    let scenario =
        with_a_price_on_a().then(Change::submit("blind", blind).at(seconds(40))).build().unwrap();
    let settings = Settings::new().runtime(Runtime::Direct).admission(Admission::Priced);
    let outcome = Senate::run(&scenario, &settings).unwrap();
    assert_eq!(outcome.tenant("blind").unwrap().reason(), Some(Reason::NotFound));
}

#[test]
fn counting_rules_out_a_long_bundle_that_no_search_could_exhaust() {
    let mut cluster = edge();
    for node in 0..60 {
        cluster = cluster.node(format!("n{node}"), [("cpu", 4)]);
    }
    for (tenant, words) in [
        (Tenant::new(["s3"; 63]), "holds 62 of its 63 instances of s3"),
        (
            Tenant::new(["s1"; 81]).max_nodes(20),
            "needs 81 cpu, and within max_nodes there is at most 80",
        ),
        (Tenant::new(["s1"; 11]).max_nodes(10).distinct_nodes(), "not all together"),
    ] {
        let outcome = direct(&cluster.clone().tenant("t", tenant).build().unwrap());
        let told = outcome.tenant("t").unwrap();
        assert_eq!(told.reason(), Some(Reason::Infeasible));
        assert!(told.detail().unwrap().contains(words), "{told:?}");
    }
}

#[test]
fn a_tenant_with_flows_evicts_nobody_from_a_node_while_another_is_free() {
    // The holder fills the near node, and the talker the link to both. Only the link is needed.
    let stream =
        |bandwidth: u32| Tenant::new(["s1"]).flow(Flow::new("mast", 0).bandwidth(bandwidth));
    let scenario = edge()
        .node("mast", [("cpu", 0)])
        .node("hub", [("cpu", 0)])
        .link(Link::between("mast", "hub").bandwidth(10))
        .link(Link::between("hub", "a"))
        .link(Link::between("a", "b"))
        .tenant("holder", only_on("a", ["s4"], 1.0))
        .then(Change::submit("talker", stream(8)))
        .then(Change::submit("vip", stream(8).priority(1)));
    let outcome = direct(&scenario.build().unwrap());
    assert_eq!(nodes_of(&outcome, "vip"), "b");
    assert_eq!(nodes_of(&outcome, "holder"), "a");
}

#[test]
fn of_two_paths_with_as_many_hops_a_flow_takes_the_quicker() {
    for (quick, slow) in [("a", "b"), ("b", "a")] {
        let scenario = edge()
            .node("from", [("cpu", 0)])
            .node("to", [("cpu", 0)])
            .link(Link::between("from", quick).latency(1.0))
            .link(Link::between("from", slow).latency(2.0))
            .link(Link::between("a", "to"))
            .link(Link::between("b", "to"))
            .tenant("t", Tenant::new(["s1"]).flow(Flow::new("from", "to").bandwidth(1)));
        let outcome = direct(&scenario.build().unwrap());
        assert_eq!(outcome.tenant("t").unwrap().routes().next().unwrap(), ["from", quick, "to"]);
    }
}

#[test]
fn a_bundle_in_one_zone_is_not_led_astray_by_its_first_service() {
    let tenant = Tenant::new(["s1", "s2"])
        .rule(Rule::worth(1.0))
        .rule(Rule::worth(2.0).service("s1").node("a"))
        .rule(Rule::worth(9.0).service("s2").node("b"))
        .same_by("zone");
    let zones = edge().labels("a", [("zone", "east")]).labels("b", [("zone", "west")]);
    assert_eq!(direct(&zones.tenant("t", tenant).build().unwrap()).utility(), 1.0 + 9.0);
}

#[test]
fn every_heuristic_turns_to_a_node_that_has_no_standing_price() {
    let settings = Settings::new().runtime(Runtime::Direct).admission(Admission::Priced);
    for &heuristic in BuiltinHeuristic::ALL {
        let modest = Tenant::new(["s1"]).rule(Rule::worth(0.01)).builtin_heuristic(heuristic);
        let scenario = with_a_price_on_a().then(Change::submit("t", modest).at(seconds(40)));
        let outcome = Senate::run(&scenario.build().unwrap(), &settings).unwrap();
        assert_eq!(nodes_of(&outcome, "t"), "b", "{heuristic}");
    }
}
