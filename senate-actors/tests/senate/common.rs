//! What the test files share.

use std::collections::{BTreeMap, BTreeSet};

use proptest::{prelude::ProptestConfig, test_runner::RngSeed};
use senate_actors::{
    Outcome, Pace, Rule, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant,
};
use serde_json::Value;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Actors on two threads and the simulator, each in both paces.
pub fn everywhere() -> impl Iterator<Item = Settings> {
    let runtimes = [Runtime::Actors, Runtime::Sim].into_iter();
    runtimes.flat_map(|runtime| {
        Pace::ALL.iter().map(move |&pace| Settings::new().runtime(runtime).pace(pace).threads(2))
    })
}

pub fn direct(scenario: &Scenario) -> Outcome {
    Senate::run(scenario, &Settings::new().runtime(Runtime::Direct)).unwrap()
}

/// Nodes `a` and `b` of 4 cpu, and services `s1` to `s4` that take as much as their name says.
pub fn edge() -> ScenarioBuilder {
    let mut edge = Scenario::builder().node("a", [("cpu", 4)]).node("b", [("cpu", 4)]);
    for cpu in 1..=4 {
        let function = format!("f{cpu}");
        edge = edge.function(&function, [("cpu", cpu)]).service(format!("s{cpu}"), [function]);
    }
    edge
}

/// A tenant that may use only this node.
pub fn only_on<const N: usize>(node: &str, bundle: [&str; N], value: f64) -> Tenant {
    Tenant::new(bundle).rule(Rule::worth(value).node(node))
}

/// The nodes of a tenant's placements, one letter each.
pub fn nodes_of(outcome: &Outcome, tenant: &str) -> String {
    outcome.tenant(tenant).unwrap().placements().map(|placed| placed.node).collect()
}

/// Promises 1 and 2: each ledger is within capacity, and is the sum of the tenants' own views.
pub fn assert_ledgers(outcome: &Outcome) {
    let catalog = outcome.catalog();
    let mut used = vec![vec![0; catalog.resources().len()]; catalog.nodes().len()];
    for placement in
        outcome.tenants().filter_map(|tenant| tenant.embedding()).flat_map(|seat| seat.placements())
    {
        let costs = catalog.cost(placement.function);
        for (used, cost) in used[placement.node.index()].iter_mut().zip(costs) {
            *used += cost.thousandths();
        }
    }
    for (node, used) in outcome.nodes().zip(used) {
        assert_eq!(
            node.used().iter().map(|amount| amount.thousandths()).collect::<Vec<_>>(),
            used,
            "{node:?}"
        );
        assert!(node.used().iter().zip(node.capacity()).all(|(used, all)| used <= all), "{node:?}");
    }
}

/// Amounts by node and resource.
type Load = BTreeMap<(String, String), u64>;

/// A small scenario, with every embedding of every tenant listed by code that shares nothing with
/// the product but the file format.
pub struct BruteForce {
    capacity: Load,
    /// For each tenant, the utility and the load of each of its embeddings.
    embeddings: Vec<Vec<(f64, Load)>>,
}

fn entries(table: &Value) -> impl Iterator<Item = (&String, &Value)> {
    table.as_object().unwrap().iter()
}

/// A function on a node, with its value to a tenant.
#[derive(Clone, Copy)]
struct NamedPlacement<'a> {
    function: &'a str,
    node: &'a str,
    value: f64,
}

fn add_amounts(load: &mut Load, node: &str, amounts: &Value) {
    for (resource, amount) in entries(amounts) {
        *load.entry((node.into(), resource.clone())).or_default() += amount.as_u64().unwrap();
    }
}

/// Every placement of one service that the tenant's utility allows.
fn placements<'a>(file: &'a Value, tenant: &Value, service: &str) -> Vec<NamedPlacement<'a>> {
    let mut allowed = Vec::new();
    for function in file["services"][service].as_array().unwrap() {
        let function = function.as_str().unwrap();
        for (node, _) in entries(&file["nodes"]) {
            let matches = |row: &&Value| {
                row["service"] == service && row["function"] == function && row["node"] == *node
            };
            let value = match tenant["utility"].as_array() {
                Some(rows) => rows.iter().find(matches).and_then(|row| row["value"].as_f64()),
                None => Some(1.0),
            };
            if let Some(value) = value {
                allowed.push(NamedPlacement { function, node, value });
            }
        }
    }
    allowed
}

