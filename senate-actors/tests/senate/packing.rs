//! Clusters in which a tenant may use many nodes: open ballots, the repacking and its prices.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::common::{assert_ledgers, direct, edge, nodes_of, only_on};
use senate_actors::{
    BuiltinHeuristic, BuiltinPolicy, Choice, Comparison, Embedding, EventKind, Family, Heuristic,
    NodeId, Overlay, Placement, Random, Request, RoundKind, Rule, Runtime, Scenario,
    ScenarioBuilder, Senate, Settings, Shape, TallyMode, Tenant,
};

/// Nodes of 100 in each of `width` resources, each cut into four pieces that fill it exactly.
/// Every piece is a tenant, worth its size, so the optimum is all of the capacity.
fn jigsaw(nodes: usize, width: usize, seed: u64, dress: impl Fn(Tenant) -> Tenant) -> Scenario {
    let mut builder = Scenario::builder();
    let mut random = Random::new(seed);
    let names = || (0..width).map(|resource| format!("r{resource}"));
    let mut pieces = Vec::new();
    for node in 0..nodes {
        builder = builder.node(format!("n{node}"), names().zip(std::iter::repeat(100)));
        let mut cut = |_| {
            let mut cuts = [0, 100, random.below(101), random.below(101), random.below(101)];
            cuts.sort_unstable();
            cuts
        };
        let cuts: Vec<_> = (0..width).map(&mut cut).collect();
        pieces.extend((0..4).map(|at| cuts.iter().map(|c| c[at + 1] - c[at]).collect::<Vec<_>>()));
    }
    random.shuffle(&mut pieces);
    for (at, piece) in pieces.into_iter().enumerate() {
        let name = format!("t{at}");
        let size = piece.iter().sum::<usize>() as f64;
        builder = builder.function(&name, names().zip(piece)).service(&name, [&name]);
        builder = builder.tenant(&name, dress(Tenant::new([&name]).rule(Rule::worth(size))));
    }
    builder.build().unwrap()
}

fn filled(scenario: &Scenario, settings: Settings) -> f64 {
    let outcome = Senate::run(scenario, &settings.runtime(Runtime::Direct)).unwrap();
    assert_ledgers(&outcome);
    let catalog = scenario.catalog();
    outcome.utility() / (100 * catalog.nodes().len() * catalog.resources().len()) as f64
}

#[test]
fn pieces_that_fit_exactly_are_nearly_all_seated_at_any_number_of_tenants() {
    for (nodes, width) in [(8, 1), (31, 1), (32, 1), (33, 1), (130, 1), (33, 2), (130, 2)] {
        let share = filled(&jigsaw(nodes, width, 1, |tenant| tenant), Settings::new());
        assert!(share > [0.995, 0.98][width - 1], "{nodes} nodes, {width} resources: {share}");
    }
}

#[test]
fn more_effort_packs_better() {
    let scenario = jigsaw(40, 2, 2, |tenant| tenant);
    let [none, some, much] = [0, 20, 500].map(|e| filled(&scenario, Settings::new().effort(e)));
    assert!(none < some && some < much, "{none} {some} {much}");
    let refused = Senate::run(&scenario, &Settings::new().effort(1_000_001)).unwrap_err();
    assert!(refused.to_string().contains("effort must be"));
}

#[test]
fn small_and_large_pair_up_whichever_nodes_they_first_name() {
    for seed in 0..30 {
        let tenants = ["s1", "s3", "s1", "s3"].into_iter().enumerate();
        let scenario = tenants.fold(edge().seed(seed), |edge, (at, service)| {
            edge.tenant(format!("t{at}"), Tenant::new([service]))
        });
        assert_eq!(direct(&scenario.build().unwrap()).seated(), 4);
    }
}

