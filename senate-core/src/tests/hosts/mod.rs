//! Senates of several hosts, without a server.

mod cluster;
mod faults;
mod forgery;

use std::time::Duration;

use cluster::Cluster;
use serde_json::{Value, json};

use crate::{
    admission::Admission,
    driver::{Runtime, Settings, Setup, Sim},
    host::Role,
    model::Rule,
    outcome::{Outcome, Stats},
    protocol::{message::Reason, sitting::TallyMode},
    scenario::{Change, Family, Registry, Scenario, Tenant},
    testkit::random_network,
};

fn run(scenario: &Scenario, settings: &Settings) -> Outcome {
    let setup = Setup::new(scenario, &settings.clone().runtime(Runtime::Sim), || 1).unwrap();
    let (mut sim, mut registry) = (Sim::new(&setup, setup.journal()), Registry::new(scenario));
    let mut changes = scenario.timeline().iter();
    loop {
        while !sim.is_resting() {
            assert!(sim.step());
        }
        let Some(change) = changes.next() else { return sim.observer.outcome() };
        sim.apply(registry.accept(change, true).unwrap());
    }
}

/// Without what tells how it was reached.
fn report(outcome: &Outcome) -> Value {
    let mut report = json!(outcome);
    ["stats", "settings"].iter().for_each(|key| report[key] = Value::Null);
    // Sums of floats depend on their order.
    let history = report["history"].as_object_mut().into_iter().flat_map(|it| it.values_mut());
    history.for_each(|sum| *sum = json!(sum.as_f64().map(|it| it as f32)));
    report
}

fn one_node() -> Scenario {
    let builder = Scenario::builder().node("edge", [("cpu", 2)]).node("core", [("cpu", 0)]);
    builder.function("proxy", [("cpu", 1)]).service("cache", ["proxy"]).build().unwrap()
}

fn cache(worth: f64) -> Tenant {
    Tenant::new(["cache"]).rule(Rule::worth(worth))
}

#[test]
fn any_number_of_parts_gives_the_report_of_one_process() {
    let families = Family::ALL.iter().map(|family| family.generate(40, 1).unwrap());
    for (case, scenario) in families.chain((0..30).map(random_network)).enumerate() {
        let settings = [Settings::new(), Settings::paper(), Settings::new().tally(TallyMode::Each)]
            [case % 3]
            .clone();
        let alone = report(&run(&scenario, &settings));
        for parts in [1, 2, 5, 12] {
            let mut cluster = Cluster::in_parts(&scenario, &settings, parts);
            cluster.carry(usize::MAX);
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
        let outcome = Cluster::in_parts(&scenario, &settings, 4).settle().unwrap();
        let alone = run(&scenario, &settings);
        assert_eq!(report(&outcome), report(&alone));
        assert_eq!(outcome.history().unwrap().samples, alone.history().unwrap().samples);
    }
}

#[test]
fn envelopes_follow_the_rounds_and_not_the_members() {
    let (scenario, settings) =
        (Family::Metro.generate(2_200, 0).unwrap(), Settings::new().effort(0));
    let (alone, mut cluster) =
        (run(&scenario, &settings), Cluster::in_parts(&scenario, &settings, 2));
    assert!(cluster.settle().unwrap().same_placements(&alone));
    let Stats { rounds, messages, .. } = *alone.stats();
    assert!(
        cluster.carried < 8 * rounds && messages > 4_000 * rounds,
        "{} envelopes",
        cluster.carried
    );
}

#[test]
fn hosts_of_their_own_come_and_go() {
    let (scenario, settings, mut cluster) = (one_node(), Settings::new(), Cluster::new(0));
    cluster.join("shop", &scenario, &settings, &Role::Own(Some(vec![]))).unwrap();
    cluster.apply("shop", &Change::submit("web", cache(1.0))).unwrap();
    assert_eq!(cluster.settle().unwrap().tenant("web").unwrap().reason(), Some(Reason::Infeasible));
    cluster.join("rack", &scenario, &settings, &Role::Own(None)).unwrap();
    cluster.apply("rack", &Change::submit("web", cache(2.0))).unwrap();
    cluster.apply("rack", &Change::submit("late", cache(3.0))).unwrap();
    let seated = |outcome: Outcome| {
        outcome
            .tenants()
            .filter(|it| it.is_seated())
            .map(|it| it.name().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(seated(cluster.settle().unwrap()), ["web", "rack/web"]);
    assert_eq!(cluster.host("shop").journal.outcome().tenants().len(), 1);
    cluster.apply("rack", &Change::release("web")).unwrap();
    assert_eq!(seated(cluster.settle().unwrap()), ["web", "late"]);
    cluster.leave("shop");
    cluster.move_clerk_to("rack");
    let outcome = cluster.settle().unwrap();
    assert_eq!(outcome.node("edge").unwrap().used_of("cpu").unwrap().to_f64(), 1.0);
    assert_eq!(seated(outcome), ["late"]);
}

#[test]
fn a_host_that_differs_is_told_how() {
    let scenario = Family::Paper.generate(4, 0).unwrap();
    let (settings, second) = (Settings::new().polls(5), Role::Part(2, 2));
    let mut cluster = Cluster::new(0);
    cluster.join("a", &scenario, &settings, &Role::Part(1, 2)).unwrap();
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
        (&scenario, &settings, &Role::Part(2, 3), "its number of parts is 2, and this host's is 3"),
        (&scenario, &settings, &Role::Part(1, 2), "part 1/2 belongs to the host \"a\""),
        (&scenario, &settings, &Role::Part(0, 2), "there is no part 0/2"),
        (&scenario, &settings, &Role::Own(None), "its parts host all of its nodes"),
        (&scenario, &settings, &Role::Own(Some(vec!["n9".into()])), "unknown node \"n9\""),
        (&crashing, &settings, &second, "cannot be injected across hosts"),
        (&drained, &settings, &Role::Own(None), "a timeline is played only"),
    ];
    for (scenario, settings, role, expected) in cases {
        let why = cluster.join("b", scenario, settings, role).unwrap_err();
        assert!(why.contains(expected), "{why}");
    }
    assert!(cluster.settle().is_none(), "the first sitting waits for every part");
    cluster.join("b", &scenario, &Settings::new(), &second).unwrap();
    assert!(cluster.settle().unwrap().same_placements(&run(&scenario, &settings)));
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
