//! Seeded fault schedules over random scenarios, in both paces.

use std::ops::Range;

use senate_core::{Admission, Election, EventKind, Pace, Scenario, Settings, TallyMode, testkit};

fn settings(seed: u64) -> Settings {
    let settings =
        Settings::new().election(Election::ALL[seed as usize % 3]).wire(seed.is_multiple_of(7));
    let admission = if seed % 11 < 3 { Admission::Priced } else { Admission::FirstCome };
    let settings = settings.admission(admission).preempt(seed % 4 == 1);
    match seed % 5 {
        0 | 1 => settings.pace(Pace::Eager),
        2 => settings.polls(0),
        3 => settings.polls(3).tally(TallyMode::Each),
        _ => settings,
    }
}

fn check(seeds: Range<u64>, scenario: fn(u64) -> Scenario, also: &[EventKind]) {
    use EventKind::*;
    let wanted = [Outvoted, Traded, Seated, RolledBack, Unseated, SittingVoided, Joined, Released];
    let wanted = [
        &wanted[..],
        &[Repacked, Crashed, Dropped, Rejoined, NodeAdded, NodeDrained, NodeFailed],
        &[Preempted, Finished, GaveUp, NodeResized, Reconvened],
        also,
    ]
    .concat();
    let mut reached = vec![0; wanted.len()];
    let mut steps = 0;
    let mut lost = 0;
    let mut recounts = 0;
    for seed in seeds.clone() {
        let coverage =
            testkit::check_faults(&scenario(seed), &settings(seed), seed..seed + 1).unwrap();
        for (count, &kind) in reached.iter_mut().zip(&wanted) {
            *count += coverage.count(kind);
        }
        steps += coverage.steps;
        lost += coverage.lost;
        recounts += coverage.recounts;
    }
    println!("{seeds:?}: {steps} steps, {lost} messages lost, {recounts} recounts");
    assert!(lost > 0 && recounts > 0);
    for (kind, count) in wanted.iter().zip(reached) {
        println!("{kind:>15} {count}");
        assert!(count >= 10, "the schedules hardly reach {kind}");
    }
}

#[test]
fn many_schedules_break_no_promise() {
    check(0..1600, testkit::random_scenario, &[]);
}

#[test]
fn many_schedules_with_flows_and_failing_links_break_no_promise() {
    check(0..1600, testkit::random_network, &[EventKind::LinkFailed, EventKind::LinkAdded]);
}

#[test]
#[ignore = "takes a minute or two in a release build"]
fn fifty_thousand_schedules_break_no_promise() {
    check(0..50_000, testkit::random_scenario, &[]);
}

#[test]
#[ignore = "takes a few minutes in a release build"]
fn fifty_thousand_schedules_with_flows_break_no_promise() {
    check(0..50_000, testkit::random_network, &[EventKind::LinkFailed, EventKind::LinkAdded]);
}

#[test]
fn a_seed_replays_its_schedule_exactly() {
    let run = |seed| {
        let events = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
        let seen = events.clone();
        let settings =
            Settings::new().on_event(move |event| seen.lock().unwrap().push(event.clone()));
        let coverage =
            testkit::check_faults(&testkit::random_scenario(3), &settings, seed..seed + 1).unwrap();
        (coverage.steps, events.lock().unwrap().clone())
    };
    assert_eq!(run(11), run(11));
    assert_ne!(run(11), run(12));
}