#[test]
fn districts_give_one_outcome_whoever_searches_them() {
    let scenario = Family::Cluster.generate(700, 1).unwrap();
    let settings = Settings::new().effort(10);
    let oracle = Senate::run(&scenario, &settings.clone().runtime(Runtime::Direct)).unwrap();
    let passes = oracle.rounds().iter().filter(|round| round.kind == RoundKind::Repack);
    assert!(passes.count() > 1, "there is only one district");
    for (shape, settings) in [
        (Shape::Line, settings.clone().threads(3)),
        (Shape::Star, settings.clone().runtime(Runtime::Sim).loss(0.05).duplicate(0.05)),
        (Shape::Random, settings.tally(TallyMode::Each)),
    ] {
        let scenario = scenario.clone().with_overlay(&Overlay::shape(shape)).unwrap();
        assert!(Senate::run(&scenario, &settings).unwrap().same_placements(&oracle), "{shape}");
    }
}

#[test]
fn the_senate_beats_central_best_fit_and_proves_that_it_is_near_the_optimum() {
    let compared = Comparison::new(&Family::Cluster.generate(300, 1).unwrap()).run().unwrap();
    let share = |name| compared.rows.iter().find(|r| r.method == name).unwrap().share.unwrap();
    let [first_come, best_fit, default] = ["first-come", "best-fit", "default"].map(share);
    assert!(first_come < best_fit && best_fit < default, "{compared:?}");
    assert!((0.975..=1.0).contains(&default), "{default}");
}

#[test]
fn best_fit_takes_the_densest_first_and_the_fullest_node() {
    let worth = |service, value| Tenant::new([service]).rule(Rule::worth(value));
    // Only with both s2 on one node is the other left for s4.
    let tenants = [worth("s3", 3.0), worth("s2", 8.0), worth("s4", 8.0), worth("s2", 8.0)];
    let tenants = tenants.into_iter().enumerate();
    let scenario = tenants.fold(edge(), |edge, (at, tenant)| edge.tenant(format!("t{at}"), tenant));
    let rows = Comparison::new(&scenario.build().unwrap()).run().unwrap().rows;
    assert_eq!(rows.iter().find(|row| row.method == "best-fit").unwrap().utility, 24.0);
}

#[test]
fn limits_policies_and_a_tenants_own_rules_hold_through_the_repacking() {
    let is_even = |choice: &Choice| choice.placement().node.index().is_multiple_of(2);
    let beside_its_first =
        |c: &Choice| c.placed().first().is_none_or(|first| first.node == c.placement().node);
    for &policy in BuiltinPolicy::ALL {
        let mut scenario = edge().policy(policy);
        for at in 0..20 {
            scenario = scenario.node(format!("n{at}"), [("cpu", 6)]);
        }
        for at in 0..50 {
            let tenant = Tenant::new(["s1", "s2", "s1"]).rule(Rule::worth(f64::from(at + 10)));
            let tenant = match at % 5 {
                0 => tenant.distinct_nodes(),
                1 => tenant.max_nodes(1),
                2 => tenant.max_nodes(2),
                3 => tenant.constraint(is_even),
                _ => tenant.constraint(beside_its_first),
            };
            scenario = scenario.tenant(format!("t{at}"), tenant);
        }
        let outcome = direct(&scenario.build().unwrap());
        assert_ledgers(&outcome);
        let mut seated = [0; 5];
        for (at, tenant) in outcome.tenants().enumerate() {
            let Some(seat) = tenant.embedding() else { continue };
            let nodes: std::collections::BTreeSet<_> =
                seat.placements().iter().map(|placement| placement.node.index()).collect();
            let all_even = nodes.iter().all(|node| node.is_multiple_of(2));
            let count = nodes.len();
            assert!(
                [count == 3, count == 1, count <= 2, all_even, count == 1][at % 5],
                "{tenant:?}"
            );
            seated[at % 5] += 1;
        }
        assert!(seated.iter().sum::<i32>() > 25, "{policy}: {seated:?}");
        assert!(policy != BuiltinPolicy::Private || !seated.contains(&0), "{seated:?}");
    }
}

#[test]
fn a_constraint_on_single_placements_costs_no_packing() {
    let constrained = jigsaw(20, 1, 3, |t| t.constraint(|c: &Choice| c.node_name() != "nowhere"));
    assert!(filled(&constrained, Settings::new()) > 0.995);
}

