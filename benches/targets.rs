//! The figures of `docs/performance.md`. The two sides of each ratio take turns, so that a noisy
//! machine slows both, and the median of the turns is shown.

use std::time::Instant;

use senate_actors::{
    Change, Family, Overlay, Pace, Runtime, Scenario, Senate, Settings, Shape, TallyMode, Tenant,
};

type Case = (Scenario, Settings);

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn seconds((scenario, settings): &Case) -> f64 {
    Senate::run(scenario, settings).unwrap().stats().agreement_seconds
}

fn time(what: &str, turns: usize, mut measure: impl FnMut() -> f64) -> f64 {
    let taken = median((0..turns).map(|_| measure()).collect());
    println!("{what:<42} {:>9.1} ms", 1e3 * taken);
    taken
}

fn ratio(what: &str, turns: usize, over: &Case, under: &Case) {
    let pairs: Vec<_> = (0..turns).map(|_| (seconds(over), seconds(under))).collect();
    let of = |pick: fn(&(f64, f64)) -> f64| median(pairs.iter().map(pick).collect());
    println!(
        "{what:<42} {:>9.2} x   ({:.1} ms over {:.1} ms)",
        of(|p| p.0 / p.1),
        1e3 * of(|p| p.0),
        1e3 * of(|p| p.1)
    );
}

fn metro(size: usize, settings: Settings) -> Case {
    (Family::Metro.generate(size, 1).unwrap(), settings)
}

fn paper(size: usize) -> Case {
    (Family::Paper.generate(size, 1).unwrap(), Settings::new())
}

fn churn() {
    let senate = Senate::start(&paper(1).0, &Settings::new()).unwrap();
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

fn arrival(case: &Case) {
    let senate = Senate::start(&case.0, &case.1).unwrap();
    let (full, mut arrivals) = (senate.settled().unwrap().stats().agreement_seconds, 0);
    let one = time("one arrival among 10,000", 21, || {
        let started = Instant::now();
        arrivals += 1;
        senate
            .apply(Change::submit(format!("new{arrivals}"), Tenant::new(["s1", "s2", "s3"])))
            .unwrap();
        senate.settled().unwrap();
        started.elapsed().as_secs_f64()
    });
    println!("{:<42} {:>9.1} x", "a full run over that", full / one);
}

fn reading() {
    let mut json = Vec::new();
    Family::Metro.generate(13_000, 1).unwrap().write_json(&mut json).unwrap();
    time(&format!("reading {} MB of JSON", json.len() / 1_000_000), 5, || {
        let started = Instant::now();
        Scenario::parse(&json).unwrap();
        started.elapsed().as_secs_f64()
    });
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    // First, while no earlier run has left memory with the allocator.
    churn();
    let (plain, direct, eager) = (
        Settings::new,
        || Settings::new().runtime(Runtime::Direct),
        || Settings::new().pace(Pace::Eager),
    );
    let (small, medium, large) =
        (metro(1_000, plain()), metro(10_000, plain()), metro(100_000, plain()));
    for (what, turns, case) in [
        ("paper, 20", 101, paper(20)),
        ("1,000", 21, small.clone()),
        ("tally each, 1,000", 3, metro(1_000, plain().tally(TallyMode::Each))),
        ("eager, 200", 5, metro(200, eager())),
        ("eager, 1,000", 1, metro(1_000, eager())),
    ] {
        time(what, turns, || seconds(&case));
    }
    ratio("actors over direct, 10,000", 9, &medium, &metro(10_000, direct()));
    ratio("actors over direct, 100,000", 3, &large, &metro(100_000, direct()));
    ratio("10,000 over 1,000", 9, &medium, &small);
    ratio("100,000 over 10,000", 3, &large, &medium);
    ratio(
        "1 thread over 2, 100,000",
        3,
        &metro(100_000, plain().threads(1)),
        &metro(100_000, plain().threads(2)),
    );
    for shape in [Shape::Line, Shape::Star] {
        let shaped = (medium.0.clone().with_overlay(&Overlay::shape(shape)).unwrap(), plain());
        ratio(&format!("{shape} over the default overlay, 10,000"), 5, &shaped, &medium);
    }
    ratio("10,000 on 4 nodes over metro", 5, &paper(10_000), &medium);
    arrival(&medium);
    reading();
}
