//! Nodes, orchestrators and clerks that crash and come back empty, and members that share nothing.

use std::{
    error::Error,
    sync::{Arc, Mutex},
    time::Duration,
};

use crate::common::{
    assert_ledgers, direct, edge, everywhere, nodes_of, only_on, seconds, stays_of,
};
use senate_actors::{
    Change, Deployment, EventKind, Family, Flow, Link, NodeHook, Outcome, Reason, Rule, RunError,
    Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant, testkit,
};

fn isolated() -> Settings {
    Settings::new().runtime(Runtime::Sim).isolated(true)
}

fn anywhere() -> impl Iterator<Item = Settings> {
    everywhere().chain([
        Settings::new().wire(true),
        isolated().delay(Duration::ZERO..=Duration::from_millis(9)).loss(0.1),
    ])
}

/// Every call, as `+tenant@node` or `-tenant@node`.
#[derive(Default)]
struct Calls(Mutex<Vec<String>>);

impl NodeHook for Calls {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.0.lock().unwrap().push(format!("+{}@{}", deployment.tenant, deployment.node));
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.0.lock().unwrap().push(format!("-{}@{}", deployment.tenant, deployment.node));
    }
}

/// The outcome, and the hook's calls.
fn play(scenario: &ScenarioBuilder, changes: &[Change], settings: &Settings) -> (Outcome, String) {
    let mut scenario = scenario.clone();
    for change in changes {
        scenario = scenario.then(change.clone());
    }
    let calls = Arc::new(Calls::default());
    let outcome =
        Senate::run(&scenario.build().unwrap(), &settings.clone().hook(calls.clone())).unwrap();
    assert_ledgers(&outcome);
    (outcome, calls.0.lock().unwrap().join(" "))
}

fn prefers_a() -> Tenant {
    only_on("b", ["s4"], 1.0).rule(Rule::worth(2.0).node("a"))
}

#[test]
fn a_silent_node_is_noticed_and_comes_back_empty() {
    let scenario = edge().tenant("t", prefers_a());
    for settings in anywhere() {
        let (outcome, calls) = play(&scenario, &[Change::crash_node("a")], &settings);
        assert_eq!((&*calls, outcome.node("a").unwrap().is_up()), ("+t@a +t@b", false));
        let late = Change::submit("late", Tenant::new(["s4"]));
        for back in [
            &[Change::restart_node("a")][..],
            &[Change::fail_node("a"), Change::add_node("a", [("cpu", 4)])],
        ] {
            let (_, calls) = play(
                &scenario,
                &[&[Change::crash_node("a"), late.clone()], back].concat(),
                &settings,
            );
            assert_eq!(calls, "+t@a +t@b -t@a +late@a");
        }
    }
}

#[test]
fn a_node_that_restarts_at_once_never_has_two_owners_for_its_room() {
    let scenario = edge()
        .tenant("first", only_on("a", ["s4"], 9.0))
        .tenant("second", only_on("a", ["s4"], 1.0));
    for settings in anywhere() {
        let (outcome, calls) = play(&scenario, &[Change::restart_node("a")], &settings);
        assert_eq!((&*calls, outcome.seated()), ("+first@a -first@a +first@a", 1));
    }
}

#[test]
fn a_silent_node_takes_its_links_down() {
    let scenario = edge()
        .link(Link::between("a", "b"))
        .tenant("t", only_on("a", ["s1"], 1.0).flow(Flow::new(0, "b")));
    for settings in anywhere() {
        let (outcome, _) = play(&scenario, &[Change::crash_node("b")], &settings);
        assert!(outcome.seated() == 0 && !outcome.link("a", "b").unwrap().is_up());
        assert_eq!(
            play(&scenario, &[Change::crash_node("b"), Change::restart_node("b")], &settings)
                .0
                .seated(),
            1
        );
    }
}

#[test]
fn an_orchestrator_that_forgets_leaves_no_lease_behind_and_keeps_its_latest_request() {
    let scenario = edge()
        .tenant("t", only_on("a", ["s4"], 1.0))
        .then(Change::reembed("t", only_on("b", ["s4"], 1.0)));
    for settings in anywhere() {
        for changes in [
            &[Change::restart_forgetting("t")][..],
            &[Change::crash("t"), Change::restart_forgetting("t")],
        ] {
            assert_eq!(play(&scenario, changes, &settings).1, "+t@a +t@b -t@a -t@b +t@b");
        }
    }
}

#[test]
fn seats_nodes_and_the_waiting_outlive_the_clerk() {
    let scenario = edge()
        .tenant("t", prefers_a())
        .then(Change::drain_node("b"))
        .then(Change::add_node("c", [("cpu", 1)]))
        .then(Change::submit("rich", only_on("a", ["s4"], 99.0)))
        .then(Change::crash_clerk())
        .then(Change::crash_clerk());
    for settings in anywhere() {
        let (outcome, calls) = play(&scenario, &[], &settings);
        assert_eq!(
            (&*calls, outcome.nodes().map(|node| node.is_up()).collect::<Vec<_>>()),
            ("+t@a", vec![true, false, true])
        );
        let (_, calls) = play(
            &scenario,
            &[Change::release("t"), Change::submit("new", Tenant::new(["s1"]))],
            &settings,
        );
        assert_eq!(calls, "+t@a -t@a +rich@a +new@c");
    }
}

