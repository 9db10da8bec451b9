//! Reads the instance and topology files of DRAGON, the prototype by the paper's authors.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::Args;
use senate_actors::{Overlay, Random, Scenario, ScenarioBuilder};
use senate_core::internal::{fold, read_text};
use serde_json::{Map, Value};

use crate::{output, random_tenant::random_tenant};

/// Keeps the drawn utility tables to a size that a scenario file can hold.
const MAX_PLACEMENTS: usize = 5_000_000;

type JsonObject = Map<String, Value>;

#[derive(Args)]
pub struct Dragon {
    /// The instance, such as rap_instance.json
    rap_file: PathBuf,
    /// Each orchestrator's neighbours, such as topology.json
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// Draws the bundles and utilities
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl Dragon {
    pub fn read(self) -> Result<Scenario> {
        let Self { rap_file, topology, seed } = self;
        let instance = read_object(&rap_file)?;
        let mut scenario = convert(&instance, seed).context(rap_file.display().to_string())?;
        if let Some(path) = topology {
            let neighbours = read_object(&path)?;
            scenario = with_topology(scenario, &neighbours).context(path.display().to_string())?;
        }
        let note = format!(
            "the files hold no bundles or utilities, so these were drawn from seed {seed}: each service \
             is in a bundle with probability 1/2, and each placement is worth 5 to 100"
        );
        output::remark("note", &note);
        Ok(scenario)
    }
}

fn read_object(path: &Path) -> Result<JsonObject> {
    serde_json::from_str(&read_text(path)?).context(path.display().to_string())
}

fn field<'a>(instance: &'a JsonObject, key: &str) -> Result<&'a Value> {
    for (given, value) in instance {
        if fold(given) == key {
            return Ok(value);
        }
    }
    bail!("the key {key:?} is missing; is this a DRAGON instance?")
}

fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn names(list: &Value, place: &str) -> Result<Vec<String>> {
    let Some(list) = list.as_array() else { bail!("{place} must be a list of names") };
    Ok(list.iter().map(as_text).collect())
}

fn amounts(table: &Value, place: &str) -> Result<Vec<(String, String)>> {
    let Some(table) = table.as_object() else { bail!("{place} must be a table of amounts") };
    let mut amounts = Vec::new();
    for (resource, amount) in table {
        amounts.push((resource.clone(), as_text(amount)));
    }
    amounts.sort_unstable();
    Ok(amounts)
}

/// The entries of `table` in the order of `list`. Those that the list omits come last, each with a warning.
fn definitions<'a>(
    instance: &'a JsonObject,
    table: &str,
    list: &str,
) -> Result<Vec<(&'a String, &'a Value)>> {
    let Some(defined) = field(instance, table)?.as_object() else {
        bail!("{table} must be a table")
    };
    let listed = names(field(instance, list)?, list)?;
    let known: HashSet<_> = defined.keys().map(|name| fold(name)).collect();
    let mut positions = HashMap::new();
    for (position, name) in listed.iter().enumerate() {
        if !known.contains(&fold(name)) {
            bail!("{name:?} is in {list}, but {table} does not define it");
        }
        positions.insert(fold(name), position);
    }
    let mut entries: Vec<_> = defined.iter().collect();
    entries.sort_by_cached_key(|(name, _)| {
        (positions.get(&fold(name)).copied().unwrap_or(usize::MAX), fold(name))
    });
    for (name, _) in &entries {
        if !positions.contains_key(&fold(name)) {
            let text =
                format!("{name:?} is in {table} but not in {list}; it is imported all the same");
            output::remark("warning", &text);
        }
    }
    Ok(entries)
}

fn convert(instance: &JsonObject, seed: u64) -> Result<Scenario> {
    let mut builder = Scenario::builder().seed(seed);
    for (node, capacity) in definitions(instance, "available_resources", "nodes")? {
        builder = builder.node(node, amounts(capacity, node)?);
    }
    for (function, cost) in definitions(instance, "consumption", "functions")? {
        builder = builder.function(function, amounts(cost, function)?);
    }
    for (service, functions) in definitions(instance, "implementation", "services")? {
        builder = builder.service(service, names(functions, service)?);
    }
    let tenants = names(field(instance, "sdos")?, "sdos")?;
    Ok(draw_tenants(builder, &tenants, seed)?.build()?)
}

fn draw_tenants(
    mut builder: ScenarioBuilder,
    names: &[String],
    seed: u64,
) -> Result<ScenarioBuilder> {
    let infrastructure = builder.clone().build()?;
    let catalog = infrastructure.catalog();
    if catalog.services().len() == 0 {
        bail!("it defines no service");
    }
    let implementations: usize =
        catalog.services().map(|service| catalog.implementations(service).len()).sum();
    let expected_rows = (implementations * catalog.nodes().len()).saturating_mul(names.len()) / 2;
    if expected_rows > MAX_PLACEMENTS {
        bail!("it would need over {MAX_PLACEMENTS} utility rows, which is the limit");
    }
    let mut random = Random::new(seed);
    for name in names {
        let mut bundle = Vec::new();
        while bundle.is_empty() {
            for service in catalog.services() {
                if random.chance(0.5) {
                    bundle.push(service);
                }
            }
        }
        builder = builder.tenant(name, random_tenant(catalog, &bundle, &mut random));
    }
    Ok(builder)
}

/// As in the prototype, a topology may be for more orchestrators than the instance has.
fn with_topology(scenario: Scenario, neighbours: &JsonObject) -> Result<Scenario> {
    let members: HashSet<_> = scenario.tenants().map(fold).collect();
    let is_member = |name: &str| members.contains(&fold(name));
    let mut links = Vec::new();
    for (name, others) in neighbours {
        for other in names(others, name)? {
            if is_member(name) && is_member(&other) {
                links.push([name.clone(), other]);
            }
        }
    }
    let spare = neighbours.keys().filter(|name| !is_member(name)).count();
    if spare > 0 {
        let text = format!(
            "{spare} orchestrators of the topology are not in the instance, and are left out"
        );
        output::remark("warning", &text);
    }
    Ok(scenario.with_overlay(&Overlay::links(links))?)
}
