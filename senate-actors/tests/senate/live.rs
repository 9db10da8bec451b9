//! A senate inside a real program: waiting for changes, events, verdicts, and code that blocks.

use std::{
    error::Error,
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use crate::common::{assert_ledgers, edge, everywhere, nodes_of, only_on, seconds};
use futures_util::StreamExt;
use senate_actors::{
    BuiltinHeuristic, Change, Deployment, Embedding, Event, EventKind, Family, Fate, Heuristic,
    NodeHook, Reason, Report, Request, Runtime, Senate, Settings, Tenant, TenantReport, Verdict,
};

#[tokio::test]
async fn a_caller_gets_its_own_changes_result_whatever_follows() {
    for settings in everywhere() {
        let senate = Senate::start(&edge().build().unwrap(), &settings).unwrap();
        let changes = [
            Change::submit("first", only_on("a", ["s4"], 2.0)),
            Change::submit("second", only_on("a", ["s4"], 1.0)),
            Change::submit("hasty", only_on("a", ["s4"], 1.0).patience(Duration::ZERO)),
            Change::release("first"),
            Change::release("second"),
        ];
        let mut reasons = Vec::new();
        for pending in changes.map(|change| senate.request(change).unwrap()) {
            reasons.push(pending.await.unwrap().tenant().unwrap().reason);
        }
        use Reason::*;
        assert_eq!(reasons, [None, Some(NoRoom), Some(GaveUp), Some(Released), Some(Released)]);
    }
}

#[tokio::test]
async fn settled_does_not_wait_for_a_later_change() {
    for settings in everywhere() {
        let senate = Senate::start(&edge().build().unwrap(), &settings).unwrap();
        let (go_on, held) = mpsc::channel::<()>();
        let stuck = move |_: &mut Request<'_>| held.recv().ok().and(None);
        senate.apply(Change::submit("early", Tenant::new(["s1"]))).unwrap();
        let settled = senate.settled_async();
        senate
            .apply(Change::submit("late", Tenant::new(["s1"]).heuristic(Box::new(stuck))))
            .unwrap();
        assert_eq!(settled.await.unwrap().seated(), 1);
        drop(go_on);
    }
}

#[tokio::test]
async fn each_fate_ends_in_an_event_with_its_reason_and_events_read_back() {
    let senate = Senate::start(&edge().build().unwrap(), &Settings::new()).unwrap();
    let events = senate.subscribe();
    for (name, tenant) in [
        ("finished", only_on("b", ["s1"], 1.0).lifetime(seconds(1))),
        ("preempted", only_on("a", ["s4"], 1.0)),
        ("seated", only_on("a", ["s4"], 1.0).priority(1)),
        ("no-room", only_on("a", ["s1"], 1.0)),
        ("gave-up", only_on("a", ["s1"], 1.0).patience(seconds(2))),
        ("infeasible", only_on("a", ["s4", "s1"], 1.0)),
        ("crashed", only_on("b", ["s1"], 1.0)),
    ] {
        senate.apply(Change::submit(name, tenant)).unwrap();
    }
    senate.request(Change::advance_to(seconds(3))).unwrap().await.unwrap();
    senate.request(Change::crash("crashed")).unwrap().await.unwrap();
    drop(senate);
    let events: Vec<Event> = events.collect().await;
    for name in ["finished", "preempted", "seated", "no-room", "gave-up", "infeasible", "crashed"] {
        let last = events.iter().rfind(|event| event.tenant.as_deref() == Some(name)).unwrap();
        assert_eq!(last.reason.map_or(last.kind.name(), Reason::name), name, "{last:?}");
    }
    assert_eq!(events.iter().find(|event| event.kind == EventKind::GaveUp).unwrap().at, Some(2.0));
    assert_eq!(
        serde_json::from_str::<Vec<Event>>(&serde_json::to_string(&events).unwrap()).unwrap(),
        events
    );
}

#[test]
fn a_report_reads_back_with_its_stays_and_prices() {
    let scenario = Family::Paper
        .generate(20, 1)
        .unwrap()
        .with_timeline([Change::release("o3").at(seconds(2))]);
    let outcome = Senate::run(&scenario.unwrap(), &Settings::new()).unwrap();
    let report: Report = serde_json::from_str(&serde_json::to_string(&outcome).unwrap()).unwrap();
    assert!(
        outcome
            .tenants()
            .all(|tenant| report.orchestrators[tenant.name()] == TenantReport::from(tenant))
    );
    assert_eq!((&report.stats, report.history.unwrap().arrivals), (outcome.stats(), 20));
    let highest = outcome.nodes().flat_map(|node| node.prices()).fold(0.0, f64::max);
    assert!(
        highest > 0.0
            && report
                .nodes
                .values()
                .flat_map(|node| node.prices.values())
                .any(|&price| price == highest)
    );
}

struct Pupil(Arc<Mutex<Vec<Verdict>>>);

impl Heuristic for Pupil {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        BuiltinHeuristic::Best.embed(request)
    }

    fn learn(&mut self, verdict: &Verdict) {
        self.0.lock().unwrap().push(verdict.clone());
    }
}

