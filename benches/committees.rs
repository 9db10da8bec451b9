//! What committees are for, measured beside the targets:
//! `cargo bench -p senate-benches --bench committees -- NEW [OLD] [ROW…]`.
//!
//! `NEW` is the path of this build's `senate` command, and `OLD` that of a build without committees. The two
//! take turns, so that a noisy machine slows both. The rows are `bytes`, `network`, `copies`, `eager`,
//! `utility`, `threads` and `million`. With none named, all are run, which takes about half an hour.

use std::{path::Path, process::Command};

use senate_benches::{median, operands};
use serde_json::Value;

const FAMILIES: [&str; 2] = ["metro", "cluster"];
const GIBIBYTE: f64 = (1_u64 << 30) as f64;
/// Eager pace has no committees unless it is asked to. Each tenant's work grows with their size.
const EAGER_COMMITTEE: usize = 250;

/// Measures one row, and prints its lines.
type Row = fn(&Builds);

const ROWS: [(&str, Row); 7] = [
    ("bytes", bytes),
    ("network", network),
    ("copies", copies),
    ("eager", eager),
    ("utility", utility),
    ("threads", threads),
    ("million", million),
];

/// The row that `senate sweep` gives for one run.
struct Run(Value);

impl Run {
    fn figure(&self, pointer: &str) -> Result<f64, String> {
        self.0.pointer(pointer).and_then(Value::as_f64).ok_or_else(|| format!("no {pointer}"))
    }

    fn seconds(&self) -> Result<f64, String> {
        self.figure("/stats/agreement_seconds")
    }

    fn gibibytes(&self) -> Result<f64, String> {
        Ok(self.figure("/peak_memory_bytes")? / GIBIBYTE)
    }
}

/// The path of a `senate` command.
struct Build(String);

impl Build {
    /// Each run has a process of its own, so its peak memory is its own too.
    fn run(&self, family: &str, size: usize, flags: &str) -> Result<Run, String> {
        let mut command = Command::new(&self.0);
        command.args(["sweep", family, "--orchestrators", &size.to_string(), "--json"]);
        let output = command.args(flags.split_whitespace()).output();
        let output = output.unwrap_or_else(|why| panic!("{} does not start: {why}", self.0));
        if !output.status.success() {
            let complaint = String::from_utf8_lossy(&output.stderr);
            if complaint.contains("--memory-limit") {
                return Err("refused for memory".into());
            }
            return Err(format!("{}: {}", output.status, complaint.trim()));
        }
        let mut rows: Value = serde_json::from_slice(&output.stdout).unwrap();
        Ok(Run(rows[0].take()))
    }
}

struct Builds {
    new: Build,
    old: Option<Build>,
}

impl Builds {
    /// Prints what `measure` says of each build.
    fn compare(
        &self,
        what: &str,
        target: &str,
        measure: impl Fn(&Build) -> Result<String, String>,
    ) {
        let old = self.old.as_ref().map_or(Ok(String::new()), &measure);
        print_line(what, old, measure(&self.new), target);
    }
}

fn print_line(what: &str, old: Result<String, String>, new: Result<String, String>, target: &str) {
    let old = old.unwrap_or_else(|why| why);
    let new = new.unwrap_or_else(|why| why);
    println!("{what:<52} | {old:>28} | {new:>34} | {target}");
}

fn bytes(builds: &Builds) {
    for family in FAMILIES {
        let what = format!("{family}: bytes for each orchestrator, 3,000 to 60,000");
        builds.compare(&what, "1.5 x", |build| {
            let megabytes_each = |size: usize| -> Result<f64, String> {
                Ok(build.run(family, size, "")?.figure("/stats/bytes")? / size as f64 / 1e6)
            };
            let small = megabytes_each(3_000)?;
            let large = megabytes_each(60_000)?;
            Ok(format!("{:.2} x ({small:.1} to {large:.1} MB)", large / small))
        });
    }
}

fn network(builds: &Builds) {
    for family in FAMILIES {
        builds.compare(&format!("{family}: network time, 3,000 to 60,000"), "2 x", |build| {
            let flags = "--runtime sim --delay 10 --bandwidth 100M";
            let seconds = |size| build.run(family, size, flags)?.figure("/stats/network_seconds");
            let small = seconds(3_000)?;
            let large = seconds(60_000)?;
            Ok(format!("{:.2} x ({small:.1} to {large:.1} s)", large / small))
        });
    }
}

/// The modes in which each member has its own copy of every ballot of its sitting.
fn copies(builds: &Builds) {
    for family in FAMILIES {
        for flags in ["--tally each", "--wire"] {
            let what = format!("{family}: {flags} at 100,000, and over 20,000");
            builds.compare(&what, "runs; linear is 5 x", |build| {
                let large = build.run(family, 100_000, flags)?;
                let growth = large.seconds()? / build.run(family, 20_000, flags)?.seconds()?;
                Ok(format!("{}, {growth:.1} x", time_and_memory(&large)?))
            });
        }
    }
}

