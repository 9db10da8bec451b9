//! Hosts reach what one process reaches, and a host that differs is refused.

use std::time::Duration;

use serde_json::json;

use super::{
    cluster::TestCluster,
    fixtures::{cache, one_node, report, run_alone},
};
use crate::{
    admission::Admission,
    driver::Settings,
    election::{Contest, Election, ElectionRule},
    host::internal::HostRole,
    model::{Placement, Policy},
    outcome::{Outcome, Stats},
    protocol::{message::Reason, sitting::TallyMode},
    scenario::{Change, Family, Tenant},
    testkit::random_network,
};

fn seated_names(outcome: &Outcome) -> Vec<String> {
    let seated = outcome.tenants().filter(|tenant| tenant.is_seated());
    seated.map(|tenant| tenant.name().to_owned()).collect()
}

#[test]
fn any_number_of_parts_gives_the_report_of_one_process() {
    let families = Family::ALL.iter().map(|family| family.generate(40, 1).unwrap());
    for (case, scenario) in families.chain((0..30).map(random_network)).enumerate() {
        let settings = [Settings::new(), Settings::paper(), Settings::new().tally(TallyMode::Each)]
            [case % 3]
            .clone();
        let alone = report(&run_alone(&scenario, &settings));
        for parts in [1, 2, 5, 12] {
            let mut cluster = TestCluster::in_parts(&scenario, &settings, parts);
            cluster.carry_all();
            assert_eq!(
                report(&cluster.outcome().expect("no tick is needed")),
                alone,
                "case {case} in {parts}"
            );
        }
    }
}

#[test]
fn parts_play_a_timeline_as_one_process_does() {
    let base = Family::Metro.generate(12, 2).unwrap();
    let seconds = Duration::from_secs;
    let late = |at: usize| base.requests().nth(at).unwrap();
    let changes = (0..12).map(|at| {
        let tenant = late(at).lifetime(seconds(5)).patience(seconds(3)).priority(at as i64 % 3);
        Change::submit(format!("t{at}"), tenant).at(seconds(at as u64))
    });
    let changes = changes.chain([
        Change::release("o3"),
        Change::submit("o3", late(0)),
        Change::reembed("o4", late(5)),
        Change::add_node("new", [("cpu", 64)]),
        Change::drain_node("n0"),
        Change::reconvene(),
        Change::advance_to(seconds(30)),
    ]);
    let scenario = base.clone().with_timeline(changes).unwrap();
    for settings in [Settings::new(), Settings::new().admission(Admission::Priced).preempt(true)] {
        let outcome = TestCluster::in_parts(&scenario, &settings, 4).settle().unwrap();
        let alone = run_alone(&scenario, &settings);
        assert_eq!(report(&outcome), report(&alone));
        assert_eq!(outcome.history().unwrap().samples, alone.history().unwrap().samples);
    }
}

#[test]
fn envelopes_follow_the_rounds_and_not_the_members() {
    let scenario = Family::Metro.generate(2_200, 0).unwrap();
    let settings = Settings::new().effort(0);
    let alone = run_alone(&scenario, &settings);
    let mut cluster = TestCluster::in_parts(&scenario, &settings, 2);
    assert!(cluster.settle().unwrap().same_placements(&alone));
    let Stats { rounds, messages, .. } = *alone.stats();
    assert!(messages > 4_000 * rounds);
    assert!(cluster.envelopes_carried < 8 * rounds, "{} envelopes", cluster.envelopes_carried);
}

