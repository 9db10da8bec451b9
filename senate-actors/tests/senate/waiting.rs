//! Waiting for a senate: deadlines, listeners and code that does not return.

use std::{
    collections::HashSet,
    error::Error,
    sync::{Arc, Condvar, Mutex},
    task::{Context, Wake, Waker},
    thread::{self, ThreadId},
    time::Duration,
};

use senate_actors::{
    BuiltinHeuristic, Change, Choice, Deployment, EventKind, Family, Heuristic, NodeHook, Reason,
    Request, RunError, Runtime, Senate, Settings, Tenant,
};

use crate::common::{edge, only_on, seconds, stays_of};

/// Holds up whoever passes it, until it is opened.
#[derive(Clone, Default)]
struct Turnstile(Arc<(Mutex<TurnstileState>, Condvar)>);

#[derive(Default)]
struct TurnstileState {
    is_reached: bool,
    is_open: bool,
}

impl Turnstile {
    fn pass(&self) {
        let (state, changed) = &*self.0;
        let mut state = state.lock().unwrap();
        state.is_reached = true;
        changed.notify_all();
        drop(changed.wait_while(state, |state| !state.is_open));
    }

    fn wait_until_reached(&self) {
        let (state, changed) = &*self.0;
        drop(changed.wait_while(state.lock().unwrap(), |state| !state.is_reached));
    }

    fn open(&self) {
        let (state, changed) = &*self.0;
        state.lock().unwrap().is_open = true;
        changed.notify_all();
    }

    /// A tenant whose heuristic passes it.
    fn tenant(&self) -> Tenant {
        let turnstile = self.clone();
        Tenant::new(["s1"]).heuristic(Box::new(move |request: &mut Request<'_>| {
            turnstile.pass();
            BuiltinHeuristic::Best.embed(request)
        }))
    }
}

impl NodeHook for Turnstile {
    fn deploy(&self, _: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.pass();
        Ok(())
    }
}

fn impatient(runtime: Runtime) -> Settings {
    Settings::new().runtime(runtime).deadline(Duration::from_millis(20))
}

fn assert_hung(error: &RunError, culprit: &str) {
    assert!(matches!(error, RunError::Hung { names, .. } if *names == [culprit]), "{error}");
}

/// Waits again for as long as the deadline passes first.
fn wait_until_settled(senate: &Senate) {
    while let Err(error) = senate.settled() {
        assert!(matches!(error, RunError::NoAgreement { .. } | RunError::Hung { .. }), "{error}");
    }
}

#[test]
fn the_senates_own_work_is_nobodys_hung_call() {
    let scenario = Family::Metro.generate(30, 1).unwrap();
    for &runtime in Runtime::ALL {
        let senate = Senate::start(&scenario, &impatient(runtime).effort(10_000)).unwrap();
        // Most of these waits end during the repacking, which is one long step of one orchestrator.
        for _ in 0..8 {
            match senate.settled() {
                Ok(_) | Err(RunError::NoAgreement { .. }) => {}
                Err(error) => panic!("{runtime}: {error}"),
            }
        }
    }
}

#[test]
fn a_heuristic_a_utility_or_a_hook_that_blocks_is_named() {
    for &runtime in Runtime::ALL {
        let [heuristic, utility, hook] = [(); 3].map(|()| Turnstile::default());
        let in_utility = utility.clone();
        let blocking_utility = move |_: &Choice<'_>| {
            in_utility.pass();
            Some(1.0)
        };
        let senate =
            Senate::start(&edge().build().unwrap(), &impatient(runtime).hook(hook.clone()));
        let senate = senate.unwrap();
        for (turnstile, name, tenant, culprit) in [
            (&hook, "plain", only_on("b", ["s1"], 1.0), "b"),
            (&heuristic, "searching", heuristic.tenant(), "searching"),
            (&utility, "valuing", Tenant::new(["s1"]).utility(blocking_utility), "valuing"),
        ] {
            senate.apply(Change::submit(name, tenant)).unwrap();
            turnstile.wait_until_reached();
            assert_hung(&senate.settled().unwrap_err(), culprit);
            turnstile.open();
            wait_until_settled(&senate);
        }
        assert_eq!(senate.snapshot().seated(), 3);
    }
}

