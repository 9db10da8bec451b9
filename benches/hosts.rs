//! One process against several hosts on this machine, turn about, with `nats-server` on the path:
//! `cargo bench -p senate-benches --bench hosts -- SENATE [OTHER_SENATE]`.
//!
//! For each build it prints what a run costs the hosts, and what they take while they idle afterwards.

use std::{
    fs,
    path::Path,
    process::{self, Child, Command, Stdio},
    thread::sleep,
    time::Duration,
};

use senate_benches::{median, operands, process_usage::cpu_seconds};
use serde_json::Value;

const ORCHESTRATORS: usize = 100_000;
const TURNS: u64 = 3;
const HOSTS: [usize; 3] = [2, 4, 8];
const MEBIBYTE: f64 = (1 << 20) as f64;
const IDLE_HOSTS: usize = 2;
const LEASE_SECONDS: u64 = 15;

/// A sweep's only row, and the CPU time of the whole command.
struct Run {
    row: Value,
    cpu_seconds: f64,
}

/// Picks one host's value of a field.
type HostFigure = fn(&Run, &str) -> f64;

fn command(program: &str, line: &str) -> Command {
    let mut command = Command::new(program);
    command.args(line.split_whitespace());
    command
}

fn run(senate: &str, family: &str, flags: &str, seed: u64) -> Run {
    let line =
        format!("sweep {family} --orchestrators {ORCHESTRATORS} --seed {seed} --json {flags}");
    let spent = || cpu_seconds(process::id()).unwrap_or(f64::NAN);
    let before = spent();
    let done = command(senate, &line).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    let row = serde_json::from_slice::<Value>(&done.stdout).unwrap()[0].take();
    Run { row, cpu_seconds: spent() - before }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

impl Run {
    fn seconds(&self) -> f64 {
        number(&self.row["stats"]["agreement_seconds"])
    }

    fn memory(&self) -> f64 {
        number(&self.row["peak_memory_bytes"])
    }

    fn of_hosts(&self, field: &str) -> Vec<f64> {
        self.row["hosts"].as_array().unwrap().iter().map(|host| number(&host[field])).collect()
    }

    fn of_clerks_host(&self, field: &str) -> f64 {
        let hosts = self.row["hosts"].as_array().unwrap();
        number(&hosts.iter().find(|host| host["clerk"] == true).unwrap()[field])
    }
}

/// Each turn has a run on hosts, and the run in one process beside it.
fn report(hosts: usize, runs: &[Run], alone: &[Run]) {
    let middle = |figure: &dyn Fn(&Run, &Run) -> f64| {
        median(runs.iter().zip(alone).map(|(run, alone)| figure(run, alone)).collect())
    };
    println!(
        "  {hosts} hosts: {:.2}x the time, {:.1} MB through the server",
        middle(&|run, alone| run.seconds() / alone.seconds()),
        middle(&|run, _| run.of_hosts("sent_bytes").iter().sum::<f64>() / 1e6),
    );
    let median_host = |run: &Run, field: &str| median(run.of_hosts(field));
    let pickers: [(&str, HostFigure); 2] =
        [("the median host", median_host), ("the clerk's host", Run::of_clerks_host)];
    for (name, of_host) in pickers {
        println!(
            "    {name:<17} {:.0} MiB, {:.2}x; {:.2} s of CPU, {:.2}x; sent {:.1} MB, received {:.1} MB",
            middle(&|run, _| of_host(run, "peak_memory_bytes") / MEBIBYTE),
            middle(&|run, alone| of_host(run, "peak_memory_bytes") / alone.memory()),
            middle(&|run, _| of_host(run, "cpu_seconds")),
            middle(&|run, alone| of_host(run, "cpu_seconds") / alone.cpu_seconds),
            middle(&|run, _| of_host(run, "sent_bytes") / 1e6),
            middle(&|run, _| of_host(run, "received_bytes") / 1e6),
        );
    }
}

fn compare_with_one_process(senate: &str, family: &str) {
    let mut alone = Vec::new();
    let mut runs_by_count = HOSTS.map(|_| Vec::new());
    for seed in 0..TURNS {
        let single = run(senate, family, "", seed);
        for (hosts, runs) in HOSTS.iter().zip(&mut runs_by_count) {
            let hosted = run(senate, family, &format!("--hosts {hosts}"), seed);
            assert_eq!(hosted.row["utility"], single.row["utility"]);
            runs.push(hosted);
        }
        alone.push(single);
    }
    println!(
        "{family} in one process: {:.2} s, {:.2} s of CPU, {:.0} MiB",
        median(alone.iter().map(Run::seconds).collect()),
        median(alone.iter().map(|run| run.cpu_seconds).collect()),
        median(alone.iter().map(Run::memory).collect()) / MEBIBYTE,
    );
    for (hosts, runs) in HOSTS.into_iter().zip(&runs_by_count) {
        report(hosts, runs, &alone);
    }
}

/// The process is stopped when this is dropped.
struct Background(Child);

impl Background {
    fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Starts a server on a free port of loopback, and returns it with its URL.
fn start_server(folder: &Path) -> (Background, String) {
    let mut server = command("nats-server", "--jetstream --addr=127.0.0.1 --port=-1");
    server.arg("--store_dir").arg(folder).arg("--ports_file_dir").arg(folder);
    let server = Background::start(&mut server);
    let ports_file = folder.join(format!("nats-server_{}.ports", server.0.id()));
    for _ in 0..200 {
        sleep(Duration::from_millis(100));
        let ports = fs::read(&ports_file).unwrap_or_default();
        if let Ok(ports) = serde_json::from_slice::<Value>(&ports) {
            return (server, ports["nats"][0].as_str().unwrap().into());
        }
    }
    panic!("nats-server has not started");
}

/// It measures over two leases, once the senate has settled.
fn measure_idling(senate: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (_server, url) = start_server(folder.path());
    let mut hosts = Vec::new();
    for part in 1..=IDLE_HOSTS {
        let line = format!(
            "serve --generate metro {ORCHESTRATORS} 0 --part {part}/{IDLE_HOSTS} --nats {url} \
             --lease {LEASE_SECONDS} --threads 1"
        );
        hosts.push(Background::start(&mut command(senate, &line)));
    }
    let status = command(senate, &format!("status --nats {url} --wait 300")).output().unwrap();
    assert!(status.status.success(), "{}", String::from_utf8_lossy(&status.stderr));
    sleep(Duration::from_secs(2));

    let spent = || hosts.iter().filter_map(|host| cpu_seconds(host.0.id())).sum::<f64>();
    let before = spent();
    let seconds = 2 * LEASE_SECONDS;
    sleep(Duration::from_secs(seconds));
    let share = (spent() - before) / (seconds as f64 * IDLE_HOSTS as f64);
    println!(
        "metro idle on {IDLE_HOSTS} hosts, at a lease of {LEASE_SECONDS} s: each takes {:.1}% of a core",
        100.0 * share
    );
}

fn main() {
    let builds = operands();
    if builds.is_empty() {
        println!("name one or more builds of the `senate` command");
    }
    for senate in builds {
        println!("{senate}, with {ORCHESTRATORS} orchestrators");
        for family in ["metro", "cluster"] {
            compare_with_one_process(&senate, family);
        }
        measure_idling(&senate);
    }
}
