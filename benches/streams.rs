//! What an event of a timed scenario costs, on actors. An event is an arrival with its departure.
//! Any scenario files that are named are timed too.

use std::time::{Duration, Instant};

use senate_actors::{Admission, Arrivals, Change, Family, Scenario, Senate, Settings, Tenant};
use senate_benches::{is_benchmarking, median, operands};

const EVENTS: usize = 40_000;
const TURNS: usize = 3;

struct Stream {
    family: Family,
    waiting: usize,
    /// Its timeline fills the senate, and is not timed.
    start: Scenario,
    events: Vec<Change>,
}

/// What one event costs.
struct EventCost {
    microseconds: f64,
    messages: f64,
}

impl Stream {
    /// A full senate of the family's tenants, and then a stream of like ones that never wait, at 1.3 times
    /// the load. `waiting` more are there throughout.
    fn new(family: Family, tenants: usize, waiting: usize) -> Self {
        let source = family.generate(tenants, 0).unwrap();
        let requests = || source.requests().cycle();
        let lifetime = Duration::from_secs(1000);
        let impatient = Arrivals::poisson(lifetime.div_f64(1.3 * tenants as f64))
            .mean_lifetime(lifetime)
            .patience(Duration::ZERO);
        let patient = Arrivals::poisson(Duration::ZERO)
            .start(2 * lifetime)
            .mean_lifetime(lifetime)
            .prefix("w");
        let mut filling: Vec<_> = impatient.clone().of(requests()).take(2 * tenants).collect();
        filling.extend(patient.of(requests()).take(waiting));
        let start = source.clone().without_tenants().with_timeline(filling).unwrap();
        let events = impatient.start(2 * lifetime).prefix("e").seed(1);
        let events = events.of(requests()).take(EVENTS.min(20 * tenants)).collect();
        Self { family, waiting, start, events }
    }

    fn cost(&self, settings: &Settings) -> EventCost {
        let senate = Senate::start(&self.start, settings).unwrap();
        play(&senate, self.start.timeline().to_vec());
        let messages_before = senate.snapshot().stats().messages;
        let seconds = play(&senate, self.events.clone());
        let messages = senate.snapshot().stats().messages - messages_before;
        let events = self.events.len() as f64;
        EventCost { microseconds: 1e6 * seconds / events, messages: messages as f64 / events }
    }
}

/// Gives the seconds until the last change has its result.
fn play(senate: &Senate, mut changes: Vec<Change>) -> f64 {
    let started = Instant::now();
    let last = changes.pop().unwrap();
    for change in changes {
        senate.apply(change).unwrap();
    }
    senate.request(last).unwrap().wait().unwrap();
    started.elapsed().as_secs_f64()
}

/// Every tenant here leaves in the end. One that stayed for ever would list each seat that it had had.
fn memory() {
    let scenario = Family::Paper.generate(1, 0).unwrap().without_tenants();
    let settings = Settings::new().admission(Admission::Priced).preempt(true);
    let senate = Senate::start(&scenario, &settings).unwrap();
    let arrivals = Arrivals::poisson(Duration::from_secs(1))
        .mean_lifetime(Duration::from_secs(20))
        .patience(Duration::from_secs(5));
    let tenants = (0..).map(|number| Tenant::new(["s1", "s2"]).priority(number % 3));
    for (count, change) in (1..=1_000_000).zip(arrivals.of(tenants)) {
        senate.apply(change).unwrap();
        if count % 100 == 0 {
            senate.settled().unwrap();
        }
        if count == 100_000 || count == 1_000_000 {
            let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 10);
            println!("resident after {count} events: {resident} KiB");
        }
    }
}

fn time_streams(name: &str, streams: &[Stream], settings: &Settings) {
    let mut turns: Vec<Vec<EventCost>> = Vec::new();
    for _ in 0..TURNS {
        turns.push(streams.iter().map(|stream| stream.cost(settings)).collect());
    }
    for (index, Stream { family, waiting, start, .. }) in streams.iter().enumerate() {
        let time = median(turns.iter().map(|costs| costs[index].microseconds).collect());
        let messages = median(turns.iter().map(|costs| costs[index].messages).collect());
        let nodes = start.catalog().nodes().len();
        println!(
            "{name:<10} {family:<8} {nodes:>5} nodes {waiting:>6} waiting {time:>7.1} us {messages:>5.1} messages"
        );
    }
}

fn time_file(file: &str) {
    let scenario = Scenario::from_file(file).unwrap();
    let mut runs = Vec::new();
    for _ in 0..TURNS {
        runs.push(Senate::run(&scenario, &Settings::new()).unwrap().stats().clone());
    }
    let events = scenario.timeline().len() as f64;
    let time = 1e6 * median(runs.iter().map(|stats| stats.agreement_seconds).collect()) / events;
    println!("{file}: {time:.1} us {:.1} messages", runs[0].messages as f64 / events);
}

fn main() {
    if !is_benchmarking() {
        return;
    }
    // This comes first, while no earlier run has left memory with the allocator.
    memory();
    let streams = [
        Stream::new(Family::Metro, 200, 0),
        Stream::new(Family::Metro, 20_000, 0),
        Stream::new(Family::Metro, 200, 10_000),
        Stream::new(Family::Metro, 20_000, 10_000),
        Stream::new(Family::Cluster, 10_500, 0),
    ];
    time_streams("first-come", &streams, &Settings::new());
    time_streams("priced", &streams, &Settings::new().admission(Admission::Priced));
    time_streams("preempt", &streams, &Settings::new().preempt(true));
    for file in operands() {
        time_file(&file);
    }
}
