//! Priority, preemption, reconvening, and moving no more than must move.

use crate::common::{
    assert_ledgers, direct, edge, everywhere, nodes_of, only_on, seconds, stays_of,
};
use senate_actors::{
    Change, Choice, Family, Outcome, Reason, Rule, Scenario, ScenarioBuilder, Senate, Settings,
    Tenant,
};

fn each_outcome(scenario: ScenarioBuilder, preempt: bool, check: impl Fn(&Outcome)) {
    let scenario = scenario.then(Change::advance_to(seconds(100))).build().unwrap();
    for settings in everywhere().chain([Settings::new().wire(true).loss(0.2)]) {
        let outcome = Senate::run(&scenario, &settings.preempt(preempt)).unwrap();
        assert_ledgers(&outcome);
        check(&outcome);
    }
}

fn seated(outcome: &Outcome) -> Vec<&str> {
    outcome.tenants().filter(|tenant| tenant.is_seated()).map(|tenant| tenant.name()).collect()
}

#[test]
fn priority_beats_worth_at_the_start_and_later_and_the_victim_returns() {
    let urgent = only_on("a", ["s3"], 1.0).priority(1).lifetime(seconds(5));
    let scenario = edge()
        .tenant("rich", only_on("a", ["s4"], 1e9).lifetime(seconds(20)))
        .tenant("early", urgent.clone())
        .then(Change::submit("late", urgent).at(seconds(10)));
    each_outcome(scenario, false, |outcome| {
        assert_eq!(stays_of(outcome, "rich"), [(5.0, Some(10.0)), (15.0, Some(30.0))]);
        assert_eq!(outcome.history().unwrap().preemptions, 1);
    });
}

#[test]
fn victims_are_the_cheapest_of_the_lowest_priority_and_lose_their_bundles_whole() {
    let wide = Tenant::new(["s1", "s1"]).distinct_nodes().rule(Rule::worth(1.0));
    let scenario = edge()
        .tenant("wide", wide)
        .tenant("dear", only_on("a", ["s1"], 50.0))
        .tenant("cheap", only_on("a", ["s1"], 3.0))
        .tenant("above", only_on("a", ["s1"], 0.0).priority(1))
        .then(Change::submit("new", only_on("a", ["s2"], 1.0).priority(2)));
    each_outcome(scenario, false, |outcome| {
        assert_eq!(seated(outcome), ["dear", "above", "new"]);
        assert_eq!(outcome.tenant("wide").unwrap().reason(), Some(Reason::Preempted));
        assert_eq!(outcome.node("b").unwrap().used_of("cpu").unwrap().thousandths(), 0);
    });
}

#[test]
fn nobody_is_evicted_in_vain_or_by_a_lower_priority() {
    let scenario = edge()
        .tenant("high", only_on("a", ["s2"], 1.0).priority(5))
        .tenant("low", only_on("a", ["s2"], 1.0).priority(-1))
        .then(Change::submit("too-large", only_on("a", ["s3"], 1e9)))
        .then(Change::submit("lowest", only_on("a", ["s1"], 1e9).priority(-2)));
    each_outcome(scenario, true, |outcome| {
        assert_eq!(
            (seated(outcome), outcome.history().unwrap().preemptions),
            (vec!["high", "low"], 0)
        );
    });
}

#[test]
fn a_victim_is_spared_if_another_who_must_go_anyway_frees_its_node_too() {
    let on_both =
        |service, value| Tenant::new([service; 2]).distinct_nodes().rule(Rule::worth(value));
    let scenario = edge()
        .tenant("cheap", only_on("a", ["s2"], 1.0))
        .tenant("wide", on_both("s2", 5.0))
        .tenant("above", only_on("b", ["s2"], 1.0).priority(1))
        .then(Change::submit("new", on_both("s2", 1.0).priority(1)));
    each_outcome(scenario, false, |outcome| {
        assert_eq!(seated(outcome), ["cheap", "above", "new"]);
        assert_eq!(outcome.history().unwrap().preemptions, 1);
    });
}

#[test]
fn a_waiting_tenant_evicts_once_a_release_makes_that_enough() {
    for (priority, preempt) in [(1, false), (0, true)] {
        let scenario = edge()
            .tenant("big", only_on("a", ["s2"], 100.0).priority(priority))
            .tenant("small", only_on("a", ["s2"], 1.0))
            .then(Change::submit("waiter", only_on("a", ["s4"], 10.0).priority(priority)))
            .then(Change::release("big").at(seconds(7)));
        each_outcome(scenario, preempt, |outcome| {
            assert_eq!(stays_of(outcome, "waiter"), [(7.0, None)])
        });
    }
}

#[test]
fn preemption_takes_a_clear_lead_and_a_flag() {
    let scenario = |worth| {
        let seats =
            edge().tenant("x", only_on("a", ["s2"], 5.0)).tenant("y", only_on("a", ["s2"], 5.0));
        seats.then(Change::submit("new", only_on("a", ["s4"], worth)))
    };
    each_outcome(scenario(1e9), false, |outcome| assert_eq!(seated(outcome), ["x", "y"]));
    each_outcome(scenario(11.0), true, |outcome| assert_eq!(seated(outcome), ["x", "y"]));
    each_outcome(scenario(13.0), true, |outcome| assert_eq!(seated(outcome), ["new"]));
}

