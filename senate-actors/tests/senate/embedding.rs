//! A senate inside other programs: any runtime, many at once, and nothing left behind.

use std::{
    cell::RefCell,
    sync::{Arc, Barrier},
};

use senate_actors::{
    BuiltinHeuristic, Change, EventKind, Family, Heuristic, Request, Runtime, Scenario, Senate,
    Settings, Tenant,
};

fn scenario(seed: u64) -> Scenario {
    Family::Paper.generate(15, seed).unwrap()
}

async fn blocking_and_async_agree() {
    let settings = Settings::new().threads(2);
    let blocking = Senate::run(&scenario(1), &settings).unwrap();
    assert!(Senate::run_async(&scenario(1), &settings).await.unwrap().same_placements(&blocking));
    let senate = Senate::start(&scenario(1), &settings).unwrap();
    assert!(senate.settled_async().await.unwrap().same_placements(&blocking));
    let mut events = senate.subscribe();
    senate.apply(Change::submit("late", Tenant::new(["s1"]))).unwrap();
    assert_eq!(events.recv().await.unwrap().kind, EventKind::Joined);
    drop(senate);
    while events.recv().await.is_some() {}
}

#[tokio::test]
async fn it_works_in_a_tokio_runtime() {
    blocking_and_async_agree().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn it_works_in_a_spawned_tokio_task() {
    tokio::spawn(blocking_and_async_agree()).await.unwrap();
}

#[actix::test]
async fn it_works_in_an_actix_system() {
    blocking_and_async_agree().await;
}

#[test]
fn fifty_senates_run_side_by_side() {
    let all_started = Barrier::new(50);
    std::thread::scope(|scope| {
        for seed in 0..50 {
            let all_started = &all_started;
            scope.spawn(move || {
                let senate = Senate::start(
                    &scenario(seed),
                    &Settings::new().threads(2).wire(true).loss(0.05 * (seed % 2) as f64),
                );
                all_started.wait();
                let alone = Senate::run(&scenario(seed), &Settings::new().runtime(Runtime::Direct))
                    .unwrap();
                assert!(senate.unwrap().settled().unwrap().same_placements(&alone));
            });
        }
    });
}

#[test]
fn it_uses_the_threads_asked_for_and_has_ended_them_when_it_is_dropped() {
    thread_local!(static MARK: RefCell<Option<Arc<()>>> = const { RefCell::new(None) });
    let mark = Arc::new(());
    let weak = Arc::downgrade(&mark);
    let marking = move || -> Box<dyn Heuristic> {
        MARK.set(weak.upgrade());
        Box::new(|request: &mut Request| BuiltinHeuristic::Best.embed(request))
    };
    let senate = Senate::start(
        &scenario(1).with_heuristics(marking),
        &Settings::new().threads(3).loss(0.01),
    )
    .unwrap();
    senate.settled().unwrap();
    assert_eq!(Arc::strong_count(&mark), 1 + 3);
    drop(senate);
    assert_eq!(Arc::strong_count(&mark), 1);
}

#[test]
fn it_can_be_dropped_in_the_middle_of_a_sitting() {
    for settings in crate::common::everywhere() {
        let (started, sitting) = std::sync::mpsc::channel();
        let settings = settings.on_event(move |event| started.send(event.kind).unwrap_or_default());
        let senate = Senate::start(&Family::Metro.generate(300, 1).unwrap(), &settings).unwrap();
        assert_eq!(sitting.recv(), Ok(EventKind::SittingOpened));
        drop((senate, settings));
        // The channel closes only once every thread has let go of the senate.
        while sitting.recv().is_ok() {}
    }
}
