//! A senate behind an actix address.

use std::{
    error::Error,
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use actix::{
    Actor, ActorContext, Addr, Arbiter, AsyncContext, Context, Handler, Recipient, fut::wrap_future,
};
use futures_util::future::join_all;
use senate_actors::{
    ApplyChange, Change, Contest, Deployment, ElectionRule, Event, EventKind, Family, GetOutcome,
    NodeHook, Pace, RunError, Runtime, Senate, SenateActor, SenateEvent, Settings, ShutDown,
    Subscribe, Tenant,
};
use tokio::sync::{
    mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    oneshot,
};

use crate::common::{edge, everywhere, only_on};

fn start(settings: &Settings) -> Addr<SenateActor> {
    Senate::start(&edge().build().unwrap(), settings).unwrap().into_addr().unwrap()
}

fn submit(name: &str) -> ApplyChange {
    ApplyChange(Change::submit(name, only_on("a", ["s4"], 1.0)))
}

fn release(name: &str) -> ApplyChange {
    ApplyChange(Change::release(name))
}

/// Passes each event on to the test. Its mailbox holds one message.
struct Listener {
    heard: UnboundedSender<Event>,
    /// It handles nothing until this is sent or dropped.
    gate: Option<oneshot::Receiver<()>>,
    stops_at_first_event: bool,
}

impl Listener {
    fn new() -> (Self, UnboundedReceiver<Event>) {
        let (heard, events) = unbounded_channel();
        (Self { heard, gate: None, stops_at_first_event: false }, events)
    }
}

impl Actor for Listener {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.set_mailbox_capacity(1);
        if let Some(gate) = self.gate.take() {
            context.wait(wrap_future(async { gate.await.unwrap_or_default() }));
        }
    }
}

impl Handler<SenateEvent> for Listener {
    type Result = ();

    fn handle(&mut self, SenateEvent(event): SenateEvent, context: &mut Context<Self>) {
        self.heard.send(event).unwrap();
        if self.stops_at_first_event {
            context.stop();
        }
    }
}

/// All events, up to the moment when the listener has stopped.
async fn all_of(mut events: UnboundedReceiver<Event>) -> Vec<Event> {
    let mut all = Vec::new();
    while let Some(event) = events.recv().await {
        all.push(event);
    }
    all
}

/// Says that a deployment has begun, and holds it up until the test lets it go on.
struct HeldHook {
    begun: UnboundedSender<()>,
    go_on: Mutex<mpsc::Receiver<()>>,
}

impl HeldHook {
    fn new() -> (Self, UnboundedReceiver<()>, mpsc::Sender<()>) {
        let (begun, has_begun) = unbounded_channel();
        let (let_go, go_on) = mpsc::channel();
        (Self { begun, go_on: Mutex::new(go_on) }, has_begun, let_go)
    }
}

impl NodeHook for HeldHook {
    fn deploy(&self, _: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        let _ = self.begun.send(());
        let _ = self.go_on.lock().unwrap().recv();
        Ok(())
    }
}

#[actix::test]
async fn a_burst_of_changes_keeps_its_order_and_each_gets_its_own_result() {
    for settings in everywhere().chain([Settings::new().runtime(Runtime::Direct)]) {
        let senate = start(&settings);
        let mut answers = Vec::new();
        for _ in 0..100 {
            answers.push(senate.send(submit("first")));
            answers.push(senate.send(submit("second")));
            senate.do_send(release("second"));
            senate.do_send(release("first"));
        }
        // Awaiting them from the back must not change the order in which they take effect.
        answers.reverse();
        for (position, answer) in join_all(answers).await.into_iter().enumerate() {
            let is_first = position % 2 == 1;
            assert_eq!(answer.unwrap().unwrap().tenant().unwrap().seated, is_first);
        }
        assert_eq!(senate.send(GetOutcome::Settled).await.unwrap().unwrap().seated(), 0);
    }
}

