//! What an event of a timed scenario costs, on actors. An event is an arrival with its departure.
//! Any scenario files that are named are timed too.

use std::time::{Duration, Instant};

use senate_actors::{Admission, Arrivals, Change, Family, Scenario, Senate, Settings, Tenant};
use senate_benches::median;

const EVENTS: usize = 40_000;

/// A full senate of the family's tenants, and then a stream of like ones that never wait, at 1.3 times
/// the load. `waiting` more are there throughout.
fn stream(family: Family, tenants: usize, waiting: usize) -> (Scenario, Vec<Change>) {
    let source = family.generate(tenants, 0).unwrap();
    let lifetime = Duration::from_secs(1000);
    let arrivals =
        Arrivals::poisson(lifetime.div_f64(1.3 * tenants as f64)).mean_lifetime(lifetime);
    let requests = || source.requests().cycle();
    let mut changes: Vec<_> =
        arrivals.clone().patience(Duration::ZERO).of(requests()).take(2 * tenants).collect();
    let warm =
        Arrivals::poisson(Duration::ZERO).start(2 * lifetime).mean_lifetime(lifetime).prefix("w");
    changes.extend(warm.of(requests()).take(waiting));
    let events = arrivals.patience(Duration::ZERO).start(2 * lifetime).prefix("e").seed(1);
    let events = events.of(requests()).take(EVENTS.min(20 * tenants)).collect();
    (source.clone().without_tenants().with_timeline(changes).unwrap(), events)
}

/// Microseconds and messages for each event.
fn cost((start, events): &(Scenario, Vec<Change>), settings: &Settings) -> [f64; 2] {
    let senate = Senate::start(start, settings).unwrap();
    let play = |changes: &[Change]| {
        let (mut copies, started) = (changes.to_vec(), Instant::now());
        let last = copies.pop().unwrap();
        copies.into_iter().for_each(|change| senate.apply(change).unwrap());
        senate.request(last).unwrap().wait().unwrap();
        (started.elapsed().as_secs_f64(), senate.snapshot().stats().messages)
    };
    let ((_, before), (seconds, after)) = (play(start.timeline()), play(events));
    [1e6 * seconds, (after - before) as f64].map(|all| all / events.len() as f64)
}

/// Every tenant here leaves in the end. One that stayed for ever would list each seat that it had had.
fn memory() {
    let senate = Senate::start(
        &Family::Paper.generate(1, 0).unwrap().without_tenants(),
        &Settings::new().admission(Admission::Priced).preempt(true),
    )
    .unwrap();
    let arrivals = Arrivals::poisson(Duration::from_secs(1)).mean_lifetime(Duration::from_secs(20));
    let tenants = (0..).map(|at| Tenant::new(["s1", "s2"]).priority(at % 3));
    for (count, change) in
        (1..=1_000_000).zip(arrivals.patience(Duration::from_secs(5)).of(tenants))
    {
        senate.apply(change).unwrap();
        if count % 100 == 0 {
            senate.settled().unwrap();
        }
        if [100_000, 1_000_000].contains(&count) {
            let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 10);
            println!("resident after {count} events: {resident} KiB");
        }
    }
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    // First, while no earlier run has left memory with the allocator.
    memory();
    let cases = [
        (Family::Metro, 200, 0),
        (Family::Metro, 20_000, 0),
        (Family::Metro, 200, 10_000),
        (Family::Metro, 20_000, 10_000),
        (Family::Cluster, 10_500, 0),
    ];
    let streams = cases.map(|(family, tenants, waiting)| stream(family, tenants, waiting));
    let plain = Settings::new;
    for (name, settings) in [
        ("first-come", plain()),
        ("priced", plain().admission(Admission::Priced)),
        ("preempt", plain().preempt(true)),
    ] {
        let turns: Vec<_> =
            (0..3).map(|_| streams.each_ref().map(|it| cost(it, &settings))).collect();
        for (at, (family, _, waiting)) in cases.into_iter().enumerate() {
            let [time, messages] =
                [0, 1].map(|of| median(turns.iter().map(|turn| turn[at][of]).collect()));
            let nodes = streams[at].0.catalog().nodes().len();
            println!(
                "{name:<10} {family:<8} {nodes:>5} nodes {waiting:>6} waiting {time:>7.1} us {messages:>5.1} messages"
            );
        }
    }
    for file in std::env::args().skip(1).filter(|word| !word.starts_with("--")) {
        let scenario = Scenario::from_file(&file).unwrap();
        let runs: Vec<_> =
            (0..3).map(|_| Senate::run(&scenario, &plain()).unwrap().stats().clone()).collect();
        let events = scenario.timeline().len() as f64;
        let time =
            1e6 * median(runs.iter().map(|stats| stats.agreement_seconds).collect()) / events;
        println!("{file}: {time:.1} us {:.1} messages", runs[0].messages as f64 / events);
    }
}