#[test]
fn a_listener_that_blocks_holds_up_the_senate_but_not_its_handle() {
    let scenario = edge().tenant("t", Tenant::new(["s1"])).build().unwrap();
    for &runtime in Runtime::ALL {
        for (blocking_kind, seated) in [(EventKind::Voted, 0), (EventKind::Settled, 1)] {
            let turnstile = Turnstile::default();
            let in_listener = turnstile.clone();
            let settings = impatient(runtime).on_event(move |event| {
                if event.kind == blocking_kind {
                    in_listener.pass();
                }
            });
            let senate = Senate::start(&scenario, &settings).unwrap();
            turnstile.wait_until_reached();
            assert_hung(&senate.settled().unwrap_err(), "a listener");
            assert_eq!(senate.snapshot().seated(), seated);
            let mut events = senate.subscribe();
            senate.apply(Change::submit("late", Tenant::new(["s1"]))).unwrap();

            turnstile.open();
            wait_until_settled(&senate);
            assert_eq!(senate.snapshot().seated(), 2);
            assert_eq!(events.drain().last().unwrap().kind, EventKind::Settled);
        }
    }
}

#[test]
fn a_run_returns_though_its_listener_never_does() {
    let turnstile = Turnstile::default();
    let in_listener = turnstile.clone();
    let settings = impatient(Runtime::Actors).threads(2).on_event(move |_| in_listener.pass());
    let error = Senate::run(&Family::Paper.generate(4, 1).unwrap(), &settings).unwrap_err();
    assert!(matches!(error, RunError::Hung { .. } | RunError::NoAgreement { .. }), "{error}");
    turnstile.open();
}

#[test]
fn a_first_tenant_whose_time_runs_out_frees_its_name() {
    let scenario = edge()
        .tenant("job", only_on("a", ["s4"], 2.0).lifetime(seconds(2)))
        .tenant("hasty", only_on("a", ["s4"], 1.0).patience(seconds(1)))
        .build()
        .unwrap();
    for &runtime in Runtime::ALL {
        let senate = Senate::start(&scenario, &Settings::new().runtime(runtime)).unwrap();
        senate.apply(Change::advance_to(seconds(3))).unwrap();
        let outcome = senate.settled().unwrap();
        assert_eq!(outcome.tenant("job").unwrap().reason(), Some(Reason::Finished));
        assert_eq!(outcome.tenant("hasty").unwrap().reason(), Some(Reason::GaveUp));

        for name in ["job", "hasty"] {
            senate.apply(Change::submit(name, Tenant::new(["s1"]))).unwrap();
        }
        let outcome = senate.settled().unwrap();
        assert_eq!((outcome.tenants().count(), outcome.seated()), (2, 2));
        assert_eq!(stays_of(&outcome, "job"), [(0.0, Some(2.0)), (3.0, None)]);
    }
}

/// Notes which threads wake it.
#[derive(Default)]
struct WakingThreads(Mutex<HashSet<ThreadId>>);

impl Wake for WakingThreads {
    fn wake(self: Arc<Self>) {
        self.0.lock().unwrap().insert(thread::current().id());
    }
}

#[test]
fn awaited_changes_share_one_waiting_thread() {
    let turnstile = Turnstile::default();
    let scenario = edge().tenant("first", turnstile.tenant()).build().unwrap();
    let senate = Senate::start(&scenario, &Settings::new().runtime(Runtime::Sim)).unwrap();
    let waking = Arc::new(WakingThreads::default());
    let waker = Waker::from(waking.clone());
    let mut context = Context::from_waker(&waker);
    let mut futures = Vec::new();
    for number in 0..50 {
        let change = Change::submit(format!("t{number}"), Tenant::new(["s1"]));
        let mut future = senate.request(change).unwrap().into_future();
        assert!(future.as_mut().poll(&mut context).is_pending());
        futures.push(future);
    }
    turnstile.open();
    senate.settled().unwrap();
    for future in &mut futures {
        assert!(future.as_mut().poll(&mut context).is_ready());
    }
    // The simulator's thread sends the results, and the waiting thread may wake a future too.
    assert!((1..=2).contains(&waking.0.lock().unwrap().len()));
}

#[tokio::test]
async fn every_awaited_change_hears_of_a_deadline_and_of_a_shutdown() {
    let turnstile = Turnstile::default();
    let scenario = edge().tenant("stuck", turnstile.tenant()).build().unwrap();
    let senate = Senate::start(&scenario, &impatient(Runtime::Actors)).unwrap();
    turnstile.wait_until_reached();
    let request = |number: usize| {
        senate.request(Change::submit(format!("t{number}"), Tenant::new(["s1"]))).unwrap()
    };
    let awaited = (0..20).map(|number| request(number).into_future());
    for result in futures_util::future::join_all(awaited).await {
        assert_hung(&result.unwrap_err(), "stuck");
    }
    assert_hung(&senate.settled_async().await.unwrap_err(), "stuck");

    let outliving = request(20);
    drop(senate);
    assert_eq!(outliving.await.unwrap_err(), RunError::Stopped("it was shut down".into()));
    turnstile.open();
}