#[test]
fn hosts_of_their_own_come_and_go() {
    let scenario = one_node();
    let settings = Settings::new();
    let mut cluster = TestCluster::new(0);
    cluster.join("shop", &scenario, &settings, &HostRole::Own(Some(vec![]))).unwrap();
    cluster.apply("shop", &Change::submit("web", cache(1.0))).unwrap();
    assert_eq!(cluster.settle().unwrap().tenant("web").unwrap().reason(), Some(Reason::Infeasible));
    cluster.join("rack", &scenario, &settings, &HostRole::Own(None)).unwrap();
    cluster.apply("rack", &Change::submit("web", cache(2.0))).unwrap();
    cluster.apply("rack", &Change::submit("late", cache(3.0))).unwrap();
    assert_eq!(seated_names(&cluster.settle().unwrap()), ["web", "rack/web"]);
    assert_eq!(cluster.host("shop").journal.outcome().tenants().len(), 1);
    cluster.apply("rack", &Change::release("web")).unwrap();
    assert_eq!(seated_names(&cluster.settle().unwrap()), ["web", "late"]);
    cluster.leave("shop");
    cluster.move_clerk_to("rack");
    let outcome = cluster.settle().unwrap();
    assert_eq!(outcome.node("edge").unwrap().used_of("cpu").unwrap().to_f64(), 1.0);
    assert_eq!(seated_names(&outcome), ["late"]);
}

#[test]
fn a_host_that_differs_is_told_how() {
    let scenario = Family::Paper.generate(4, 0).unwrap();
    let settings = Settings::new().polls(5);
    let second = HostRole::Part(2, 2);
    let mut cluster = TestCluster::new(0);
    cluster.join("a", &scenario, &settings, &HostRole::Part(1, 2)).unwrap();
    let drained = scenario.clone().with_timeline([Change::drain_node("n0")]).unwrap();
    let crashing = scenario.clone().with_timeline([Change::crash("o0")]).unwrap();
    let cases = [
        (&one_node(), &settings, &second, "infrastructure differs from this host's, in its nodes"),
        (&drained, &settings, &second, "infrastructure differs"),
        (&scenario.clone().without_tenants(), &settings, &second, "a file with other tenants"),
        (
            &scenario,
            &Settings::new().polls(6),
            &second,
            "its number of polls is 5, and this host's is 6",
        ),
        (
            &scenario,
            &Settings::new().lease(Duration::from_secs(3)),
            &second,
            "its lease in seconds is 15, and this host's is 3",
        ),
        (
            &scenario,
            &settings,
            &HostRole::Part(2, 3),
            "its number of parts is 2, and this host's is 3",
        ),
        (&scenario, &settings, &HostRole::Part(1, 2), "part 1/2 belongs to the host \"a\""),
        (&scenario, &settings, &HostRole::Part(0, 2), "there is no part 0/2"),
        (&scenario, &settings, &HostRole::Own(None), "its parts host all of its nodes"),
        (&scenario, &settings, &HostRole::Own(Some(vec!["n9".into()])), "unknown node \"n9\""),
        (&crashing, &settings, &second, "cannot be injected across hosts"),
        (&drained, &settings, &HostRole::Own(None), "a timeline is played only"),
    ];
    for (scenario, settings, role, expected) in cases {
        let why = cluster.join("b", scenario, settings, role).unwrap_err();
        assert!(why.contains(expected), "{why}");
    }
    assert!(cluster.settle().is_none(), "the first sitting waits for every part");
    cluster.join("b", &scenario, &Settings::new(), &second).unwrap();
    assert!(cluster.settle().unwrap().same_placements(&run_alone(&scenario, &settings)));
    for (change, expected) in [
        (Change::release("o0"), "is on the host of part 1/2"),
        (Change::fail_node("n1"), "its own tenants"),
        (
            Change::submit("t", Tenant::new(["s1"]).lifetime(Duration::from_secs(1))),
            "t: across hosts, times",
        ),
    ] {
        let why = cluster.apply("b", &change).unwrap_err().to_string();
        assert!(why.contains(expected), "{why}");
    }
}

/// Takes the entrants in DORA's order, or in the opposite one.
struct InOrder {
    name: &'static str,
    is_reversed: bool,
}

impl ElectionRule for InOrder {
    fn name(&self) -> &str {
        self.name
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        let order = 0..contest.entrants().len();
        if self.is_reversed { contest.first_fit(order.rev()) } else { contest.first_fit(order) }
    }
}

