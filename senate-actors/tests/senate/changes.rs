//! A long-lived senate: arrivals, releases, re-embedding, nodes and hooks.

use std::{
    error::Error,
    sync::{Arc, Mutex},
};

use crate::common::{assert_ledgers, edge, everywhere, nodes_of, only_on};
use senate_actors::{
    BuiltinHeuristic, Change, Deployment, Embedding, EventKind, Heuristic, Measurement, NodeHook,
    Outcome, Reaction, Reason, Request, Rule, RunError, Runtime, Scenario, ScenarioBuilder, Senate,
    Settings, Tenant,
};

/// Runs `story` on every runtime and pace. Its argument applies a change and gives the result.
fn live(scenario: ScenarioBuilder, story: impl Fn(&dyn Fn(Change) -> Outcome)) {
    for settings in everywhere()
        .chain([Settings::new().runtime(Runtime::Direct), Settings::new().wire(true).loss(0.2)])
    {
        let senate = Senate::start(&scenario.clone().build().unwrap(), &settings).unwrap();
        story(&|change| {
            senate.apply(change).unwrap();
            let outcome = senate.settled().unwrap();
            assert_ledgers(&outcome);
            outcome
        });
    }
}

fn prefers_a<const N: usize>(bundle: [&str; N]) -> Tenant {
    Tenant::new(bundle).rule(Rule::worth(1.0)).rule(Rule::worth(5.0).node("a"))
}

#[test]
fn a_standing_seat_stays_and_a_waiting_tenant_gets_what_is_freed() {
    live(edge().tenant("poor", only_on("a", ["s4"], 1.0)), |apply| {
        let outcome = apply(Change::submit("rich", only_on("a", ["s4"], 99.0)));
        assert!(outcome.tenant("rich").unwrap().is_waiting() && outcome.utility() == 1.0);
        let outcome = apply(Change::release("poor"));
        assert_eq!((outcome.utility(), outcome.upper_bound()), (99.0, None));
        assert_eq!(outcome.tenant("poor").unwrap().reason(), Some(Reason::Released));
        assert_eq!(apply(Change::submit("poor", only_on("b", ["s4"], 1.0))).tenants().len(), 2);
    });
}

#[test]
fn tenants_that_arrive_together_compete() {
    live(edge(), |apply| {
        assert_eq!(
            apply(Change::submit_all([
                ("poor", only_on("a", ["s4"], 1.0)),
                ("rich", only_on("a", ["s4"], 9.0))
            ]))
            .utility(),
            9.0
        );
    });
}

#[test]
fn reembedding_bids_for_the_increase_and_keeps_the_old_seat_until_it_wins() {
    live(
        edge().tenant("t", only_on("a", ["s2"], 1.0)).tenant("other", only_on("a", ["s1"], 1.0)),
        |apply| {
            assert_eq!(
                apply(Change::reembed("t", only_on("a", ["s3"], 3.0)))
                    .tenant("t")
                    .unwrap()
                    .utility(),
                3.0
            );
            let outcome = apply(Change::reembed("t", only_on("a", ["s4"], 4.0)));
            assert!(outcome.tenant("t").is_some_and(|t| t.utility() == 3.0 && t.is_waiting()));
            assert_eq!(apply(Change::release("other")).utility(), 4.0);
            assert_eq!(
                apply(Change::reembed("t", only_on("b", ["s1"], 1.0)))
                    .node("a")
                    .unwrap()
                    .used_of("cpu")
                    .unwrap()
                    .to_f64(),
                0.0
            );
        },
    );
}

#[test]
fn a_failed_node_voids_whole_bundles_and_an_added_one_takes_them() {
    live(edge().tenant("t", Tenant::new(["s3", "s3"])), |apply| {
        let outcome = apply(Change::fail_node("a"));
        assert_eq!((outcome.seated(), outcome.node("a").unwrap().is_up()), (0, false));
        assert_eq!(apply(Change::add_node("c", [("cpu", 3)])).seated(), 1);
        apply(Change::fail_node("b"));
        assert_eq!(apply(Change::add_node("a", [("cpu", 6)])).seated(), 1);
    });
}

#[test]
fn a_drain_moves_who_can_move_and_unseats_the_rest() {
    live(
        edge()
            .tenant("mobile", prefers_a(["s1", "s1"]))
            .tenant("rooted", only_on("a", ["s2"], 1.0)),
        |apply| {
            let outcome = apply(Change::drain_node("a"));
            assert_eq!(
                (nodes_of(&outcome, "mobile"), nodes_of(&outcome, "rooted")),
                ("bb".into(), String::new())
            );
        },
    );
}

#[test]
fn a_heuristic_can_react_to_its_measurements() {
    struct Scaling;
    impl Heuristic for Scaling {
        fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
            BuiltinHeuristic::Best.embed(request)
        }

        fn observe(&mut self, load: &Measurement) -> Reaction {
            Reaction::Rebundle(vec![load.metric.clone(); load.values[0] as usize])
        }
    }
    live(edge().tenant("t", prefers_a(["s1"]).heuristic_with(|| Box::new(Scaling))), |apply| {
        assert_eq!(
            nodes_of(&apply(Change::measure("t", Measurement::new("s1", [3.0]))), "t"),
            "aaa"
        );
        let outcome = apply(Change::measure("t", Measurement::new("s9", [1.0])));
        assert!(outcome.tenant("t").is_some_and(
            |t| t.is_seated() && t.detail().unwrap().contains("unknown service \"s9\"")
        ));
    });
}

