//! What the hooks' own logs say, against the scenario and a report.

use std::collections::{BTreeMap, BTreeSet};

use senate_actors::Scenario;
use serde_json::Value;

use crate::rig::Rig;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    node: String,
    tenant: String,
    function: String,
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// The whole lines that the host's hook has written so far.
pub fn lines(rig: &Rig, host: &str) -> Vec<Value> {
    let log = rig.read(&format!("{host}.jsonl"));
    log.split_inclusive('\n')
        .filter(|line| line.ends_with('\n'))
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// What runs on the host at the end of its log. It panics if any node was ever over capacity.
pub fn running(rig: &Rig, scenario: &Scenario, host: &str) -> Vec<Instance> {
    let catalog = scenario.catalog();
    let mut running = BTreeSet::new();
    let mut used = BTreeMap::<_, Vec<f64>>::new();
    for line in lines(rig, host) {
        if line["event"] == "start" {
            running.clear();
            used.clear();
            continue;
        }
        let instance = Instance {
            node: text(&line["node"]),
            tenant: text(&line["tenant"]),
            function: text(&line["function"]),
        };
        let node = catalog.node(&instance.node).unwrap();
        let cost = catalog.cost(catalog.function(&instance.function).unwrap());
        let replica = (instance, line["replica"].as_u64());
        let sign = if line["event"] == "deploy" {
            assert!(running.insert(replica), "it was running already: {line}");
            1.0
        } else {
            assert!(running.remove(&replica), "it was not running: {line}");
            -1.0
        };
        let used = used.entry(node).or_insert_with(|| vec![0.0; cost.len()]);
        for (resource, capacity) in catalog.capacity(node).iter().enumerate() {
            used[resource] += sign * cost[resource].to_f64();
            assert!(used[resource] <= capacity.to_f64() + 1e-6, "over capacity at {line}");
        }
    }
    running.into_iter().map(|(instance, _)| instance).collect()
}

/// Checks for a valid and complete allocation among the parts of a scenario that are up: the hooks run exactly the
/// whole bundles that the report lists, and nobody is left out who could be seated.
pub fn audit(rig: &Rig, scenario: &Scenario, report: &Value, up: &[bool]) -> Result<(), String> {
    let mut hooks = Vec::new();
    for (part, &is_up) in (1..).zip(up) {
        let host = format!("part-{part}");
        if report["hosts"][&host]["up"] != is_up {
            return Err(format!("{host} is reported as {}", report["hosts"][&host]));
        }
        // The log of a host that is down is checked for capacity too.
        let mut instances = running(rig, scenario, &host);
        if is_up {
            hooks.append(&mut instances);
        }
    }
    let mut listed = Vec::new();
    for (index, name) in scenario.tenants().enumerate() {
        let tenant = &report["orchestrators"][name];
        let is_up = up[index * up.len() / scenario.tenants().len()];
        for placement in tenant["placements"].as_array().into_iter().flatten() {
            listed.push(Instance {
                node: text(&placement["node"]),
                tenant: name.into(),
                function: text(&placement["function"]),
            });
        }
        let is_fair = match tenant["reason"].as_str() {
            None => is_up && tenant["seated"] == true,
            Some("no-room" | "infeasible") => is_up,
            Some(other) => !is_up && other == "crashed",
        };
        if !is_fair {
            return Err(format!("{name} is reported as {tenant}"));
        }
    }
    hooks.sort();
    listed.sort();
    if hooks != listed || listed.is_empty() {
        return Err(format!(
            "the hooks run {} functions, and the report lists {}",
            hooks.len(),
            listed.len()
        ));
    }
    Ok(())
}
