//! The figures of `docs/performance.md`. Each is the median of several turns, each turn on the
//! scenario of another seed. The two sides of a ratio alternate, so that a noisy machine slows both.

use std::time::Instant;

use senate_actors::{
    Change, Family, Overlay, Pace, Runtime, Scenario, Senate, Settings, Shape, TallyMode, Tenant,
};
use senate_benches::{is_benchmarking, median};

/// Makes the run to time from a seed.
type Case<'a> = &'a dyn Fn(u64) -> (Scenario, Settings);

fn seconds(case: Case<'_>, seed: u64) -> f64 {
    let (scenario, settings) = case(seed);
    Senate::run(&scenario, &settings).unwrap().stats().agreement_seconds
}

fn time(what: &str, turns: u64, measure: impl FnMut(u64) -> f64) -> f64 {
    let taken = median((0..turns).map(measure).collect());
    println!("{what:<42} {:>9.1} ms", 1e3 * taken);
    taken
}

fn time_runs(what: &str, turns: u64, case: Case<'_>) {
    time(what, turns, |seed| seconds(case, seed));
}

fn ratio(what: &str, turns: u64, over: Case<'_>, under: Case<'_>) {
    let mut numerators = Vec::new();
    let mut denominators = Vec::new();
    for seed in 0..turns {
        numerators.push(seconds(over, seed));
        denominators.push(seconds(under, seed));
    }
    let ratios = numerators.iter().zip(&denominators).map(|(over, under)| over / under).collect();
    println!(
        "{what:<42} {:>9.2} x   ({:.1} ms over {:.1} ms)",
        median(ratios),
        1e3 * median(numerators),
        1e3 * median(denominators)
    );
}

fn case(family: Family, size: usize, settings: Settings) -> impl Fn(u64) -> (Scenario, Settings) {
    move |seed| (family.generate(size, seed).unwrap(), settings.clone())
}

fn churn() {
    let senate = Senate::start(&Family::Paper.generate(1, 0).unwrap(), &Settings::new()).unwrap();
    for pair in 1..=50_000 {
        senate.apply(Change::submit(format!("t{pair}"), Tenant::new(["s1", "s2"]))).unwrap();
        senate.apply(Change::release(format!("t{pair}"))).unwrap();
        senate.settled().unwrap();
        if [5_000, 50_000].contains(&pair) {
            let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 10);
            println!("{:<42} {resident:>9} KiB", format!("resident after {} events", 2 * pair));
        }
    }
}

fn arrival() {
    let senate =
        Senate::start(&Family::Metro.generate(10_000, 0).unwrap(), &Settings::new()).unwrap();
    let full = senate.settled().unwrap().stats().agreement_seconds;
    let one = time("one arrival among 10,000", 21, |turn| {
        let started = Instant::now();
        senate
            .apply(Change::submit(format!("new{turn}"), Tenant::new(["s1", "s2", "s3"])))
            .unwrap();
        senate.settled().unwrap();
        started.elapsed().as_secs_f64()
    });
    println!("{:<42} {:>9.1} x", "a full run over that", full / one);
}

fn reading() {
    let mut json = Vec::new();
    Family::Metro.generate(13_000, 1).unwrap().write_json(&mut json).unwrap();
    time(&format!("reading {} MB of JSON", json.len() / 1_000_000), 5, |_| {
        let started = Instant::now();
        Scenario::parse(&json).unwrap();
        started.elapsed().as_secs_f64()
    });
}

fn main() {
    if !is_benchmarking() {
        return;
    }
    // This comes first, while no earlier run has left memory with the allocator.
    churn();
    let plain = Settings::new;
    let direct = plain().runtime(Runtime::Direct);
    let eager = plain().pace(Pace::Eager);
    let metro = |size, settings| case(Family::Metro, size, settings);
    let [small, medium, large] = [1_000, 10_000, 100_000].map(|size| metro(size, plain()));
    time_runs("paper, 20", 101, &case(Family::Paper, 20, plain()));
    time_runs("1,000", 21, &small);
    time_runs("tally each, 1,000", 3, &metro(1_000, plain().tally(TallyMode::Each)));
    time_runs("eager, 200", 5, &metro(200, eager.clone()));
    time_runs("eager, 1,000", 3, &metro(1_000, eager));
    ratio("actors over direct, 10,000", 9, &medium, &metro(10_000, direct.clone()));
    ratio("actors over direct, 100,000", 5, &large, &metro(100_000, direct));
    ratio("10,000 over 1,000", 9, &medium, &small);
    ratio("100,000 over 10,000", 5, &large, &medium);
    let [one, two] = [1, 2].map(|threads| metro(100_000, plain().threads(threads)));
    ratio("1 thread over 2, 100,000", 3, &one, &two);
    let [one, two] = [1, 2].map(|threads| case(Family::Cluster, 100_000, plain().threads(threads)));
    ratio("1 thread over 2, cluster of 100,000", 3, &one, &two);
    let [tenth, whole] = [10_000, 100_000].map(|size| case(Family::Cluster, size, plain()));
    ratio("cluster, 100,000 over 10,000", 3, &whole, &tenth);
    for shape in [Shape::Line, Shape::Star] {
        let shaped = |seed| {
            let (scenario, settings) = medium(seed);
            (scenario.with_overlay(&Overlay::shape(shape)).unwrap(), settings)
        };
        ratio(&format!("{shape} over the default overlay, 10,000"), 5, &shaped, &medium);
    }
    ratio("10,000 on 4 nodes over metro", 5, &case(Family::Paper, 10_000, plain()), &medium);
    arrival();
    reading();
}