#[test]
fn a_wrong_change_is_refused_and_changes_nothing() {
    let senate =
        Senate::start(&edge().tenant("t", Tenant::new(["s1"])).build().unwrap(), &Settings::new())
            .unwrap();
    let before = senate.settled().unwrap();
    for (change, why) in [
        (Change::submit("T", Tenant::new(["s1"])), "already there"),
        (
            Change::submit_all([("fine", Tenant::new(["s1"])), ("odd", Tenant::new(["s9"]))]),
            "odd: bundle: unknown service",
        ),
        (Change::release("fine"), "unknown orchestrator"),
        (Change::add_node("a", [("cpu", 1)]), "already up"),
        (Change::add_node("c", [("cpus", 1)]), "did you mean \"cpu\""),
        (Change::drain_node("c"), "unknown node"),
    ] {
        assert!(
            matches!(senate.apply(change), Err(RunError::Input(error)) if error.to_string().contains(why)),
            "{why}"
        );
    }
    assert_eq!(senate.settled().unwrap().stats(), before.stats());
}

#[test]
fn the_outcome_does_not_depend_on_when_changes_are_sent() {
    let scenario = Scenario::parse(include_str!("../stored/timeline-v1.json")).unwrap();
    let senate = Senate::start(&scenario, &Settings::new().threads(2)).unwrap();
    for change in scenario.timeline() {
        senate.apply(change.clone()).unwrap();
    }
    let played = Senate::run(&scenario, &Settings::new().runtime(Runtime::Direct)).unwrap();
    assert!(senate.settled().unwrap().same_placements(&played));
    assert_eq!(
        (nodes_of(&played, "late"), played.tenant("brief").unwrap().reason()),
        ("c".into(), Some(Reason::Released))
    );
}

#[test]
fn a_stored_scenario_with_every_kind_of_event_plays() {
    let scenario = Scenario::parse(include_str!("../stored/scenario-v1.toml")).unwrap();
    let mut written = Vec::new();
    scenario.write_json(&mut written).unwrap();
    let [stored, rewritten] = [&scenario, &Scenario::parse(written).unwrap()]
        .map(|each| Senate::run(each, &Settings::new()).unwrap());
    assert!(
        stored.same_placements(&rewritten) && stored.stats().sittings == rewritten.stats().sittings
    );
    for settings in everywhere() {
        let outcome = Senate::run(&scenario, &settings).unwrap();
        assert_ledgers(&outcome);
        assert!(outcome.nodes().map(|node| node.is_up()).eq([false, true, false]));
        let reason = |tenant| outcome.tenant(tenant).unwrap().reason();
        assert_eq!(
            (reason("maps"), reason("game")),
            (Some(Reason::Released), Some(Reason::Infeasible))
        );
    }
}

#[test]
fn a_subscriber_hears_a_tenants_whole_story() {
    let senate = Senate::start(&edge().build().unwrap(), &Settings::new()).unwrap();
    let mut events = senate.subscribe();
    senate.apply(Change::submit("t", only_on("b", ["s1"], 2.0))).unwrap();
    senate.apply(Change::release("t")).unwrap();
    senate.settled().unwrap();
    let story: Vec<_> =
        events.drain().filter(|event| event.tenant.as_deref() == Some("t")).collect();
    use EventKind::*;
    assert!(
        story
            .iter()
            .map(|event| event.kind)
            .eq([Joined, Voted, Deployed, Seated, Unseated, Undeployed, Released])
    );
    assert_eq!((&story[1].nodes[..], story[1].utility), (&["b".to_owned()][..], Some(2.0)));
}

/// Refuses one function on one node, and lists what runs.
struct Picky(&'static str, Mutex<Vec<String>>);

impl NodeHook for Picky {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        let instance = format!("{} on {}", deployment.function, deployment.node);
        if instance == self.0 {
            return Err("disk full".into());
        }
        self.1.lock().unwrap().push(instance);
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        let mut running = self.1.lock().unwrap();
        let at = running
            .iter()
            .position(|i| *i == format!("{} on {}", deployment.function, deployment.node));
        running.remove(at.unwrap());
    }
}

#[test]
fn a_failing_hook_rolls_the_whole_bundle_back() {
    for settings in everywhere() {
        let hook = Arc::new(Picky("f3 on b", Mutex::default()));
        let senate = Senate::start(
            &edge().tenant("t", Tenant::new(["s3", "s3"])).build().unwrap(),
            &settings.hook(hook.clone()),
        )
        .unwrap();
        let outcome = senate.settled().unwrap();
        assert!(outcome.tenant("t").is_some_and(
            |t| t.reason() == Some(Reason::DeployFailed) && t.detail() == Some("b: disk full")
        ));
        assert!(hook.1.lock().unwrap().is_empty());

        senate.apply(Change::reembed("t", prefers_a(["s1"]))).unwrap();
        senate.apply(Change::reembed("t", Tenant::new(["s3", "s3"]))).unwrap();
        assert_ledgers(&senate.settled().unwrap());
        assert_eq!(*hook.1.lock().unwrap(), ["f1 on a"]);
    }
}

#[test]
fn after_a_hundred_thousand_events_every_ledger_is_at_zero() {
    let senate = Senate::start(&edge().build().unwrap(), &Settings::new()).unwrap();
    for batch in 0..10_000 {
        let names = (0..5).map(|at| format!("t{batch}-{at}"));
        for name in names.clone() {
            senate.apply(Change::submit(name, Tenant::new(["s1", "s2"]))).unwrap();
        }
        assert_eq!(senate.settled().unwrap().seated(), 2);
        for name in names {
            senate.apply(Change::release(name)).unwrap();
        }
    }
    let outcome = senate.settled().unwrap();
    assert_eq!(outcome.tenants().len(), 0);
    assert_ledgers(&outcome);
}