/// Always asks for `a`, while it has room there.
struct Homebody {
    flexible: bool,
}

impl Heuristic for Homebody {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        let (home, _) = draft.options().find(|(at, _)| at.node == NodeId::new(0))?;
        draft.place(home)?;
        draft.finish()
    }

    fn is_flexible(&self) -> bool {
        self.flexible
    }
}

fn homebody(flexible: bool) -> Tenant {
    Tenant::new(["s4"]).heuristic_with(move || Box::new(Homebody { flexible }))
}

#[test]
fn a_custom_heuristic_keeps_its_nodes_unless_it_opts_in() {
    for (flexible, nodes) in [(false, ""), (true, "b")] {
        let scenario =
            edge().tenant("mine", homebody(flexible)).tenant("rival", only_on("a", ["s4"], 9.0));
        assert_eq!(nodes_of(&direct(&scenario.build().unwrap()), "mine"), nodes);
    }
}

#[test]
fn a_tenant_that_declines_its_new_place_wins_or_loses_the_old_one_fairly() {
    for (value, winner) in [(20.0, "mine"), (5.0, "rival")] {
        // It changes its mind once the repacking has moved it.
        let repacked = Arc::new(AtomicBool::new(false));
        let changed_its_mind = repacked.clone();
        let seen = repacked.clone();
        let mine = homebody(true)
            .rule(Rule::worth(value))
            .constraint(move |c: &Choice| c.node_name() == "a" || !changed_its_mind.load(Relaxed));
        let scenario = edge().tenant("mine", mine).tenant("rival", only_on("a", ["s4"], 9.0));
        let settings = Settings::new().on_event(move |event| {
            if event.kind == EventKind::Round && event.utility == Some(value + 9.0) {
                let is_repack = event.detail.as_deref().is_some_and(|d| d.starts_with("repack"));
                seen.fetch_or(is_repack, Relaxed);
            }
        });
        let outcome =
            Senate::run(&scenario.build().unwrap(), &settings.runtime(Runtime::Direct)).unwrap();
        assert!(repacked.load(Relaxed), "the repacking never seated both");
        assert_eq!((outcome.seated(), nodes_of(&outcome, winner)), (1, "a".into()));
    }
}

/// Tenants that each value 8 neighbouring nodes differently.
fn ring(seed: u64) -> ScenarioBuilder {
    let mut builder = edge();
    let mut random = Random::new(seed);
    for at in 0..40 {
        builder = builder.node(format!("n{at}"), [("cpu", 12)]);
    }
    for at in 0..160 {
        let home = random.below(40);
        let length = 1 + random.below(3);
        let tenant = Tenant::new((0..length).map(|_| format!("s{}", 1 + random.below(4))));
        let tenant = (home..home + 8).fold(tenant, |tenant, node| {
            tenant.rule(Rule::worth(5.0 + random.below(95) as f64).node(format!("n{}", node % 40)))
        });
        builder = builder.tenant(format!("t{at}"), tenant);
    }
    builder
}

#[test]
fn a_tenant_worth_a_million_others_costs_them_nothing() {
    // One run differs from the next by a few thousandths, so this adds up several.
    for (flexible_tenants, node) in [(0, "a"), (300, "n0")] {
        let of_the_rest = |value| {
            let mut utility = 0.0;
            for seed in 1..=6 {
                let mut crowd = ring(seed);
                for at in 0..flexible_tenants {
                    crowd = crowd.tenant(format!("u{at}"), Tenant::new(["s3"]));
                }
                let scenario = crowd.tenant("vip", only_on(node, ["s4"], value));
                let outcome = direct(&scenario.build().unwrap());
                assert!(outcome.tenant("vip").unwrap().is_seated());
                utility += outcome.utility() - value;
            }
            utility
        };
        let beside_a_peer = of_the_rest(500.0);
        let beside_a_giant = of_the_rest(1e8);
        assert!(beside_a_giant > 0.995 * beside_a_peer, "{beside_a_giant} {beside_a_peer}");
    }
}

