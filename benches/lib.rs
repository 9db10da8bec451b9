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

#[test]
fn the_example_scenario_file_runs() {
    use senate_actors::{Scenario, Senate, Settings};

    let page = include_str!("../docs/scenario-file.md");
    let example = page.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let outcome = Senate::run(&Scenario::parse(example).unwrap(), &Settings::new()).unwrap();
    assert!(outcome.tenant("news").unwrap().is_seated() && outcome.seated() == 1);
}
