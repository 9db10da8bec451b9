//! One process against several hosts on this machine, turn about, with `nats-server` on the path:
//! `cargo bench -p senate-benches --bench hosts -- SENATE`.

use std::process::Command;

use senate_benches::median;
use serde_json::Value;

const ORCHESTRATORS: usize = 100_000;
const TURNS: u64 = 3;
const CASES: [&str; 6] =
    ["", "--hosts 1", "--hosts 2", "--hosts 4", "--hosts 8", "--hosts 2 --lease 15"];
const MEBIBYTE: f64 = (1 << 20) as f64;

fn run(senate: &str, flags: &str, seed: u64) -> Value {
    let line = format!("sweep metro --orchestrators {ORCHESTRATORS} --seed {seed} --json {flags}");
    let done = Command::new(senate).args(line.split_whitespace()).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    serde_json::from_slice::<Value>(&done.stdout).unwrap()[0].take()
}

fn main() {
    let senate = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let Some(senate) = senate else { return println!("name a build of the `senate` command") };
    let turns: Vec<_> =
        (0..TURNS).map(|seed| CASES.map(|flags| run(&senate, flags, seed))).collect();
    let number =
        |row: &Value, at: &str| row.pointer(at).and_then(Value::as_f64).unwrap_or(f64::NAN);
    for (case, flags) in CASES.iter().enumerate() {
        assert!(turns.iter().all(|rows| rows[case]["utility"] == rows[0]["utility"]));
        let middle = |at: &str| median(turns.iter().map(|rows| number(&rows[case], at)).collect());
        let ratio = |at| {
            median(
                turns.iter().map(|rows| number(&rows[case], at) / number(&rows[0], at)).collect(),
            )
        };
        let (time, memory) = ("/stats/agreement_seconds", "/peak_memory_bytes");
        println!(
            "{:<22}{:.2} s, {:.2}x; {:.0} MiB, {:.2}x; {} rounds",
            if flags.is_empty() { "one process" } else { flags },
            middle(time),
            ratio(time),
            middle(memory) / MEBIBYTE,
            ratio(memory),
            middle("/stats/rounds")
        );
        for host in 0..turns[0][case]["hosts"].as_array().map_or(0, Vec::len) {
            let own = |field| middle(&format!("/hosts/{host}/{field}"));
            println!(
                "  part {}: {:.2} s of CPU, {:.0} MiB; sent {} messages and {:.0} MiB, received {:.0} MiB",
                host + 1,
                own("cpu_seconds"),
                own("peak_memory_bytes") / MEBIBYTE,
                own("sent_messages"),
                own("sent_bytes") / MEBIBYTE,
                own("received_bytes") / MEBIBYTE
            );
        }
    }
}