#[test]
fn small_auctions_of_named_nodes_reach_their_optimum() {
    for seed in 0..20 {
        let mut builder = Scenario::builder().function("f", [("slot", 1)]);
        let mut random = Random::new(seed);
        for at in 0..12 {
            builder =
                builder.node(format!("n{at}"), [("slot", 1)]).service(format!("s{at}"), ["f"]);
        }
        // The most that each set of nodes can be worth.
        let mut best = vec![0.0_f64; 1 << 12];
        for at in 0..20 {
            let wanted = (0..2 + random.below(4)).fold(0, |set, _| set | 1 << random.below(12));
            let nodes = (0..12).filter(|n| wanted >> n & 1 == 1);
            let value = 10 + random.below(90);
            let rule = |n| Rule::worth(value as f64).service(format!("s{n}")).node(format!("n{n}"));
            let tenant = Tenant::new(nodes.clone().map(|n| format!("s{n}")));
            builder = builder
                .tenant(format!("t{at}"), nodes.clone().map(rule).fold(tenant, Tenant::rule));
            for set in (0..1 << 12).rev().filter(|set| set & wanted == wanted) {
                best[set] =
                    best[set].max(best[set ^ wanted] + (value * nodes.clone().count()) as f64);
            }
        }
        let share = direct(&builder.build().unwrap()).utility() / best[(1 << 12) - 1];
        assert!(share > 0.97, "seed {seed}: {share}");
    }
}

#[test]
fn amounts_too_large_for_a_float_are_never_packed_over_capacity() {
    let mut scenario =
        Scenario::builder().node("a", [("disk", "10P")]).node("b", [("disk", "10P")]);
    for (at, size) in
        ["5000000000000000.001", "5P", "5000000000000000.001", "5P"].iter().enumerate()
    {
        let name = format!("t{at}");
        scenario = scenario.function(&name, [("disk", size)]).service(&name, [&name]);
        scenario = scenario.tenant(&name, Tenant::new([&name]));
    }
    let outcome = direct(&scenario.build().unwrap());
    assert_ledgers(&outcome);
    assert_eq!(outcome.seated(), 3);
}

#[test]
fn a_heuristic_that_states_more_than_its_ceiling_voids_the_bound_and_is_named() {
    struct Boaster;
    impl Heuristic for Boaster {
        fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
            let found: Vec<Placement> = BuiltinHeuristic::Best.embed(request)?.placements().into();
            Some(Embedding::new(found, 1e4))
        }

        fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
            request.ceiling()
        }
    }
    let honest = Family::Paper.generate(10, 1).unwrap();
    assert_eq!(direct(&honest).false_ceilings().count(), 0);
    let outcome = direct(&honest.with_heuristic("o3", Box::new(Boaster)).unwrap());
    assert_eq!((outcome.upper_bound(), outcome.proven_share()), (None, None));
    assert!(outcome.rounds().iter().all(|round| round.upper_bound.is_none()));
    assert!(outcome.false_ceilings().eq(["o3"]));
    assert!(outcome.tenant("o3").unwrap().detail().unwrap().starts_with("its ceiling is"));
    assert_eq!(serde_json::to_value(&outcome).unwrap()["false_ceilings"][0], "o3");
}

#[test]
fn tenants_that_name_their_nodes_count_towards_the_price_of_the_pool() {
    let mut builder = edge();
    let mut random = Random::new(1);
    for at in 0..30 {
        builder = builder.node(format!("n{at}"), [("cpu", 12)]);
    }
    for at in 0..220 {
        let cpus = 1 + random.below(4);
        let mut rule = Rule::worth((cpus * (10 + random.below(30))) as f64);
        if at % 2 == 1 {
            rule = rule.node(format!("n{}", random.below(30)));
        }
        builder = builder.tenant(format!("t{at}"), Tenant::new([format!("s{cpus}")]).rule(rule));
    }
    let share = direct(&builder.build().unwrap()).proven_share().unwrap();
    assert!(share > 0.96, "{share}");
}
