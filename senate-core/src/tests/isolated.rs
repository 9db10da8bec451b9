//! Fault schedules for members that share nothing.

use std::{collections::BTreeMap, ops::Range, thread};

use crate::{
    admission::Admission,
    driver::Settings,
    election::Election,
    protocol::{
        message::EventKind::{self, *},
        sitting::Pace,
    },
    testkit::{Coverage, Failure, HardCase, check_faults, random_network, random_scenario},
};

const EVENTS: [EventKind; 12] = [
    Seated,
    Repacked,
    Preempted,
    RolledBack,
    Unseated,
    SittingVoided,
    Dropped,
    Rejoined,
    LinkFailed,
    NodeLost,
    NodeReturned,
    ClerkReplaced,
];

const PASSED: &str = "the end, with no promise broken";

fn run(seed: u64) -> Result<Coverage, Failure> {
    let settings = Settings::new()
        .isolated(true)
        .election(Election::ALL[seed as usize % 3])
        .preempt(seed % 4 == 1);
    let settings = settings
        .admission(if seed % 11 < 3 { Admission::Priced } else { Admission::FirstCome })
        .effort(10);
    let settings = match seed % 5 {
        0 => settings.pace(Pace::Eager),
        1 => settings.polls(0),
        _ => settings.polls(3),
    };
    let scenario = if seed % 7 < 3 { random_network(seed) } else { random_scenario(seed) };
    check_faults(&scenario, &settings, seed..seed + 1)
}

/// Each event and hard case must come up at least once in a hundred schedules.
fn check(seeds: Range<u64>) {
    let (threads, least) = (
        thread::available_parallelism().map_or(1, usize::from),
        seeds.clone().count() as u64 / 100,
    );
    let share = |first| {
        let mut counts = BTreeMap::<String, u64>::new();
        for coverage in seeds.clone().skip(first).step_by(threads).map(run) {
            // It goes on, since a long run should show every failure.
            let Ok(coverage) = coverage.inspect_err(|failure| println!("{failure}")) else {
                continue;
            };
            *counts.entry(PASSED.into()).or_default() += 1;
            use HardCase::*;
            let cases = [
                CrashBetweenReserveAndCommit,
                StaleRefusalRollsBack,
                LeaseEndsDuringSitting,
                TwoClerksAtOnce,
                NodeRestartsDuringDeployment,
            ];
            let cases =
                cases.map(|case| (format!("{case:?}"), coverage.hard_cases.contains_key(&case)));
            let events = EVENTS.map(|kind| (kind.to_string(), coverage.count(kind) > 0));
            cases.into_iter().chain(events).for_each(|(what, is_reached)| {
                *counts.entry(what).or_default() += u64::from(is_reached)
            });
        }
        counts
    };
    let mut counts = BTreeMap::<String, u64>::new();
    thread::scope(|scope| {
        let shares: Vec<_> = (0..threads).map(|first| scope.spawn(move || share(first))).collect();
        shares
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .for_each(|(what, count)| *counts.entry(what).or_default() += count);
    });
    println!("of the schedules {seeds:?}, so many reach: {counts:#?}");
    assert_eq!(counts[PASSED], seeds.end - seeds.start);
    assert!(counts.values().all(|&count| count >= least), "{counts:#?}");
}

#[test]
fn six_hundred_isolated_schedules_reach_the_hard_cases_and_break_no_promise() {
    check(0..600);
}

#[test]
fn a_late_release_and_a_new_clerks_prices_leave_nobody_waiting() {
    for seed in [100_605, 198_563, 205_216, 265_980, 876_535] {
        run(seed).unwrap();
    }
}

#[test]
#[ignore = "takes over half an hour of one core in a release build"]
fn a_million_isolated_schedules_break_no_promise() {
    check(0..1_000_000);
}
