//! What the hooks' own logs say, against the scenario and a report.

use std::collections::{BTreeMap, BTreeSet};

use senate_actors::Scenario;
use serde_json::Value;

use crate::rig::Rig;

/// A node, a tenant and a function.
type Instance = [String; 3];

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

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
    let (mut running, mut used) = (BTreeSet::new(), BTreeMap::<_, Vec<f64>>::new());
    for line in lines(rig, host) {
        if line["event"] == "start" {
            (running, used) = Default::default();
            continue;
        }
        let instance =
            (["node", "tenant", "function"].map(|key| text(&line[key])), line["replica"].as_u64());
        let (node, function) =
            (catalog.node(&instance.0[0]).unwrap(), catalog.function(&instance.0[2]).unwrap());
        let is_start = line["event"] == "deploy";
        assert!(
            if is_start { running.insert(instance) } else { running.remove(&instance) },
            "{line}"
        );
        let used = used.entry(node).or_insert_with(|| vec![0.0; catalog.resources().len()]);
        for ((used, cost), capacity) in
            used.iter_mut().zip(catalog.cost(function)).zip(catalog.capacity(node))
        {
            *used += if is_start { cost.to_f64() } else { -cost.to_f64() };
            assert!(*used <= capacity.to_f64() + 1e-6, "over capacity at {line}");
        }
    }
    running.into_iter().map(|(instance, _)| instance).collect()
}

/// A valid and complete allocation, among the parts of a scenario that are up: the hooks run exactly the
/// whole bundles that the report lists, and nobody is left out who could be seated.
pub fn audit(rig: &Rig, scenario: &Scenario, report: &Value, up: &[bool]) -> Result<(), String> {
    let (mut hooks, mut listed) = (Vec::new(), Vec::new());
    for (part, &is_up) in (1..).zip(up) {
        let host = format!("part-{part}");
        if report["hosts"][&host]["up"] != is_up {
            return Err(format!("{host} is reported as {}", report["hosts"][&host]));
        }
        hooks.extend(running(rig, scenario, &host).into_iter().filter(|_| is_up));
    }
    for (at, name) in scenario.tenants().enumerate() {
        let (tenant, is_up) =
            (&report["orchestrators"][name], up[at * up.len() / scenario.tenants().len()]);
        let placements = tenant["placements"].as_array().into_iter().flatten();
        listed.extend(placements.map(|it| [text(&it["node"]), name.into(), text(&it["function"])]));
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
