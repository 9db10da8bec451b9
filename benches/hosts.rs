//! One process against several hosts on this machine, turn about, with `nats-server` on the path:
//! `cargo bench -p senate-benches --bench hosts -- SENATE`.

use std::process::Command;

use senate_benches::{median, operands};
use serde_json::Value;

const ORCHESTRATORS: usize = 100_000;
const TURNS: u64 = 3;
const CASES: [&str; 6] =
    ["", "--hosts 1", "--hosts 2", "--hosts 4", "--hosts 8", "--hosts 2 --lease 15"];
const TIME: &str = "/stats/agreement_seconds";
const MEMORY: &str = "/peak_memory_bytes";
const MEBIBYTE: f64 = (1 << 20) as f64;

fn run(senate: &str, flags: &str, seed: u64) -> Value {
    let line = format!("sweep metro --orchestrators {ORCHESTRATORS} --seed {seed} --json {flags}");
    let done = Command::new(senate).args(line.split_whitespace()).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    serde_json::from_slice::<Value>(&done.stdout).unwrap()[0].take()
}

fn number(row: &Value, pointer: &str) -> f64 {
    row.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
}

/// `rows` has a case's result in each turn, and `alone` that of one process.
fn report(name: &str, rows: &[Value], alone: &[Value]) {
    let middle = |pointer: &str| median(rows.iter().map(|row| number(row, pointer)).collect());
    let ratio = |pointer: &str| {
        let pairs = rows.iter().zip(alone);
        median(pairs.map(|(row, alone)| number(row, pointer) / number(alone, pointer)).collect())
    };
    println!(
        "{name:<22}{:.2} s, {:.2}x; {:.0} MiB, {:.2}x; {} rounds",
        middle(TIME),
        ratio(TIME),
        middle(MEMORY) / MEBIBYTE,
        ratio(MEMORY),
        middle("/stats/rounds")
    );
    for host in 0..rows[0]["hosts"].as_array().map_or(0, Vec::len) {
        let of_host = |field| middle(&format!("/hosts/{host}/{field}"));
        println!(
            "  part {}: {:.2} s of CPU, {:.0} MiB; sent {} messages and {:.0} MiB, received {:.0} MiB",
            host + 1,
            of_host("cpu_seconds"),
            of_host("peak_memory_bytes") / MEBIBYTE,
            of_host("sent_messages"),
            of_host("sent_bytes") / MEBIBYTE,
            of_host("received_bytes") / MEBIBYTE
        );
    }
}

fn main() {
    let Some(senate) = operands().into_iter().next() else {
        println!("name a build of the `senate` command");
        return;
    };
    let mut rows_by_case = vec![Vec::new(); CASES.len()];
    for seed in 0..TURNS {
        for (flags, rows) in CASES.iter().zip(&mut rows_by_case) {
            rows.push(run(&senate, flags, seed));
        }
    }
    let alone = &rows_by_case[0];
    for (flags, rows) in CASES.iter().zip(&rows_by_case) {
        for (row, alone) in rows.iter().zip(alone) {
            assert_eq!(row["utility"], alone["utility"]);
        }
        report(if flags.is_empty() { "one process" } else { flags }, rows, alone);
    }
}
