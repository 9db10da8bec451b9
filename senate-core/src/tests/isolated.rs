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

fn run(seed: u64, settings: Settings) -> Result<Coverage, Failure> {
    let settings =
        settings.isolated(true).election(Election::ALL[seed as usize % 3]).preempt(seed % 4 == 1);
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

/// How many schedules reach each event, each hard case, and the end.
type Reached = BTreeMap<String, u64>;

fn run_all(seeds: impl Iterator<Item = u64>) -> Reached {
    let mut reached = Reached::new();
    let mut count = |what: String, is_reached: bool| {
        *reached.entry(what).or_default() += u64::from(is_reached);
    };
    for seed in seeds {
        let result = run(seed, Settings::new());
        count(PASSED.into(), result.is_ok());
        let coverage = match result {
            Ok(coverage) => coverage,
            Err(failure) => {
                // It goes on, since a long run should show every failure.
                println!("{failure}");
                continue;
            }
        };
        for case in HardCase::ALL {
            count(format!("{case:?}"), coverage.has_reached(case));
        }
        for kind in EVENTS {
            count(kind.to_string(), coverage.count(kind) > 0);
        }
    }
    reached
}

/// Each event and hard case must come up at least once in a hundred schedules.
fn check(seeds: Range<u64>) {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let mut reached = Reached::new();
    thread::scope(|scope| {
        let mut shares = Vec::new();
        for first in 0..threads {
            let own_seeds = seeds.clone().skip(first).step_by(threads);
            shares.push(scope.spawn(|| run_all(own_seeds)));
        }
        for share in shares {
            for (what, count) in share.join().unwrap() {
                *reached.entry(what).or_default() += count;
            }
        }
    });
    println!("of the schedules {seeds:?}, so many reach: {reached:#?}");
    let schedules = seeds.end - seeds.start;
    assert_eq!(reached[PASSED], schedules);
    assert!(reached.values().all(|&count| count >= schedules / 100), "{reached:#?}");
}

#[test]
fn six_hundred_isolated_schedules_reach_the_hard_cases_and_break_no_promise() {
    check(0..600);
}

#[test]
fn a_late_release_and_a_new_clerks_prices_leave_nobody_waiting() {
    for seed in [100_605, 198_563, 205_216, 265_980, 876_535] {
        run(seed, Settings::new().committee(None)).unwrap();
    }
}

#[test]
#[ignore = "takes over half an hour of one core in a release build"]
fn a_million_isolated_schedules_break_no_promise() {
    check(0..1_000_000);
}
