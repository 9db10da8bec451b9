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
use senate_benches::{median, peak_megabytes};
use serde_json::Value;

/// A run that takes longer is stopped, and that build gets no more turns at the work.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
struct Run {
    seconds: f64,
    megabytes: f64,
    utility: f64,
}

fn run(senate: &str, arguments: &[String], report: &Path) -> Option<Run> {
    let mut command = Command::new(senate);
    command.args(arguments).arg("--json").stdout(File::create(report).unwrap());
    let (mut child, started, mut megabytes) = (command.spawn().unwrap(), Instant::now(), f64::NAN);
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
    let report = report.get(0).unwrap_or(&report);
    let [seconds, utility] =
        [&report["stats"]["agreement_seconds"], &report["utility"]].map(|n| n.as_f64().unwrap());
    Some(Run { seconds, megabytes, utility })
}

fn compare(what: &str, builds: &[String], turns: u64, arguments: impl Fn(u64) -> Vec<String>) {
    let (report, mut runs) = (tempfile::NamedTempFile::new().unwrap(), [Vec::new(), Vec::new()]);
    for turn in 0..turns {
        for (build, runs) in builds.iter().zip(&mut runs).filter(|(_, r)| r.len() as u64 == turn) {
            runs.extend(run(build, &arguments(turn), report.path()));
        }
    }
    print!("{what:<34}");
    for runs in &runs {
        let of = |pick: fn(&Run) -> f64| median(runs.iter().map(pick).collect());
        match runs.len() {
            0 => print!(" | {:>30}", format!("over {PATIENCE:?}")),
            _ => print!(
                " | {:>7.3} s {:>5.0} MB {:>11.0}",
                of(|run| run.seconds),
                of(|run| run.megabytes),
                of(|run| run.utility)
            ),
        }
    }
    let ratios: Vec<_> = runs[0].iter().zip(&runs[1]).map(|(a, b)| b.seconds / a.seconds).collect();
    println!(
        "{}",
        if ratios.is_empty() { "".into() } else { format!(" | {:.2} x", median(ratios)) }
    );
}

/// 10,000 tenants with no utility, who each need a whole node of 10,000.
fn equal_nodes() -> Scenario {
    let builder = Scenario::builder().function("f", [("cpu", 4)]).service("s", ["f"]);
    let builder = (0..10_000).fold(builder, |builder, at| {
        builder.node(format!("n{at}"), [("cpu", 4)]).tenant(format!("t{at}"), Tenant::new(["s"]))
    });
    builder.build().unwrap()
}

fn main() {
    let arguments: Vec<_> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let Some((builds, files)) = arguments.split_at_checked(2) else {
        return println!("name an old and a new build of the senate command");
    };
    println!("{:<34} | {:>30} | {:>30} | new over old", "", "old: time, memory, utility", "new");
    for (size, turns) in [(10_000, 21), (100_000, 5)] {
        let sweep = |seed| format!("sweep metro --orchestrators {size} --seed {seed}");
        let words = |seed| sweep(seed).split(' ').map(String::from).collect();
        compare(&format!("metro, {size}"), builds, turns, words);
    }
    let of_file =
        |what: &str, file: &str| compare(what, builds, 5, |_| vec!["run".into(), file.into()]);
    let cluster = |size| Family::Cluster.generate(size, 0).unwrap();
    for (what, scenario) in [
        ("cluster, 10000", cluster(10_000)),
        ("cluster, 100000", cluster(100_000)),
        ("10000 on as many equal nodes", equal_nodes()),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        scenario.write_json(&file).unwrap();
        of_file(what, file.path().to_str().unwrap());
    }
    files.iter().for_each(|file| of_file(file, file));
}
