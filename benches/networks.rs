//! What links and labels cost, on actors. Any scenario files that are named are timed too.

use senate_actors::{Family, Outcome, Scenario, Senate, Settings};
use senate_benches::{is_benchmarking, median, operands};
use serde_json::{Value, json};

const TURNS: usize = 5;

/// The `cluster` family with its nodes and its tenants dealt to so many regions.
fn cluster_in_regions(regions: usize) -> Scenario {
    let mut written = Vec::new();
    Family::Cluster.generate(10_000, 0).unwrap().write_json(&mut written).unwrap();
    let mut file: Value = serde_json::from_slice(&written).unwrap();
    if regions > 1 {
        let region = |at: usize| json!({ "region": at % regions });
        file["labels"] =
            file["nodes"].as_object().unwrap().keys().cloned().zip((0..).map(region)).collect();
        for (at, tenant) in file["orchestrators"].as_object_mut().unwrap().values_mut().enumerate()
        {
            tenant["utility"][0]["where"] = region(at);
        }
    }
    Scenario::parse(file.to_string()).unwrap()
}

fn result(outcome: &Outcome) -> String {
    match outcome.history() {
        Some(history) => format!(
            "{} of {} accepted, revenue over cost {:.2}",
            history.accepted,
            history.arrivals,
            history.revenue_over_cost.unwrap_or(f64::NAN)
        ),
        None => format!("{:.3} of its bound", outcome.proven_share().unwrap_or(f64::NAN)),
    }
}

fn main() {
    if !is_benchmarking() {
        return;
    }
    let mut cases = Vec::new();
    for size in [1_000, 10_000] {
        cases.push((format!("chains, {size}"), Family::Chains.generate(size, 0).unwrap()));
    }
    for count in [1, 3, 10, 40] {
        cases.push((format!("cluster, 10000, in {count} regions"), cluster_in_regions(count)));
    }
    for file in operands() {
        let scenario = Scenario::from_file(&file).unwrap();
        cases.push((file, scenario));
    }
    let mut times = vec![Vec::new(); cases.len()];
    for turn in 1..=TURNS {
        for ((name, scenario), times) in cases.iter().zip(&mut times) {
            let outcome = Senate::run(scenario, &Settings::new()).unwrap();
            times.push(outcome.stats().agreement_seconds);
            if turn == TURNS {
                println!("{name:<34} {:>7.3} s  {}", median(times.clone()), result(&outcome));
            }
        }
    }
}