fn eager(builds: &Builds) {
    for family in FAMILIES {
        let what = format!("{family}: eager at 100,000, committees of {EAGER_COMMITTEE}");
        let run = |build: &Build, flags: &str| time_and_memory(&build.run(family, 100_000, flags)?);
        let old = builds.old.as_ref().map_or(Ok(String::new()), |old| run(old, "--pace eager"));
        let new = run(&builds.new, &format!("--pace eager --committee {EAGER_COMMITTEE}"));
        print_line(&what, old, new, "300 s, 4 GiB");
    }
}

fn utility(builds: &Builds) {
    for (family, size) in [
        ("metro", 20_000),
        ("cluster", 20_000),
        ("mixed", 20_000),
        ("paper", 20_000),
        ("chains", 8_000),
    ] {
        let what = format!("{family}: utility and bound over no committees, {size}");
        let new = divided_over_whole(&builds.new, family, size);
        print_line(&what, Ok(String::new()), new, "0.997, 1.005");
    }
}

fn divided_over_whole(build: &Build, family: &str, size: usize) -> Result<String, String> {
    let divided = build.run(family, size, "")?;
    let whole = build.run(family, size, "--committee none")?;
    let utility = divided.figure("/utility")? / whole.figure("/utility")?;
    let bound = match (divided.figure("/upper_bound"), whole.figure("/upper_bound")) {
        (Ok(divided), Ok(whole)) => format!("{:.4}", divided / whole),
        _ => "no bound".into(),
    };
    Ok(format!("{utility:.4}, {bound} ({} sat)", divided.figure("/stats/committees")?))
}

fn threads(builds: &Builds) {
    for family in FAMILIES {
        let mut old = Vec::new();
        let mut new = Vec::new();
        for seed in 0..3 {
            if let Some(build) = &builds.old {
                old.push(actors_and_direct(build, family, seed));
            }
            new.push(actors_and_direct(&builds.new, family, seed));
        }
        let what = format!("{family}: actors on 2 threads over direct, 100,000");
        print_line(&what, median_ratio(old), median_ratio(new), "0.9");
    }
}

/// The seconds that each takes.
fn actors_and_direct(build: &Build, family: &str, seed: u64) -> Result<(f64, f64), String> {
    let seconds = |flags| build.run(family, 100_000, &format!("{flags} --seed {seed}"))?.seconds();
    Ok((seconds("--threads 2")?, seconds("--runtime direct")?))
}

fn median_ratio(turns: Vec<Result<(f64, f64), String>>) -> Result<String, String> {
    let turns: Vec<_> = turns.into_iter().collect::<Result<_, _>>()?;
    if turns.is_empty() {
        return Ok(String::new());
    }
    let ratio = median(turns.iter().map(|(over, under)| over / under).collect());
    let over = median(turns.iter().map(|turn| turn.0).collect());
    let under = median(turns.iter().map(|turn| turn.1).collect());
    Ok(format!("{ratio:.2} ({over:.1} s over {under:.1} s)"))
}

fn million(builds: &Builds) {
    for family in FAMILIES {
        let old = builds.old.as_ref().map(|build| build.run(family, 1_000_000, ""));
        let new = builds.new.run(family, 1_000_000, "").and_then(|new| {
            let mut text = time_and_memory(&new)?;
            if let Some(Ok(old)) = &old {
                text += &format!(", {:.2} x", new.seconds()? / old.seconds()?);
            }
            Ok(text)
        });
        let old = old.map_or(Ok(String::new()), |run| time_and_memory(&run?));
        print_line(&format!("{family}: 1,000,000"), old, new, "2.5 GiB, 0.5 x the time");
    }
}

fn time_and_memory(run: &Run) -> Result<String, String> {
    Ok(format!("{:.1} s, {:.2} GiB", run.seconds()?, run.gibibytes()?))
}

fn main() {
    let names = ROWS.map(|(name, _)| name);
    let (picked, paths): (Vec<_>, Vec<_>) =
        operands().into_iter().partition(|operand| names.contains(&operand.as_str()));
    if !(1..=2).contains(&paths.len()) || !paths.iter().all(|path| Path::new(path).is_file()) {
        println!("give the full path of this build's senate command, and perhaps of an older one");
        println!("then name any of these rows: {}", names.join(", "));
        return;
    }
    let mut builds = paths.into_iter().map(Build);
    let builds = Builds { new: builds.next().unwrap(), old: builds.next() };
    print_line("", Ok("old".into()), Ok("new".into()), "target");
    for (name, row) in ROWS {
        if picked.is_empty() || picked.iter().any(|picked| picked == name) {
            row(&builds);
        }
    }
}
