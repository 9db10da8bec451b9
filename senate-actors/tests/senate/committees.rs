//! A large sitting is divided into committees, and all else holds as before.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use senate_actors::{
    Admission, Arrivals, Change, Contest, ElectionRule, Embedding, EventKind, Family, Heuristic,
    Outcome, Overlay, Pace, Placement, Reason, Request, Rule, RunError, Runtime, Scenario,
    ScenarioBuilder, Senate, Settings, Shape, TallyMode, Tenant, testkit,
};

use crate::common::{BruteForce, assert_ledgers, seconds};

fn divided(size: usize) -> Settings {
    Settings::new().runtime(Runtime::Direct).committee(size)
}

fn run(scenario: &Scenario, settings: &Settings) -> Outcome {
    let outcome = Senate::run(scenario, settings).unwrap();
    assert_ledgers(&outcome);
    outcome
}

/// Equal nodes of 4 cpu, with services `s1` to `s4` that take as much as their name says.
fn equal_nodes(count: usize) -> ScenarioBuilder {
    let mut cluster = Scenario::builder();
    for cpu in 1..=4 {
        let function = format!("f{cpu}");
        cluster =
            cluster.function(&function, [("cpu", cpu)]).service(format!("s{cpu}"), [function]);
    }
    for node in 0..count {
        cluster = cluster.node(format!("n{node}"), [("cpu", 4)]);
    }
    cluster
}

fn crowd(nodes: usize, tenants: usize) -> ScenarioBuilder {
    let mut cluster = equal_nodes(nodes);
    for tenant in 0..tenants {
        let request = Tenant::new(["s2"]).rule(Rule::worth(1.0 + tenant as f64));
        cluster = cluster.tenant(format!("t{tenant}"), request);
    }
    cluster
}

#[test]
fn only_a_sitting_over_the_size_is_divided_and_the_papers_only_on_request() {
    let scenario = crowd(40, 100).build().unwrap();
    let committees = |settings: Settings| run(&scenario, &settings).stats().committees;
    assert_eq!(committees(divided(100)), 0);
    assert_eq!(committees(divided(25)), 4);
    assert_eq!(committees(divided(25).committee(None)), 0);
    assert!(committees(Settings::paper().pace(Pace::Eager).committee(25)) >= 4);

    let large = crowd(2000, 3001).build().unwrap();
    let direct = Settings::new().runtime(Runtime::Direct);
    assert!(run(&large, &direct).stats().committees > 1);
    assert_eq!(run(&large, &direct.polls(0)).stats().committees, 0);

    let error = Senate::run(&scenario, &divided(1)).unwrap_err().to_string();
    assert!(error.contains("at least 2"), "{error}");
}

#[test]
fn every_runtime_gives_one_outcome() {
    for family in [Family::Metro, Family::Cluster] {
        let scenario = family.generate(300, 2).unwrap();
        let first = run(&scenario, &divided(100));
        assert!(first.stats().committees > 1, "{family}");
        let sim = divided(100).runtime(Runtime::Sim);
        let actors = divided(100).runtime(Runtime::Actors);
        let delay = seconds(0)..=seconds(1) / 100;
        for settings in [
            sim.clone().seed(5),
            sim.clone().delay(delay),
            sim.tally(TallyMode::Each),
            actors.clone().threads(1),
            actors.threads(3).wire(true),
        ] {
            let other = run(&scenario, &settings);
            assert!(first.differences(&other).is_empty(), "{}", first.differences(&other));
            assert_eq!(other.upper_bound(), first.upper_bound());
            assert_eq!(other.rounds(), first.rounds());
        }
    }
}

#[test]
fn the_bound_is_true_and_nobody_who_would_fit_is_left_out() {
    let mut divided_runs = 0;
    for seed in 0..400 {
        let scenario = testkit::random_scenario(seed);
        let outcome = run(&scenario, &divided(2));
        if outcome.stats().committees == 0 {
            continue;
        }
        divided_runs += 1;
        let brute_force = BruteForce::new(&scenario);
        if let Some(optimum) = brute_force.optimum() {
            assert!(outcome.upper_bound().unwrap() >= optimum, "seed {seed}");
        }
        for (index, tenant) in outcome.tenants().enumerate() {
            assert!(tenant.is_seated() || !brute_force.fits(index, Some(&outcome)), "seed {seed}");
        }
    }
    assert!(divided_runs >= 20, "{divided_runs}");
}