#[actix::test]
async fn a_wrong_change_is_refused_and_the_senate_goes_on() {
    let senate = start(&Settings::new());
    let refusal = senate.send(release("nobody")).await.unwrap().unwrap_err();
    assert!(matches!(refusal, RunError::Input(_)) && refusal.to_string().contains("nobody"));
    assert!(senate.send(submit("web")).await.unwrap().unwrap().tenant().unwrap().seated);
}

#[actix::test]
async fn the_arbiter_and_the_address_stay_free_while_the_senate_is_held_up() {
    let (hook, mut has_begun, let_go) = HeldHook::new();
    let senate = start(&Settings::new().hook(hook));
    let applied = senate.send(submit("web"));
    let settled = senate.send(GetOutcome::Settled);
    has_begun.recv().await.unwrap();
    assert_eq!(senate.send(GetOutcome::Snapshot).await.unwrap().unwrap().seated(), 0);
    assert!(senate.send(release("nobody")).await.unwrap().is_err());
    drop(let_go);
    assert!(applied.await.unwrap().unwrap().tenant().unwrap().seated);
    assert_eq!(settled.await.unwrap().unwrap().seated(), 1);
}

#[actix::test]
async fn every_subscriber_gets_every_event_in_order_however_slow_it_is() {
    let senate = Senate::start(&edge().build().unwrap(), &Settings::new()).unwrap();
    senate.settled_async().await.unwrap();
    let mut expected = senate.subscribe();
    let senate = senate.into_addr().unwrap();

    let (open_gate, gate) = oneshot::channel();
    let (slow, heard_late) = Listener::new();
    let slow = Listener { gate: Some(gate), ..slow }.start();
    let (remote, heard_elsewhere) = Listener::new();
    let arbiter = Arbiter::new();
    let remote = Listener::start_in_arbiter(&arbiter.handle(), |_| remote);
    for listener in [slow, remote] {
        senate.send(Subscribe(listener.recipient())).await.unwrap().unwrap();
    }
    for _ in 0..100 {
        senate.do_send(submit("web"));
        senate.do_send(release("web"));
    }
    senate.send(GetOutcome::Settled).await.unwrap().unwrap();
    senate.send(ShutDown).await.unwrap();
    let expected: Vec<_> = expected.drain().collect();
    assert!(expected.len() > 1000);

    // A listener stops once the senate has sent it the last event, and let go of its address.
    assert_eq!(all_of(heard_elsewhere).await, expected);
    open_gate.send(()).unwrap();
    assert_eq!(all_of(heard_late).await, expected);
    arbiter.stop();
}

#[actix::test]
async fn a_subscriber_that_has_stopped_is_dropped_and_the_others_go_on() {
    let senate = start(&Settings::new());
    senate.send(GetOutcome::Settled).await.unwrap().unwrap();
    let (quitter, heard_by_quitter) = Listener::new();
    let quitter: Recipient<_> = Listener { stops_at_first_event: true, ..quitter }.start().into();
    let weak_quitter = quitter.downgrade();
    let (stayer, mut heard_by_stayer) = Listener::new();
    senate.do_send(Subscribe(quitter));
    senate.do_send(Subscribe(stayer.start().recipient()));

    senate.do_send(submit("web"));
    assert_eq!(all_of(heard_by_quitter).await.len(), 1);
    senate.do_send(release("web"));
    while heard_by_stayer.recv().await.unwrap().kind != EventKind::Released {}
    while weak_quitter.upgrade().is_some() {
        senate.send(GetOutcome::Snapshot).await.unwrap().unwrap();
    }
}

/// The errors with which the senate answers each kind of request.
async fn refusals(senate: &Addr<SenateActor>) -> [RunError; 4] {
    let listener = Listener::new().0.start();
    [
        senate.send(submit("late")).await.unwrap().unwrap_err(),
        senate.send(GetOutcome::Settled).await.unwrap().unwrap_err(),
        senate.send(GetOutcome::Snapshot).await.unwrap().unwrap_err(),
        senate.send(Subscribe(listener.recipient())).await.unwrap().unwrap_err(),
    ]
}

