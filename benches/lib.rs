//! What the benchmarks share. It also runs the manual's examples as tests, since `docs/` is in no
//! published crate.
#![cfg_attr(doctest, doc = include_str!("../docs/heuristics.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/testing.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/time.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/network.md"))]
#![cfg_attr(doctest, doc = include_str!("../docs/hosts.md"))]

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most that the process has had resident, on Linux.
pub fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM"))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

#[test]
fn the_example_scenario_file_runs() {
    use senate_actors::{Scenario, Senate, Settings};

    let page = include_str!("../docs/scenario-file.md");
    let example = page.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let outcome = Senate::run(&Scenario::parse(example).unwrap(), &Settings::new()).unwrap();
    assert!(outcome.tenant("news").unwrap().is_seated() && outcome.seated() == 1);
}
