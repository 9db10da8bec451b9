//! `senate import kubernetes` on a dump of 5,000 nodes and 50,000 pods, in YAML and in JSON:
//! `cargo bench -p senate-benches --bench imports -- SENATE`.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use senate_benches::{operands, peak_megabytes};
use serde_json::{Value, json};

const NODES: usize = 5_000;
const PODS: usize = 50_000;

/// Stands for the many fields of a real object that do not bear on placement.
fn conditions(count: usize) -> Value {
    let entry = |at| json!({ "lastTransitionTime": "2025-01-01T00:00:00Z", "status": "True", "type": format!("Condition{at}") });
    (0..count).map(entry).collect()
}

fn node(at: usize) -> Value {
    let labels = json!({ "host": format!("node-{at}"), "zone": format!("zone-{}", at % 3) });
    let status = json!({ "allocatable": { "cpu": "16", "memory": "64Gi", "pods": "110" }, "conditions": conditions(60) });
    json!({ "apiVersion": "v1", "kind": "Node", "metadata": { "name": format!("node-{at}"), "labels": labels }, "status": status })
}

/// Each workload has ten pods on different nodes of one zone, of which one waits.
fn pod(at: usize) -> Value {
    let app = format!("app-{}", at / 10);
    let is_waiting = at % 10 == 9;
    let apart =
        json!({ "topologyKey": "host", "labelSelector": { "matchLabels": { "app": app } } });
    json!({
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": { "name": format!("pod-{at}"), "labels": { "app": app }, "ownerReferences": [{ "kind": "ReplicaSet", "name": app }] },
        "spec": {
            "affinity": { "podAntiAffinity": { "requiredDuringSchedulingIgnoredDuringExecution": [apart] } },
            "containers": [{ "name": "main", "resources": { "requests": { "cpu": "500m", "memory": "1Gi" } } }],
            "nodeName": (!is_waiting).then(|| format!("node-{}", at * 7 % NODES)),
            "nodeSelector": { "zone": format!("zone-{}", at / 10 % 3) },
        },
        "status": { "phase": if is_waiting { "Pending" } else { "Running" }, "conditions": conditions(45) },
    })
}

/// In block style, as kubectl prints it.
fn yaml(value: &Value, indent: &str) -> String {
    let lines: Vec<_> = match value {
        Value::Array(items) => {
            items.iter().map(|item| format!("- {}", yaml(item, &format!("{indent}  ")))).collect()
        }
        Value::Object(fields) => {
            let field = |(key, value): (&String, &Value)| match value {
                Value::Array(_) | Value::Object(_) => {
                    format!("{key}:\n{indent}  {}", yaml(value, &format!("{indent}  ")))
                }
                _ => format!("{key}: {value}"),
            };
            fields.iter().map(field).collect()
        }
        scalar => vec![scalar.to_string()],
    };
    lines.join(&format!("\n{indent}"))
}

fn write_dump(path: &Path, as_yaml: bool) {
    let [start, between, end] = if as_yaml {
        ["items:\n- ", "\n- ", "\nkind: List\n"]
    } else {
        ["{\"items\": [", ",", "], \"kind\": \"List\"}"]
    };
    let mut out = BufWriter::new(File::create(path).unwrap());
    let mut separator = start;
    for item in (0..NODES).map(node).chain((0..PODS).map(pod)) {
        let text = if as_yaml { yaml(&item, "  ") } else { format!("{item:#}") };
        write!(out, "{separator}{text}").unwrap();
        separator = between;
    }
    write!(out, "{end}").unwrap();
    out.flush().unwrap();
}

fn main() {
    let Some(senate) = operands().into_iter().next() else {
        println!("name a build of the senate command");
        return;
    };
    for format in ["YAML", "JSON"] {
        let dump = tempfile::NamedTempFile::new().unwrap();
        write_dump(dump.path(), format == "YAML");
        let mut command = Command::new(&senate);
        command.args(["import", "kubernetes"]).arg(dump.path()).stdout(Stdio::null());
        let mut child = command.spawn().unwrap();
        let started = Instant::now();
        let mut megabytes = f64::NAN;
        while child.try_wait().unwrap().is_none() {
            megabytes = peak_megabytes(child.id()).unwrap_or(megabytes);
            thread::sleep(Duration::from_millis(10));
        }
        let seconds = started.elapsed().as_secs_f64();
        assert!(child.wait().unwrap().success());
        let size = dump.as_file().metadata().unwrap().len() / 1_000_000;
        println!("{size} MB of {format}: {seconds:.1} s, {megabytes:.0} MB");
    }
}