#[actix::test]
async fn a_shutdown_fails_what_is_under_way_and_all_that_follows() {
    let (hook, mut has_begun, let_go) = HeldHook::new();
    let senate = start(&Settings::new().hook(hook));
    let under_way = senate.send(submit("web"));
    has_begun.recv().await.unwrap();
    // The hook never returns in time, so the shutdown leaves its thread behind.
    senate.send(ShutDown).await.unwrap();
    drop(let_go);

    let shut_down = "the senate stopped: it was shut down";
    assert_eq!(under_way.await.unwrap().unwrap_err().to_string(), shut_down);
    for refusal in refusals(&senate).await {
        assert_eq!(refusal.to_string(), shut_down);
    }
    senate.send(ShutDown).await.unwrap();
}

#[actix::test]
async fn a_senate_that_has_failed_answers_every_request_with_the_failure() {
    struct Panicking;

    impl ElectionRule for Panicking {
        fn name(&self) -> &str {
            "panicking"
        }

        fn elect(&self, _: &Contest<'_>) -> Vec<usize> {
            panic!("boom")
        }
    }

    let senate = start(&Settings::new().election_rule(Panicking));
    let rivals = Change::submit_all(["x", "y"].map(|name| (name, only_on("a", ["s4"], 1.0))));
    let failure = senate.send(ApplyChange(rivals)).await.unwrap().unwrap_err();
    assert!(matches!(failure, RunError::ElectionRule { .. }), "{failure}");
    for refusal in refusals(&senate).await {
        assert_eq!(refusal, failure);
    }
}

#[actix::test]
async fn the_deadline_ends_each_wait_and_the_senate_can_be_asked_again() {
    let (hook, _has_begun, let_go) = HeldHook::new();
    let senate = start(&Settings::new().hook(hook).deadline(Duration::from_millis(300)));
    let answers: Vec<_> = (0..200).map(|at| senate.send(submit(&format!("t{at}")))).collect();
    for answer in join_all(answers).await {
        let error = answer.unwrap().unwrap_err();
        assert!(matches!(error, RunError::Hung { .. } | RunError::NoAgreement { .. }), "{error}");
    }
    drop(let_go);
    let outcome = loop {
        if let Ok(outcome) = senate.send(GetOutcome::Settled).await.unwrap() {
            break outcome;
        }
    };
    assert_eq!((outcome.tenants().len(), outcome.seated()), (200, 1));
}

#[tokio::test]
async fn without_an_address_the_senate_answers_what_is_awaited_and_then_shuts_down() {
    let (hook, mut has_begun, let_go) = HeldHook::new();
    let senate = start(&Settings::new().hook(Arc::new(hook)));
    let answer = senate.send(submit("web"));
    drop(senate);
    has_begun.recv().await.unwrap();
    drop(let_go);
    assert!(answer.await.unwrap().unwrap().tenant().unwrap().seated);
    assert_eq!(has_begun.recv().await, None, "the hook is dropped with the senate");
}

/// With actix's feature `mailbox_assert`, such bursts would make the senate's own actors panic.
#[actix::test]
async fn members_take_bursts_of_hundreds_of_messages() {
    let scenario = Family::Metro.generate(1, 0).unwrap();
    for &pace in Pace::ALL {
        let senate = Senate::start(&scenario, &Settings::paper().pace(pace)).unwrap();
        let senate = senate.into_addr().unwrap();
        for at in 0..300 {
            senate.do_send(ApplyChange(Change::add_node(format!("new{at}"), [("cpu", 1)])));
        }
        senate.do_send(ApplyChange(Change::crash_clerk()));
        let late = ApplyChange(Change::submit("late", Tenant::new(["s1"])));
        assert!(senate.send(late).await.unwrap().unwrap().tenant().unwrap().seated);
    }
}
