//! Whatever one tenant's code does, the sitting ends and the others are served.

use std::{
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use crate::common::{assert_ledgers, edge, everywhere, only_on};
use senate_actors::{
    BuiltinHeuristic, Choice, Embedding, Family, FunctionId, Heuristic, NodeId, Placement, Reason,
    Request, RunError, Runtime, Scenario, Senate, Settings, Tenant,
};

fn beside_a_good_one(bad: Tenant) -> Scenario {
    edge().tenant("bad", bad).tenant("good", only_on("a", ["s4"], 50.0)).build().unwrap()
}

fn answering(change: fn(&mut Vec<Placement>) -> f64) -> Tenant {
    Tenant::new(["s3"]).heuristic(Box::new(move |request: &mut Request| {
        let service = request.bundle()[0];
        let mut placements = vec![Placement::new(
            service,
            request.catalog().implementations(service)[0],
            NodeId::new(0),
        )];
        let utility = change(&mut placements);
        Some(Embedding::new(placements, utility))
    }))
}

#[test]
fn a_wrong_answer_or_a_panic_fails_only_its_own_tenant() {
    for (bad, why) in [
        (answering(|_| panic!("boom")), "it panicked: boom"),
        (answering(|_| f64::NAN), "its utility is NaN"),
        (answering(|_| -1.0), "its utility is -1.0"),
        (answering(|all| all.drain(..).count() as f64), "it placed 0 services"),
        (
            answering(|all| std::mem::replace(&mut all[0].node, NodeId::new(9)).index() as f64),
            "names an unknown node",
        ),
        (
            answering(|all| {
                std::mem::replace(&mut all[0].function, FunctionId::new(99)).index() as f64
            }),
            "does not implement",
        ),
        (
            answering(|_| 1.0).constraint(|choice: &Choice| choice.node_name() == "b"),
            "breaks one of the tenant's constraints",
        ),
        (Tenant::new(["s3"]).utility(|_: &Choice| Some(f64::INFINITY)), "its utility is inf"),
        (Tenant::new(["s3"]).constraint(|_: &Choice| panic!("no")), "it panicked: no"),
        (Tenant::new(["s3"]).heuristic_with(|| panic!("unmade")), "it panicked: unmade"),
    ] {
        for settings in everywhere().chain([Settings::new().runtime(Runtime::Direct)]) {
            let outcome = Senate::run(&beside_a_good_one(bad.clone()), &settings).unwrap();
            let bad = outcome.tenant("bad").unwrap();
            assert!(
                bad.reason() == Some(Reason::HeuristicFailed)
                    && bad.detail().unwrap().contains(why),
                "{bad:?}"
            );
            assert_eq!(outcome.utility(), 50.0);
        }
    }
}

#[test]
fn one_that_always_returns_the_same_losing_embedding_cannot_hold_up_a_sitting() {
    for settings in everywhere().chain([Settings::paper()]) {
        let outcome = Senate::run(&beside_a_good_one(answering(|_| 1.0)), &settings).unwrap();
        assert_eq!(outcome.tenant("bad").unwrap().detail(), Some("it exceeds its room on \"a\""));
        assert_eq!(outcome.utility(), 50.0);
    }
}

#[test]
fn ones_that_change_their_answer_on_every_call_cannot_either() {
    let fickle = || -> Box<dyn Heuristic> {
        let mut calls = 0.0;
        Box::new(move |request: &mut Request| {
            calls += 1.0;
            let heuristic =
                BuiltinHeuristic::ALL[request.random().below(BuiltinHeuristic::ALL.len())];
            Some(Embedding::new({ heuristic }.embed(request)?.placements().to_vec(), calls * calls))
        })
    };
    for settings in everywhere().chain([Settings::paper()]) {
        let outcome =
            Senate::run(&Family::Paper.generate(25, 1).unwrap().with_heuristics(fickle), &settings)
                .unwrap();
        assert_ledgers(&outcome);
        assert!(outcome.seated() > 5 && outcome.stats().revotes > 5);
    }
}

#[test]
fn one_that_hangs_is_named_at_the_deadline() {
    for settings in everywhere().chain([Settings::new().runtime(Runtime::Direct)]) {
        let (release, gate) = mpsc::channel::<()>();
        let (entered, inside) = mpsc::channel();
        let hanging =
            move |_: &mut Request| entered.send(()).ok().and_then(|()| gate.recv().ok()).and(None);
        let scenario = beside_a_good_one(Tenant::new(["s1"]).heuristic(Box::new(hanging)));
        let senate =
            Senate::start(&scenario, &settings.deadline(Duration::from_millis(20))).unwrap();
        inside.recv().unwrap();
        assert!(
            matches!(senate.settled(), Err(RunError::Hung { names, .. }) if names.contains(&"bad".into()))
        );
        drop(senate);
        drop(release);
    }
}

#[test]
fn a_thread_that_outlives_its_senate_drops_user_code_while_it_still_has_its_locals() {
    thread_local!(static LOCAL: String = "a local with a destructor".into());
    struct Witness(mpsc::Sender<bool>);
    impl Drop for Witness {
        fn drop(&mut self) {
            self.0.send(LOCAL.try_with(|_| ()).is_ok()).unwrap();
        }
    }
    let (release, gate) = mpsc::channel::<()>();
    let (sender, seen) = mpsc::channel();
    let witness = Witness(sender);
    let hanging = move |_: &mut Request| {
        let witness = &witness;
        LOCAL.with(|_| witness.0.send(true)).ok().and_then(|()| gate.recv().ok()).and(None)
    };
    let scenario = crate::common::edge()
        .tenant("t", Tenant::new(["s1"]).heuristic(Box::new(hanging)))
        .build()
        .unwrap();
    let senate =
        Senate::start(&scenario, &Settings::new().deadline(Duration::from_millis(20))).unwrap();
    assert!(seen.recv().unwrap() && senate.settled().is_err());
    drop((scenario, senate, release));
    assert!(seen.iter().all(|has_locals| has_locals));
}

#[test]
fn a_heuristic_is_shown_its_losses_its_room_and_the_prices() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let watching = move |request: &mut Request| {
        let a = request.catalog().node("a")?;
        let f3 = request.catalog().function("f3")?;
        log.lock().unwrap().push((
            request.lost().to_vec(),
            request.room(a)?[0].to_f64(),
            request.price(f3, a) > 0.0,
        ));
        BuiltinHeuristic::Best.embed(request)
    };
    let scenario = beside_a_good_one(only_on("a", ["s3"], 1.0).heuristic(Box::new(watching)));
    Senate::run(&scenario, &Settings::paper()).unwrap();
    assert_eq!(
        seen.lock().unwrap()[..2],
        [(vec![], 4.0, false), (vec![NodeId::new(0)], 0.0, false)]
    );
    Senate::run(&scenario, &Settings::new()).unwrap();
    assert!(seen.lock().unwrap().iter().any(|(.., priced)| *priced));
}