fn reversed(name: &'static str) -> Settings {
    Settings::paper().election_rule(InOrder { name, is_reversed: true })
}

#[test]
fn parts_with_a_custom_rule_give_the_report_of_one_process() {
    let scenario = Family::Paper.generate(30, 1).unwrap();
    let alone = run_alone(&scenario, &reversed("mine"));
    assert!(!alone.same_placements(&run_alone(&scenario, &Settings::paper())));
    let outcome = TestCluster::in_parts(&scenario, &reversed("mine"), 3).settle().unwrap();
    assert_eq!(report(&outcome), report(&alone));
    assert_eq!(json!(outcome)["settings"]["election"], "mine");
}

#[test]
fn a_host_with_another_election_rule_is_told_both_names() {
    let greedy = Settings::new().election(Election::Greedy);
    for (first, second, expected) in [
        (reversed("mine"), reversed("yours"), "its election is mine, and this host's is yours"),
        (reversed("mine"), Settings::new(), "its election is mine, and this host's is guarded"),
        (reversed("mine"), greedy.clone(), "its election is mine, and this host's is greedy"),
        (Settings::new(), reversed("mine"), "its election is guarded, and this host's is mine"),
        (greedy, reversed("greedy"), "its election is greedy, and this host's is custom greedy"),
    ] {
        let mut cluster = TestCluster::new(0);
        cluster.join("a", &one_node(), &first, &HostRole::Own(None)).unwrap();
        let no_nodes = HostRole::Own(Some(vec![]));
        assert_eq!(cluster.join("b", &one_node(), &second, &no_nodes).unwrap_err(), expected);
        cluster.join("b", &one_node(), &first, &no_nodes).unwrap();
    }
}

#[test]
fn hosts_whose_rules_share_only_a_name_settle_or_fail_with_that_name() {
    let mut failures = 0;
    for seed in 0..200 {
        let scenario = random_network(seed).without_timeline();
        let mut cluster = TestCluster::new(seed);
        for part in 1..=2 {
            let rule = InOrder { name: "mine", is_reversed: part == 2 };
            let settings = Settings::new().polls(seed as u32 % 2 * 8).election_rule(rule);
            cluster
                .join(&part.to_string(), &scenario, &settings, &HostRole::Part(part, 2))
                .unwrap();
        }
        // Hosts that go round in circles must fail the test, and not hang it.
        cluster.carry(5_000);
        assert!(cluster.envelopes_carried < 5_000, "seed {seed}");
        if let Some(failure) = cluster.running.values().find_map(|host| host.failure.as_ref()) {
            let failure = failure.to_string();
            assert!(failure.contains("hosts may have different rules of that name"), "{failure}");
            failures += 1;
        } else {
            assert!(cluster.settle().is_some(), "seed {seed}");
        }
    }
    assert!(failures > 0);
}

#[test]
fn a_custom_policy_does_not_pass_for_the_built_in_one_of_its_name() {
    struct Doubled;

    impl Policy for Doubled {
        fn score(&self, utility: f64, _: &[Placement]) -> f64 {
            2.0 * utility
        }

        fn name(&self) -> &str {
            "private"
        }
    }

    let built_in = one_node();
    let custom = one_node().with_policy(Doubled);
    let settings = Settings::new();
    for (first, second, expected) in [
        (&built_in, &custom, "its policy is private, and this host's is custom private"),
        (&custom, &built_in, "its policy is custom private, and this host's is private"),
    ] {
        let mut cluster = TestCluster::new(0);
        cluster.join("a", first, &settings, &HostRole::Own(None)).unwrap();
        let no_nodes = HostRole::Own(Some(vec![]));
        assert_eq!(cluster.join("b", second, &settings, &no_nodes).unwrap_err(), expected);
        cluster.join("b", first, &settings, &no_nodes).unwrap();
    }
}
