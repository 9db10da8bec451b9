//! Standing prices, where they meet batches, eager pace and an idle cluster.

use senate_actors::{
    Admission, BuiltinHeuristic, Change, Outcome, Pace, Reason, Rule, Runtime, Scenario,
    ScenarioBuilder, Senate, Settings, Tenant,
};

use crate::common::{edge, everywhere, nodes_of, only_on, seconds, stays_of};

fn run_priced(scenario: ScenarioBuilder, settings: Settings) -> Outcome {
    Senate::run(&scenario.build().unwrap(), &settings.admission(Admission::Priced)).unwrap()
}

/// The node `a` has one cpu left and a high price, since `large` waits for it. The node `b` is idle.
fn dear_a_and_idle_b() -> ScenarioBuilder {
    edge()
        .then(Change::submit("rich", only_on("a", ["s3"], 700.0)))
        .then(Change::submit("large", only_on("a", ["s4"], 400.0)))
}

fn prefers_a() -> Tenant {
    only_on("a", ["s1"], 6.0).rule(Rule::worth(5.0).node("b"))
}

#[test]
fn a_bidder_is_shown_the_price_that_it_is_judged_by_alone_or_in_a_batch() {
    for settings in everywhere() {
        let alone = dear_a_and_idle_b().then(Change::submit("x", prefers_a()));
        assert_eq!(nodes_of(&run_priced(alone, settings.clone()), "x"), "b");

        let batch =
            Change::submit_all([("x", prefers_a()), ("y", prefers_a()), ("z", prefers_a())]);
        let outcome = run_priced(dear_a_and_idle_b().then(batch), settings);
        assert_eq!(["x", "y", "z"].map(|name| nodes_of(&outcome, name)), ["b"; 3]);
    }
}

#[test]
fn a_batch_that_crowds_the_idle_node_fills_it_and_leaves_the_dear_one() {
    let batch = Change::submit_all((0..7).map(|index| (format!("x{index}"), prefers_a())));
    let outcome = run_priced(dear_a_and_idle_b().then(batch), Settings::new());
    let used = |node| outcome.node(node).unwrap().used_of("cpu").unwrap().to_f64();
    assert_eq!([used("a"), used("b")], [3.0, 4.0]);
}

#[test]
fn a_heuristic_that_ignores_prices_is_offered_the_nodes_that_have_none() {
    for &heuristic in BuiltinHeuristic::ALL {
        let scenario =
            dear_a_and_idle_b().then(Change::submit("x", prefers_a().builtin_heuristic(heuristic)));
        assert_eq!(nodes_of(&run_priced(scenario, Settings::new()), "x"), "b", "{heuristic}");
    }
}

/// Far more jobs than two nodes hold, one every ten seconds. They wait for as long as it takes.
fn crowd(worths: &[f64]) -> ScenarioBuilder {
    let mut scenario = edge();
    for index in 0..48 {
        let worth = worths[index % worths.len()];
        let job =
            Tenant::new(["s2"]).rule(Rule::worth(worth)).lifetime(seconds(150 + index as u64));
        scenario =
            scenario.then(Change::submit(format!("j{index}"), job).at(seconds(10 * index as u64)));
    }
    scenario
}

#[test]
fn once_the_arrivals_stop_everyone_runs_and_the_cluster_never_idles_for_long() {
    let rising: Vec<_> = (1..=48).map(f64::from).collect();
    for worths in [&[20.0, 1.0][..], &[1.0, 1.0, 300.0], &rising] {
        for &pace in Pace::ALL {
            let scenario = crowd(worths).then(Change::advance_to(seconds(500_000)));
            let outcome = run_priced(scenario, Settings::new().runtime(Runtime::Sim).pace(pace));
            assert!(outcome.tenants().all(|job| job.reason() == Some(Reason::Finished)));
            // Four at a time, the work takes 2,082 s. The stream counts as running for its first 550 s.
            let ends = outcome.tenants().map(|job| stays_of(&outcome, job.name())[0].1.unwrap());
            assert!(ends.fold(0.0, f64::max) < 2082.0 + 550.0);
        }
    }
}

#[test]
fn a_tenant_that_can_never_fit_holds_no_price() {
    let giant = Tenant::new(["s4"; 3]).rule(Rule::worth(1e6));
    let scenario =
        crowd(&[20.0, 1.0]).tenant("giant", giant).then(Change::advance_to(seconds(500_000)));
    let outcome = run_priced(scenario, Settings::new());
    assert_eq!(outcome.history().unwrap().accepted, 48);
}

#[test]
fn while_the_arrivals_go_on_the_price_saves_room_for_the_rich() {
    let earned = |admission| {
        let scenario: Scenario = crowd(&[1.0, 1.0, 300.0]).build().unwrap();
        let outcome = Senate::run(&scenario, &Settings::new().admission(admission)).unwrap();
        outcome.history().unwrap().utility_seconds
    };
    assert!(earned(Admission::Priced) >= earned(Admission::FirstCome));
}

#[test]
fn a_tenant_that_does_not_pay_makes_no_price_infinite() {
    let scenario = edge()
        .then(Change::submit("urgent", only_on("a", ["s3"], 150.0).priority(1)))
        .then(Change::submit("large", only_on("a", ["s3"], 4.0)))
        .then(Change::submit("rich", only_on("a", ["s1"], 1e6)));
    let outcome = run_priced(scenario, Settings::new());
    assert_eq!(nodes_of(&outcome, "rich"), "a");
    assert!(outcome.nodes().flat_map(|node| node.prices()).all(f64::is_finite));
}

#[test]
fn a_waiting_tenant_holds_no_price_on_a_node_that_is_too_small_for_it() {
    let anywhere = |service, worth| Tenant::new([service]).rule(Rule::worth(worth));
    let scenario = edge()
        .node("small", [("cpu", 1)])
        .then(Change::submit("first", anywhere("s4", 800.0)))
        .then(Change::submit("second", anywhere("s4", 800.0)))
        .then(Change::submit("large", anywhere("s4", 300.0)))
        .then(Change::submit("cheap", anywhere("s1", 1.0)));
    assert_eq!(nodes_of(&run_priced(scenario, Settings::new()), "cheap"), "small");
}