fn keeps_limits(tenant: &Value, embedding: &[NamedPlacement<'_>]) -> bool {
    let functions: BTreeSet<_> = embedding.iter().map(|placement| placement.function).collect();
    let nodes: BTreeSet<_> = embedding.iter().map(|placement| placement.node).collect();
    (tenant["distinct_functions"] != true || functions.len() == embedding.len())
        && (tenant["distinct_nodes"] != true || nodes.len() == embedding.len())
        && tenant["max_nodes"].as_u64().is_none_or(|most| nodes.len() as u64 <= most)
}

fn embeddings(file: &Value, tenant: &Value) -> Vec<(f64, Load)> {
    let mut partial = vec![Vec::new()];
    for service in tenant["bundle"].as_array().unwrap() {
        let options = placements(file, tenant, service.as_str().unwrap());
        for start in std::mem::take(&mut partial) {
            for &next in &options {
                partial.push([&start[..], &[next]].concat());
            }
        }
    }
    let mut weighed = Vec::new();
    for embedding in partial.iter().filter(|embedding| keeps_limits(tenant, embedding)) {
        let mut load = Load::new();
        for placement in embedding {
            add_amounts(&mut load, placement.node, &file["functions"][placement.function]);
        }
        weighed.push((embedding.iter().map(|placement| placement.value).sum(), load));
    }
    weighed
}

impl BruteForce {
    pub fn new(scenario: &Scenario) -> Self {
        let mut json = Vec::new();
        scenario.write_json(&mut json).unwrap();
        let file: Value = serde_json::from_slice(&json).unwrap();
        let mut capacity = Load::new();
        for (node, amounts) in entries(&file["nodes"]) {
            add_amounts(&mut capacity, node, amounts);
        }
        let tenants = entries(&file["orchestrators"]);
        Self {
            capacity,
            embeddings: tenants.map(|(_, tenant)| embeddings(&file, tenant)).collect(),
        }
    }

    fn take(left: &Load, load: &Load) -> Option<Load> {
        left.iter()
            .map(|(cell, amount)| {
                Some((cell.clone(), amount.checked_sub(*load.get(cell).unwrap_or(&0))?))
            })
            .collect()
    }

    /// Whether the tenant at this position fits an empty infrastructure, or what `beside` leaves.
    pub fn fits(&self, tenant: usize, beside: Option<&Outcome>) -> bool {
        let used = |(node, resource): &(String, String)| {
            beside.map_or(0, |o| {
                o.node(node).unwrap().used_of(resource).unwrap().thousandths() / 1000
            })
        };
        let left =
            self.capacity.iter().map(|(cell, all)| (cell.clone(), all - used(cell))).collect();
        self.embeddings[tenant].iter().any(|(_, load)| Self::take(&left, load).is_some())
    }

    /// By dynamic programming over what is left; `None` if that takes too many states.
    pub fn optimum(&self) -> Option<f64> {
        let mut states = BTreeMap::from([(self.capacity.clone(), 0.0_f64)]);
        for embeddings in &self.embeddings {
            if states.len() * embeddings.len() > 20_000 {
                return None;
            }
            for (left, utility) in states.clone() {
                for (gain, left) in embeddings
                    .iter()
                    .filter_map(|(gain, load)| Some((gain, Self::take(&left, load)?)))
                {
                    let best = states.entry(left).or_default();
                    *best = best.max(utility + gain);
                }
            }
        }
        states.into_values().reduce(f64::max)
    }
}

pub fn seconds(seconds: u64) -> std::time::Duration {
    std::time::Duration::from_secs(seconds)
}

/// From and until of each of a tenant's stays.
pub fn stays_of(outcome: &Outcome, tenant: &str) -> Vec<(f64, Option<f64>)> {
    outcome.tenant(tenant).unwrap().stays().map(|stay| (stay.from, stay.until)).collect()
}