#[test]
fn priority_finds_room_for_a_rule_that_judges_only_the_whole_bundle() {
    let both_on_b = |choice: &Choice| {
        choice.placed().iter().all(|first| choice.catalog().node_name(first.node) == "b")
    };
    let scenario = edge()
        .tenant("cheap", only_on("a", ["s4"], 1.0))
        .tenant("dear", only_on("b", ["s4"], 9.0))
        .then(Change::submit("picky", Tenant::new(["s2", "s2"]).constraint(both_on_b).priority(1)));
    each_outcome(scenario, false, |outcome| assert!(outcome.tenant("picky").unwrap().is_seated()));
}

/// `x` is on `a` and `y` on `b`, so that `whole` has no node.
fn fragmented(x: Tenant, y: Tenant) -> ScenarioBuilder {
    edge()
        .tenant("x", only_on("a", ["s2"], 1.0))
        .tenant("y", only_on("b", ["s2"], 1.0))
        .then(Change::reembed("x", x))
        .then(Change::reembed("y", y))
        .then(Change::submit("whole", Tenant::new(["s4"])))
}

#[test]
fn reconvening_moves_one_who_can_move_at_no_loss_and_within_its_limit() {
    let anywhere = || Tenant::new(["s2"]);
    let fond_of = |node| anywhere().rule(Rule::worth(1.0)).rule(Rule::worth(2.0).node(node));
    for (x, y, change, nodes) in [
        (fond_of("a"), anywhere(), Change::reconvene(), ["a", "a", "b"]),
        (anywhere(), only_on("b", ["s2"], 1.0), Change::reconvene_within(1), ["b", "b", "a"]),
        (anywhere(), anywhere(), Change::reconvene_within(0), ["a", "b", ""]),
        (fond_of("a"), fond_of("b"), Change::reconvene(), ["a", "b", ""]),
    ] {
        each_outcome(fragmented(x, y).then(change), false, |outcome| {
            assert_eq!(["x", "y", "whole"].map(|tenant| nodes_of(outcome, tenant)), nodes);
            assert_eq!(outcome.history().unwrap().moves, u64::from(!nodes[2].is_empty()));
        });
    }
}

#[test]
fn reconvening_a_worn_cluster_seats_more_and_harms_nobody() {
    // Some clusters happen to have nothing to gain.
    let mut seats_gained = 0;
    for seed in 0..5 {
        let cluster = Family::Cluster.generate(400, seed).unwrap();
        let senate = Senate::start(&cluster.clone().without_tenants(), &Settings::new()).unwrap();
        for (name, tenant) in cluster.tenants().zip(cluster.requests()) {
            senate.apply(Change::submit(name, tenant).at(seconds(0))).unwrap();
        }
        for name in cluster.tenants().step_by(6) {
            senate.apply(Change::release(name)).unwrap();
        }
        let before = senate.settled().unwrap();
        senate.apply(Change::reconvene_within(12)).unwrap();
        let after = senate.settled().unwrap();
        assert_ledgers(&after);
        for (was, is) in before.tenants().zip(after.tenants()) {
            assert!(is.utility() >= was.utility(), "seed {seed}: {}", is.name());
        }
        let gained = after.seated() - before.seated();
        let moves = after.history().unwrap().moves;
        assert!(moves <= 12 && (gained == 0 || moves > 0), "seed {seed}: {gained} by {moves}");
        seats_gained += gained;
    }
    assert!(seats_gained > 0);
}

#[test]
fn a_drain_or_a_reembedding_moves_only_what_must_move_or_gains() {
    for seed in 0..30 {
        let empty = Scenario::builder().seed(seed).function("f", [("cpu", 1)]).service("s", ["f"]);
        let nodes =
            "abcdefgh".chars().fold(empty, |all, node| all.node(node.to_string(), [("cpu", 4)]));
        let replicas = |count| Tenant::new(vec!["s"; count]).distinct_nodes();
        let on_fgh = ["f", "g", "h"]
            .into_iter()
            .fold(replicas(3), |tenant, node| tenant.rule(Rule::worth(1.0).node(node)));
        let start = nodes.tenant("j", on_fgh).then(Change::reembed("j", replicas(3)));
        let first = nodes_of(&direct(&start.clone().build().unwrap()), "j");
        assert!("fgh".chars().all(|node| first.contains(node)), "{first}");
        let fond_of_a = replicas(3).rule(Rule::worth(1.0)).rule(Rule::worth(2.0).node("a"));
        for (change, kept) in [
            (Change::drain_node("g"), 2),
            (Change::reembed("j", replicas(5)), 3),
            (Change::reembed("j", fond_of_a), 2),
        ] {
            let then = nodes_of(&direct(&start.clone().then(change).build().unwrap()), "j");
            assert_eq!(first.chars().filter(|node| then.contains(*node)).count(), kept, "{then}");
        }
    }
}