#[test]
fn a_heuristic_hears_what_it_won_and_lost_and_at_what_price() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let scenario = edge()
        .tenant("pupil", only_on("a", ["s4"], 9.0).heuristic(Box::new(Pupil(heard.clone()))))
        .tenant("rival", only_on("a", ["s4"], 5.0))
        .then(Change::submit("urgent", only_on("a", ["s4"], 1.0).priority(1)));
    let outcome = Senate::run(&scenario.build().unwrap(), &Settings::new()).unwrap();
    let heard = heard.lock().unwrap();
    assert!(heard.iter().map(|verdict| verdict.fate).eq([Fate::Won, Fate::Preempted, Fate::Lost]));
    let price = 4.0 * outcome.node("a").unwrap().prices().sum::<f64>();
    assert!((heard[0].price - price).abs() < 1e-9 && price > 4.0, "{price} and {:?}", heard[0]);
    assert_eq!(heard[1].embedding.as_ref().map(Embedding::utility), Some(9.0));
}

/// Lists the replicas that run, by way of a runtime's timer.
struct Blocking(tokio::runtime::Runtime, Mutex<Vec<usize>>);

impl NodeHook for Blocking {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.0.block_on(async { tokio::time::sleep(Duration::from_millis(1)).await });
        self.1.lock().unwrap().push(deployment.replica);
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.1.lock().unwrap().retain(|&replica| replica != deployment.replica);
    }
}

#[test]
fn hooks_heuristics_and_listeners_may_block_and_a_hook_tells_replicas_apart() {
    for &runtime in Runtime::ALL {
        let hook = Arc::new(Blocking(tokio::runtime::Runtime::new().unwrap(), Mutex::default()));
        let (sender, mut receiver) = tokio::sync::mpsc::channel(1000);
        let own = sender.clone();
        let settings = Settings::new().runtime(runtime).hook(hook.clone());
        let heuristic = move |request: &mut Request<'_>| {
            own.blocking_send("heuristic").unwrap();
            BuiltinHeuristic::Best.embed(request)
        };
        let scenario = edge()
            .tenant("t", only_on("a", ["s1"; 3], 1.0).heuristic(Box::new(heuristic)))
            .then(Change::reembed("t", only_on("a", ["s1"; 2], 1.0)))
            .then(Change::reembed("t", only_on("a", ["s1"; 4], 1.0)));
        let settings = settings.on_event(move |_| sender.blocking_send("listener").unwrap());
        let outcome = Senate::run(&scenario.build().unwrap(), &settings).unwrap();
        assert_eq!((outcome.utility(), outcome.stats().listener_panics), (4.0, 0));
        assert_eq!(*hook.1.lock().unwrap(), [0, 1, 2, 3]);
        let callers: Vec<_> = std::iter::from_fn(|| receiver.try_recv().ok()).collect();
        assert!(callers.contains(&"heuristic") && callers.contains(&"listener"));
    }
}

#[test]
fn a_listener_that_panics_is_counted_and_hears_the_rest() {
    let (sender, heard) = mpsc::channel();
    let settings = Settings::new().on_event(move |event| {
        assert_ne!(event.kind, EventKind::Voted);
        sender.send(event.kind).unwrap();
    });
    let outcome =
        Senate::run(&edge().tenant("t", Tenant::new(["s1"])).build().unwrap(), &settings).unwrap();
    assert_eq!(
        (outcome.stats().listener_panics, heard.try_iter().last()),
        (1, Some(EventKind::Settled))
    );
}

#[test]
fn a_running_senate_gains_functions_and_services_and_resizes_nodes() {
    for settings in everywhere().chain([Settings::new().wire(true)]) {
        let start = edge()
            .tenant("fixed", only_on("a", ["s3"], 9.0))
            .tenant("waiter", only_on("a", ["s4"], 2.0));
        let senate = Senate::start(&start.build().unwrap(), &settings).unwrap();
        let apply = |change| {
            senate.apply(change).unwrap();
            let outcome = senate.settled().unwrap();
            assert_ledgers(&outcome);
            outcome
        };
        apply(Change::add_function("lean", [("cpu", "500m")]));
        assert_eq!(apply(Change::add_service("s4", ["lean"])).seated(), 2);
        apply(Change::add_service("new", ["lean", "f1"]));
        apply(Change::submit("mobile", only_on("a", ["new"], 1.0)));
        apply(Change::reembed("mobile", Tenant::new(["new"])));
        let shrunk = apply(Change::resize_node("a", [("cpu", 3)]));
        assert_eq!(
            ["fixed", "waiter", "mobile"].map(|tenant| nodes_of(&shrunk, tenant)),
            ["a", "", "b"]
        );
        assert_eq!(apply(Change::resize_node("a", [("cpu", 8)])).seated(), 3);
        for (change, why) in [
            (Change::add_function("LEAN", [("cpu", 1)]), "lean"),
            (Change::add_function("odd", [("gpu", 1)]), "unknown resource"),
            (Change::add_service("odd", ["leen"]), "did you mean"),
            (Change::resize_node("c", [("cpu", 1)]), "unknown node"),
        ] {
            assert!(senate.apply(change).unwrap_err().to_string().contains(why), "{why}");
        }
    }
}
