//! A tenant alone on an empty cluster is seated if it plainly fits, and is told the truth if not.

use std::collections::BTreeSet;

use crate::common::{assert_ledgers, direct, edge, seeded};
use proptest::{prelude::*, sample::select};
use senate_actors::{
    BuiltinHeuristic, Choice, Random, Reason, Request, Rule, Scenario, ScenarioBuilder, Tenant,
};

/// What the bundle is held to, beyond capacity.
#[derive(Clone, Copy, Debug)]
enum Limit {
    None,
    DistinctNodes,
    MaxNodes,
    /// Each service may use its planted node and two others.
    OwnNodes,
}

/// Deals `length` services of a few kinds to nodes, and gives each node what was dealt to it and,
/// with over two kinds, a quarter more. The bundle comes shuffled, or sorted by kind.
fn planted(seed: u64, length: usize, limit: Limit) -> (ScenarioBuilder, Tenant) {
    let random = &mut Random::new(seed);
    let kinds = 1 + random.below(5);
    let width = 1 + random.below(3);
    let costs: Vec<Vec<_>> =
        (0..kinds).map(|_| (0..width).map(|_| 1 + random.below(20)).collect()).collect();
    let per_node = if matches!(limit, Limit::DistinctNodes) { 1 } else { 1 + random.below(4) };
    let mut slots: Vec<_> =
        (0..length).map(|slot| (random.below(kinds), slot / per_node)).collect();
    let nodes = length.div_ceil(per_node);
    let slack = if kinds > 2 { 1.25 } else { 1.0 };
    let names = || (0..width).map(|resource| format!("r{resource}"));
    let mut builder = Scenario::builder().seed(seed);
    for node in 0..nodes {
        let dealt =
            |r: usize| slots.iter().filter(|s| s.1 == node).map(|s| costs[s.0][r]).sum::<usize>();
        let capacity = (0..width).map(|r| (dealt(r) as f64 * slack).floor());
        builder = builder.node(format!("n{node}"), names().zip(capacity));
    }
    for (kind, cost) in costs.iter().enumerate() {
        builder = builder.function(format!("f{kind}"), names().zip(cost));
        builder = builder.service(format!("s{kind}"), [format!("f{kind}")]);
    }
    random.shuffle(&mut slots);
    if random.chance(0.5) {
        slots.sort_by_key(|slot| slot.0);
    }
    let tenant = Tenant::new(slots.iter().map(|slot| format!("s{}", slot.0)));
    match limit {
        Limit::None => (builder, tenant),
        Limit::DistinctNodes => (builder, tenant.distinct_nodes()),
        Limit::MaxNodes => {
            let crumb =
                |builder: ScenarioBuilder, at| builder.node(format!("crumb{at}"), [("r0", 1)]);
            ((0..10).fold(builder, crumb), tenant.max_nodes(nodes))
        }
        Limit::OwnNodes => {
            let mut tenant = Tenant::new((0..length).map(|slot| format!("own{slot}")));
            for (slot, (kind, node)) in slots.into_iter().enumerate() {
                builder = builder.service(format!("own{slot}"), [format!("f{kind}")]);
                for node in [node, random.below(nodes), random.below(nodes)] {
                    let rule = Rule::worth(1.0 + random.below(9) as f64).node(format!("n{node}"));
                    tenant = tenant.rule(rule.service(format!("own{slot}")));
                }
            }
            (builder, tenant)
        }
    }
}

proptest! {
    #![proptest_config(seeded(160))]

    #[test]
    fn a_bundle_with_a_planted_place_is_seated(
        seed: u64,
        length in prop_oneof![1..=40_usize, 1..=256_usize, Just(256)],
        limit in select(&[Limit::None, Limit::DistinctNodes, Limit::MaxNodes, Limit::OwnNodes][..]),
        heuristic in select(BuiltinHeuristic::ALL),
    ) {
        // An exact fit on three nodes each is a puzzle, and a long one is not plain.
        let length = if matches!(limit, Limit::OwnNodes) { length.min(64) } else { length };
        let (cluster, tenant) = planted(seed, length, limit);
        let outcome = direct(&cluster.tenant("t", tenant.builtin_heuristic(heuristic)).build().unwrap());
        assert_ledgers(&outcome);
        prop_assert!(outcome.seated() == 1, "{:?}", outcome.tenant("t").unwrap().detail());
    }

    #[test]
    fn a_rule_that_is_checked_only_at_the_last_placement_is_met(
        seed: u64,
        zones in 2..=8_usize,
        layout in 0..3,
        together: bool,
        heuristic in select(BuiltinHeuristic::ALL),
    ) {
        // Zones of 200 nodes lie in runs, in turns, or at random.
        let mut zone_of: Vec<_> =
            (0..200 * zones).map(|node| if layout == 0 { node / 200 } else { node % zones }).collect();
        if layout == 2 {
            Random::new(seed).shuffle(&mut zone_of);
        }
        let cluster = (0..zone_of.len()).fold(Scenario::builder().seed(seed), |cluster, node| {
            cluster.node(format!("n{node}"), [("cpu", 4)])
        });
        // A node holds two, so a bundle in one zone needs several nodes of it.
        let (replicas, wanted) = if together { (5, 1) } else { (zones, zones) };
        let rule = move |choice: &Choice| {
            let all = choice.placed().iter().copied().chain([choice.placement()]);
            choice.placed().len() + 1 < replicas
                || all.map(|p| zone_of[p.node.index()]).collect::<BTreeSet<_>>().len() == wanted
        };
        let tenant = Tenant::new(vec!["s"; replicas]).constraint(rule).builtin_heuristic(heuristic);
        let scenario = cluster.function("f", [("cpu", 2)]).service("s", ["f"]).tenant("t", tenant);
        prop_assert_eq!(direct(&scenario.build().unwrap()).seated(), 1);
    }
}

#[test]
fn a_loser_alone_is_never_told_that_others_hold_the_room() {
    let cluster = || (0..12).fold(edge(), |edge, at| edge.node(format!("n{at}"), [("cpu", 4)]));
    let never_the_last = |choice: &Choice| choice.placed().len() < 9;
    for (tenant, reason, detail) in [
        (
            Tenant::new(["s1"; 15]).distinct_nodes(),
            Reason::Infeasible,
            "it needs 15 distinct nodes, and only 14 fit",
        ),
        (Tenant::new(["s1"; 2]).distinct_functions(), Reason::Infeasible, "2 distinct functions"),
        (
            Tenant::new(["s2"; 29]),
            Reason::Infeasible,
            "needs 58 cpu in all; the nodes it fits have 56",
        ),
        (Tenant::new(["s3"; 15]), Reason::Infeasible, "not all together"),
        (Tenant::new(["s1"; 9]).max_nodes(2), Reason::Infeasible, "not all together"),
        (Tenant::new(["s1"; 10]).constraint(never_the_last), Reason::NotFound, "search gave up"),
        (
            Tenant::new(["s1"]).heuristic(Box::new(|_: &mut Request| None)),
            Reason::NotFound,
            "its heuristic found no embedding",
        ),
    ] {
        let outcome = direct(&cluster().tenant("t", tenant).build().unwrap());
        let told = outcome.tenant("t").unwrap();
        assert!(
            told.reason() == Some(reason) && told.detail().unwrap().contains(detail),
            "{told:?}"
        );
    }
}
