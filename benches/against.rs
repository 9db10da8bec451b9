//! Two builds of the `senate` command on the same work, turn about, so that a noisy machine slows
//! both: `cargo bench -p senate-benches --bench against -- OLD NEW [SCENARIO…]`.

use std::{
    fs::{self, File},
    path::Path,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use senate_actors::{Family, Scenario, Tenant};
use senate_benches::{median, operands, peak_megabytes};
use serde_json::Value;

/// A run that takes longer is stopped, and that build gets no more turns at the work.
const PATIENCE: Duration = Duration::from_secs(30);

struct TimedRun {
    seconds: f64,
    megabytes: f64,
    utility: f64,
}

/// Gives `None` if the run had to be stopped.
fn run(senate: &str, arguments: &[String], report: &Path) -> Option<TimedRun> {
    let mut command = Command::new(senate);
    command.args(arguments).arg("--json").stdout(File::create(report).unwrap());
    let mut child = command.spawn().unwrap();
    let started = Instant::now();
    let mut megabytes = f64::NAN;
    while child.try_wait().unwrap().is_none() {
        megabytes = peak_megabytes(child.id()).unwrap_or(megabytes);
        if started.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        thread::sleep(Duration::from_millis(10));
    }
    if started.elapsed() > PATIENCE {
        return None;
    }
    let report: Value = serde_json::from_slice(&fs::read(report).unwrap()).unwrap();
    // A sweep gives a list of one row.
    let report = report.get(0).unwrap_or(&report);
    let seconds = report["stats"]["agreement_seconds"].as_f64().unwrap();
    Some(TimedRun { seconds, megabytes, utility: report["utility"].as_f64().unwrap() })
}

fn medians(runs: &[TimedRun]) -> String {
    if runs.is_empty() {
        return format!("over {PATIENCE:?}");
    }
    let seconds = median(runs.iter().map(|run| run.seconds).collect());
    let megabytes = median(runs.iter().map(|run| run.megabytes).collect());
    let utility = median(runs.iter().map(|run| run.utility).collect());
    format!("{seconds:>7.3} s {megabytes:>5.0} MB {utility:>11.0}")
}

/// `arguments` gives the command line of each turn.
fn compare(what: &str, builds: &[String], turns: usize, arguments: impl Fn(usize) -> Vec<String>) {
    let report = tempfile::NamedTempFile::new().unwrap();
    let mut runs_by_build = [Vec::new(), Vec::new()];
    for turn in 0..turns {
        for (build, runs) in builds.iter().zip(&mut runs_by_build) {
            let was_stopped = runs.len() < turn;
            if !was_stopped && let Some(run) = run(build, &arguments(turn), report.path()) {
                runs.push(run);
            }
        }
    }
    let [old, new] = runs_by_build;
    print!("{what:<34} | {:>30} | {:>30}", medians(&old), medians(&new));
    let ratios: Vec<_> = old.iter().zip(&new).map(|(old, new)| new.seconds / old.seconds).collect();
    if !ratios.is_empty() {
        print!(" | {:.2} x", median(ratios));
    }
    println!();
}

fn compare_on_file(what: &str, builds: &[String], file: &str) {
    compare(what, builds, 5, |_| vec!["run".into(), file.into()]);
}

/// 10,000 tenants with no utility, who each need a whole node of 10,000.
fn equal_nodes() -> Scenario {
    let mut builder = Scenario::builder().function("f", [("cpu", 4)]).service("s", ["f"]);
    for number in 0..10_000 {
        builder = builder.node(format!("n{number}"), [("cpu", 4)]);
        builder = builder.tenant(format!("t{number}"), Tenant::new(["s"]));
    }
    builder.build().unwrap()
}

fn main() {
    let operands = operands();
    let Some((builds, files)) = operands.split_at_checked(2) else {
        println!("name an old and a new build of the senate command");
        return;
    };
    println!("{:<34} | {:>30} | {:>30} | new over old", "", "old: time, memory, utility", "new");
    for (size, turns) in [(10_000, 21), (100_000, 5)] {
        compare(&format!("metro, {size}"), builds, turns, |seed| {
            let line = format!("sweep metro --orchestrators {size} --seed {seed}");
            line.split(' ').map(String::from).collect()
        });
    }
    for (what, scenario) in [
        ("cluster, 10000", Family::Cluster.generate(10_000, 0).unwrap()),
        ("cluster, 100000", Family::Cluster.generate(100_000, 0).unwrap()),
        ("10000 on as many equal nodes", equal_nodes()),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        scenario.write_json(&file).unwrap();
        compare_on_file(what, builds, file.path().to_str().unwrap());
    }
    for file in files {
        compare_on_file(file, builds, file);
    }
}