#[test]
fn the_rounds_and_prices_of_all_committees_are_reported_as_one_sitting() {
    let outcome = run(&Family::Cluster.generate(900, 1).unwrap(), &divided(450));
    let last = outcome.rounds().last().unwrap();
    assert!(last.utility > 0.99 * outcome.utility() && last.utility <= outcome.utility());
    assert!(outcome.nodes().all(|node| node.prices().any(|price| price > 0.0)));
    assert!(outcome.proven_share().unwrap() > 0.95);
}

#[test]
fn what_a_member_sends_does_not_grow_with_the_senate() {
    let bytes_for_each = |tenants: usize| {
        let settings = divided(100).runtime(Runtime::Sim);
        run(&Family::Metro.generate(tenants, 1).unwrap(), &settings).stats().bytes / tenants as u64
    };
    let small = bytes_for_each(300);
    assert!(bytes_for_each(2400) < small * 3 / 2);
}

/// For each tenant, the ballots that it has cast by the sitting that they were for.
type Ballots = BTreeMap<String, Vec<u64>>;

fn ballots_cast(scenario: &Scenario, settings: Settings) -> (Outcome, Ballots) {
    let cast = Arc::new(Mutex::new(Ballots::new()));
    let seen = cast.clone();
    let settings = settings.on_event(move |event| {
        if event.kind == EventKind::Voted {
            let mut cast = seen.lock().unwrap();
            cast.entry(event.tenant.clone().unwrap()).or_default().push(event.sitting.unwrap());
        }
    });
    let outcome = run(scenario, &settings);
    let cast = cast.lock().unwrap().clone();
    (outcome, cast)
}

#[test]
fn a_crash_voids_only_its_own_committee() {
    let scenario = crowd(80, 80).build().unwrap();
    for runtime in [Runtime::Sim, Runtime::Actors] {
        let settings = divided(20).runtime(runtime);
        let (_, undisturbed) = ballots_cast(&scenario, settings.clone());
        // Its first message answers the clerk's question, and its second is one of the sitting.
        let (outcome, ballots) = ballots_cast(&scenario, settings.crash("t7", 2));
        assert_eq!(outcome.tenant("t7").unwrap().reason(), Some(Reason::Crashed));
        assert_eq!(outcome.seated(), 79);
        let same = ballots.iter().filter(|(name, cast)| undisturbed[*name] == **cast).count();
        assert_eq!(same, 60, "{ballots:?}");
    }
}

#[test]
fn a_crash_at_any_of_the_clerks_questions_loses_nobody_else() {
    let scenario = crowd(20, 30).build().unwrap();
    for messages in 0..70 {
        let outcome = run(&scenario, &divided(10).runtime(Runtime::Sim).crash("t3", messages));
        assert!(outcome.seated() >= 29, "{messages}: {outcome}");
    }
}

#[test]
fn a_heuristic_in_a_committee_sees_the_usual_ids_and_only_its_committees_room() {
    let rooms = Arc::new(Mutex::new(Vec::new()));
    let seen = rooms.clone();
    let scenario = crowd(40, 80).build().unwrap().with_heuristics(move || {
        let seen = seen.clone();
        Box::new(move |request: &mut Request<'_>| {
            let nodes = request.catalog().nodes();
            assert_eq!(nodes.len(), 40);
            seen.lock().unwrap().push(nodes.filter(|&node| request.room(node).is_some()).count());
            let mut draft = request.draft();
            draft.place(draft.shortlist().pop()?.0)?;
            draft.finish()
        })
    });
    assert_eq!(run(&scenario, &divided(20)).seated(), 80);
    assert_eq!(rooms.lock().unwrap()[0], 10);
}