#[test]
fn lifetimes_and_patience_outlive_the_clerk() {
    let scenario = edge()
        .then(Change::submit("job", only_on("a", ["s4"], 1.0).lifetime(seconds(10))).at(seconds(1)))
        .then(
            Change::submit("hasty", only_on("a", ["s4"], 1.0).patience(seconds(5))).at(seconds(3)),
        )
        .then(Change::crash_clerk().at(seconds(7)))
        .then(Change::advance_to(seconds(20)));
    for settings in anywhere() {
        let (outcome, _) = play(&scenario, &[], &settings);
        assert_eq!(
            (stays_of(&outcome, "job"), stays_of(&outcome, "hasty")),
            (vec![(1.0, Some(11.0))], vec![])
        );
        assert_eq!(outcome.history().unwrap().arrivals, 2);
    }
}

#[test]
fn no_change_is_lost_with_a_clerk_that_had_not_come_to_it() {
    for settings in everywhere() {
        let senate = Senate::start(
            &Family::Metro.generate(300, 0).unwrap(),
            &settings.polls(2).pace(Default::default()),
        )
        .unwrap();
        let mut events = senate.subscribe();
        let late = senate.request(Change::submit("late", Tenant::new(["s1"]).priority(1))).unwrap();
        for change in [Change::release("o0"), Change::fail_node("n0"), Change::crash_clerk()] {
            senate.apply(change).unwrap();
        }
        let outcome = senate.settled().unwrap();
        assert_ledgers(&outcome);
        assert!(
            late.wait().unwrap().tenant().unwrap().seated && !outcome.node("n0").unwrap().is_up()
        );
        assert_eq!(outcome.tenant("o0").unwrap().reason(), Some(Reason::Released));
        assert_eq!(events.drain().filter(|event| event.kind == EventKind::Joined).count(), 1);
    }
}

#[test]
fn the_catalogue_reaches_members_that_share_nothing() {
    let scenario = edge()
        .tenant("waiting", Tenant::new(["s4"; 3]))
        .tenant("seated", Tenant::new(["s1"]))
        .then(Change::add_node("c", [("cpu", 20)]))
        .then(Change::add_function("new", [("cpu", 5)]))
        .then(Change::add_service("novel", ["new"]))
        .then(Change::reembed("seated", Tenant::new(["novel"])));
    for settings in anywhere() {
        let (outcome, _) = play(&scenario, &[], &settings);
        assert_eq!((outcome.seated(), &*nodes_of(&outcome, "seated")), (2, "c"));
    }
}

#[test]
fn delays_of_up_to_a_tenth_of_the_lease_change_nothing() {
    let lease_and_seed =
        [1, 10, 10_000, 100_000].map(Duration::from_millis).into_iter().cycle().zip(0..48);
    for (lease, seed) in lease_and_seed {
        let changes = [
            Change::add_node("more", [("cpu", 9)]),
            Change::release("t0"),
            Change::submit("late", Tenant::new(["s0"])),
        ];
        let scenario = testkit::random_network(seed).with_timeline(changes).unwrap();
        let quiet = direct(&scenario);
        let least = if seed % 3 == 0 { lease / 10 } else { Duration::ZERO };
        for settings in [isolated(), Settings::new().runtime(Runtime::Sim)] {
            let settings =
                settings.lease(lease).delay(least..=lease / 10).seed(seed).on_event(|event| {
                    assert!(!matches!(
                        event.kind,
                        EventKind::Dropped
                            | EventKind::NodeLost
                            | EventKind::SittingVoided
                            | EventKind::RolledBack
                    ));
                });
            let outcome = Senate::run(&scenario, &settings).unwrap();
            assert!(outcome.same_placements(&quiet), "seed {seed}");
            assert_eq!(
                (outcome.stats().sittings, outcome.stats().listener_panics),
                (quiet.stats().sittings, 0),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn patience_grows_with_the_delay() {
    // A question and its answer take longer than the least patience.
    let lease = seconds(10);
    let mut scenario = edge();
    for at in 0..4 {
        scenario = scenario.tenant(format!("t{at}"), Tenant::new(["s2"]));
    }
    for seed in 0..8 {
        let settings =
            isolated().lease(lease).delay(lease / 4..=lease / 4).seed(seed).deadline(seconds(60));
        assert_eq!(play(&scenario, &[], &settings).0.seated(), 4);
    }
}

#[test]
fn a_frame_that_is_too_large_is_an_error_at_the_sender() {
    // The opening has 64 amounts of 8 bytes for each node.
    let mut wide = Scenario::builder()
        .function("f", (0..64).map(|at| (format!("r{at}"), 1)))
        .service("s", ["f"])
        .tenant("t", Tenant::new(["s"]));
    for at in 0..265_000 {
        wide = wide.node(format!("n{at}"), [("r0", 1)]);
    }
    let scenario = wide.build().unwrap();
    let error = Senate::run(&scenario, &Settings::new().wire(true)).unwrap_err();
    assert!(
        matches!(&error, RunError::Stopped(why) if why.contains("over the limit of 128 MiB")),
        "{error}"
    );
}

#[test]
fn the_events_are_read_from_a_file_and_saved() {
    let stored = Scenario::parse(include_str!("../stored/restarts-v1.toml")).unwrap();
    let mut written = Vec::new();
    stored.write_json(&mut written).unwrap();
    for scenario in [stored, Scenario::parse(written).unwrap()] {
        let kinds = Arc::new(Mutex::new(Vec::new()));
        let seen = kinds.clone();
        Senate::run(
            &scenario,
            &Settings::new().on_event(move |event| seen.lock().unwrap().push(event.kind)),
        )
        .unwrap();
        let wanted = [
            EventKind::NodeLost,
            EventKind::NodeReturned,
            EventKind::ClerkReplaced,
            EventKind::Dropped,
            EventKind::Rejoined,
        ];
        assert!(kinds.lock().unwrap().iter().filter(|kind| wanted.contains(kind)).eq(&wanted));
    }
}
