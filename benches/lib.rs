//! What the benchmarks share. It also runs the manual's examples as tests, since `docs/` is in no
//! published crate.
#![cfg_attr(doctest, doc = include_str!("../docs/heuristics.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/election-rules.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/testing.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/actix.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/time.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/network.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/hosts.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/import.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/pages.md"))]

use std::{
    env,
    hint::black_box,
    time::{Duration, Instant},
};

#[path = "../senate-examples/src/process_usage.rs"]
pub mod process_usage;

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Whether `cargo bench` runs this program. `cargo test --all-targets` runs it too, without this flag.
pub fn is_benchmarking() -> bool {
    env::args().any(|argument| argument == "--bench")
}

/// The arguments that are no flags.
pub fn operands() -> Vec<String> {
    env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect()
}

pub fn peak_megabytes(process: u32) -> Option<f64> {
    Some(process_usage::peak_memory_bytes(process)? as f64 / 1e6)
}

/// Repeats short work for about two seconds, and prints its median time. Each turn gets a new input from
/// `prepare`. Making and dropping the input, and dropping the result, are not timed.
///
/// If the command line has operands, only work whose name contains one of them is run.
pub fn time_repeatedly<Input, Output>(
    name: &str,
    mut prepare: impl FnMut() -> Input,
    mut work: impl FnMut(&mut Input) -> Output,
) {
    const DURATION: Duration = Duration::from_secs(2);
    const FEWEST_TURNS: usize = 11;
    let filters = operands();
    if !filters.is_empty() && !filters.iter().any(|filter| name.contains(filter)) {
        return;
    }
    let mut seconds = Vec::new();
    let started = Instant::now();
    while seconds.len() < FEWEST_TURNS || started.elapsed() < DURATION {
        let mut input = prepare();
        let turn_started = Instant::now();
        let _output = black_box(work(black_box(&mut input)));
        seconds.push(turn_started.elapsed().as_secs_f64());
    }
    let turns = seconds.len();
    println!("{name:<36} {:>10.1} µs   ({turns} turns)", 1e6 * median(seconds));
}

#[test]
fn the_example_scenario_file_runs() {
    use senate_actors::{Scenario, Senate, Settings};

    let page = include_str!("../docs/scenario-file.md");
    let example = page.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let outcome = Senate::run(&Scenario::parse(example).unwrap(), &Settings::new()).unwrap();
    assert!(outcome.tenant("news").unwrap().is_seated() && outcome.seated() == 1);
}