#[test]
fn a_false_ceiling_in_a_committee_leaves_no_bound() {
    struct Boastful;
    impl Heuristic for Boastful {
        fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
            Some(Embedding::new(request.search().best()?.placements().to_vec(), 1e6))
        }

        fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
            request.ceiling()
        }
    }
    let scenario = crowd(20, 60).build().unwrap().with_heuristic("t5", Box::new(Boastful));
    let outcome = run(&scenario.unwrap(), &divided(20));
    assert!(outcome.false_ceilings().eq(["t5"]));
    assert_eq!(outcome.upper_bound(), None);
}

#[test]
fn a_bad_election_rule_is_blamed_for_the_right_node() {
    struct ElectsAll;
    impl ElectionRule for ElectsAll {
        fn name(&self) -> &str {
            "all"
        }

        fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
            (0..contest.entrants().len()).collect()
        }
    }
    let mut cluster = equal_nodes(40);
    for (tenant, node) in (0..40).chain([37]).enumerate() {
        let request = Tenant::new(["s3"]).rule(Rule::worth(1.0).node(format!("n{node}")));
        cluster = cluster.tenant(format!("t{tenant}"), request);
    }
    let error = Senate::run(&cluster.build().unwrap(), &divided(10).election_rule(ElectsAll));
    assert!(matches!(error, Err(RunError::ElectionRule { node, .. }) if node == "n37"));
}

#[test]
fn later_batches_are_divided_too_under_prices_priorities_and_new_nodes() {
    let batch = Family::Cluster.generate(300, 4).unwrap();
    let arrivals = Arrivals::poisson(seconds(1)).mean_lifetime(seconds(40));
    let mut timeline: Vec<_> = arrivals.of(batch.requests().take(200)).collect();
    timeline.push(Change::add_node("late", [("cpu", "64"), ("memory", "256Gi")]));
    let ranked = batch.requests().enumerate().map(|(at, it)| it.priority(at as i64 % 2));
    timeline.push(Change::submit_all(batch.tenants().zip(ranked)));
    let scenario = batch.clone().without_tenants().with_timeline(timeline).unwrap();
    for admission in [Admission::FirstCome, Admission::Priced] {
        let settings = divided(40).admission(admission);
        let whole = run(&scenario, &settings.clone().committee(None));
        let outcome = run(&scenario, &settings);
        assert!(outcome.stats().committees >= 2);
        assert!(outcome.utility() > 0.85 * whole.utility(), "{outcome} {whole}");
        let on_a_wire = run(&scenario, &settings.runtime(Runtime::Sim).wire(true));
        assert!(outcome.differences(&on_a_wire).is_empty());
    }
}

#[test]
fn a_heuristic_that_names_its_node_without_a_look_at_the_room_is_seated_there() {
    let own_node = |request: &mut Request<'_>| {
        let catalog = request.catalog();
        let number: usize = request.tenant()[1..].parse().ok()?;
        let node = catalog.node(&format!("n{}", number * 7 % 60))?;
        let placement = Placement::new(request.bundle()[0], catalog.function("f2")?, node);
        Some(Embedding::new([placement], 1.0))
    };
    let scenario = crowd(60, 60).build().unwrap().with_heuristics(move || Box::new(own_node));
    let outcome = run(&scenario, &divided(10));
    assert!(outcome.stats().committees >= 6);
    assert_eq!(outcome.seated(), 60, "{outcome}");
}

#[test]
fn one_large_gang_among_many_small_tenants_is_not_shut_out() {
    let mut cluster = equal_nodes(20);
    for tenant in 0..1500 {
        cluster = cluster.tenant(format!("t{tenant}"), Tenant::new(["s4"]));
    }
    let gang = Tenant::new(["s4"; 12]).rule(Rule::worth(1000.0));
    let outcome = run(&cluster.tenant("gang", gang).build().unwrap(), &divided(1000));
    assert_eq!(outcome.utility(), 12_008.0);
}

#[test]
fn a_committee_does_not_inherit_the_depth_of_the_overlay() {
    let network_seconds = |shape| {
        let scenario = crowd(2000, 200).overlay(Overlay::shape(shape)).build().unwrap();
        let settings =
            divided(100).runtime(Runtime::Sim).delay(seconds(1) / 100..=seconds(1) / 100);
        run(&scenario, &settings).stats().network_seconds.unwrap()
    };
    assert!(network_seconds(Shape::Line) < 1.5 * network_seconds(Shape::Star));
}
