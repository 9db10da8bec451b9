//! Reads the instance and topology files of DRAGON, the prototype by the paper's authors.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::Args;
use senate_actors::{Overlay, Random, Rule, Scenario, ScenarioBuilder, Tenant};
use senate_core::internal::{fold, read_text};
use serde_json::{Map, Value};

use crate::output;

/// Keeps the drawn utility tables to a size that a scenario file can hold.
const MAX_PLACEMENTS: usize = 5_000_000;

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
        let mut scenario =
            convert(&instance, seed).with_context(|| rap_file.display().to_string())?;
        if let Some(path) = topology {
            let neighbours = read_object(&path)?;
            scenario = link(scenario, &neighbours).with_context(|| path.display().to_string())?;
        }
        let note = format!(
            "the files hold no bundles or utilities, so these were drawn from seed {seed}: each service \
             is in a bundle with probability 1/2, and each placement is worth 5 to 100"
        );
        output::remark("note", &note);
        Ok(scenario)
    }
}

fn read_object(path: &Path) -> Result<Map<String, Value>> {
    serde_json::from_str(&read_text(path)?).with_context(|| path.display().to_string())
}

fn field<'a>(instance: &'a Map<String, Value>, key: &str) -> Result<&'a Value> {
    let found = instance.iter().find(|(given, _)| fold(given) == key);
    found
        .map(|(_, value)| value)
        .with_context(|| format!("the key {key:?} is missing; is this a DRAGON instance?"))
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn names(list: &Value, place: &str) -> Result<Vec<String>> {
    Ok(list
        .as_array()
        .with_context(|| format!("{place} must be a list of names"))?
        .iter()
        .map(text)
        .collect())
}

fn amounts(table: &Value, place: &str) -> Result<Vec<(String, String)>> {
    let table = table.as_object().with_context(|| format!("{place} must be a table of amounts"))?;
    let mut amounts: Vec<_> =
        table.iter().map(|(resource, amount)| (resource.clone(), text(amount))).collect();
    amounts.sort();
    Ok(amounts)
}

/// The entries of `table` in the order of `list`, and then, each with a warning, those it omits.
fn definitions<'a>(
    instance: &'a Map<String, Value>,
    table: &str,
    list: &str,
) -> Result<Vec<(&'a String, &'a Value)>> {
    let defined =
        field(instance, table)?.as_object().with_context(|| format!("{table} must be a table"))?;
    let listed = names(field(instance, list)?, list)?;
    let known: BTreeSet<_> = defined.keys().map(|name| fold(name)).collect();
    if let Some(name) = listed.iter().find(|name| !known.contains(&fold(name))) {
        bail!("{name:?} is in {list}, but {table} does not define it");
    }
    let places: BTreeMap<_, _> = listed.iter().map(|name| fold(name)).zip(0..).collect();
    let mut entries: Vec<_> = defined.iter().collect();
    entries.sort_by_cached_key(|(name, _)| {
        (places.get(&fold(name)).copied().unwrap_or(usize::MAX), fold(name))
    });
    for (name, _) in entries.iter().filter(|(name, _)| !places.contains_key(&fold(name))) {
        output::remark(
            "warning",
            &format!("{name:?} is in {table} but not in {list}; it is imported all the same"),
        );
    }
    Ok(entries)
}

fn convert(instance: &Map<String, Value>, seed: u64) -> Result<Scenario> {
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
    Ok(draw_tenants(builder, &names(field(instance, "sdos")?, "sdos")?, seed)?.build()?)
}

fn draw_tenants(
    mut builder: ScenarioBuilder,
    names: &[String],
    seed: u64,
) -> Result<ScenarioBuilder> {
    let (empty, mut random) = (builder.clone().build()?, Random::new(seed));
    let catalog = empty.catalog();
    let options: usize =
        catalog.services().map(|service| catalog.implementations(service).len()).sum();
    if catalog.services().len() == 0 {
        bail!("it defines no service");
    }
    if (options * catalog.nodes().len()).saturating_mul(names.len()) / 2 > MAX_PLACEMENTS {
        bail!("it would need over {MAX_PLACEMENTS} utility rows, which is the limit");
    }
    for name in names {
        let mut bundle = Vec::new();
        while bundle.is_empty() {
            bundle.extend(catalog.services().filter(|_| random.chance(0.5)));
        }
        let mut tenant = Tenant::new(bundle.iter().map(|&service| catalog.service_name(service)));
        for (service, &function) in
            bundle.iter().flat_map(|&s| catalog.implementations(s).iter().map(move |f| (s, f)))
        {
            for node in catalog.nodes() {
                let rule = Rule::worth((5 + random.below(96)) as f64)
                    .service(catalog.service_name(service));
                tenant = tenant.rule(
                    rule.function(catalog.function_name(function)).node(catalog.node_name(node)),
                );
            }
        }
        builder = builder.tenant(name, tenant);
    }
    Ok(builder)
}

/// As in the prototype, a topology may be for more orchestrators than the instance has.
fn link(scenario: Scenario, neighbours: &Map<String, Value>) -> Result<Scenario> {
    let members: BTreeSet<_> = scenario.tenants().map(fold).collect();
    let mut links = Vec::new();
    for (name, others) in neighbours {
        links.extend(names(others, name)?.into_iter().map(|other| [name.clone(), other]));
    }
    links.retain(|ends| ends.iter().all(|end| members.contains(&fold(end))));
    match neighbours.keys().filter(|name| !members.contains(&fold(name))).count() {
        0 => {}
        spare => output::remark(
            "warning",
            &format!(
                "{spare} orchestrators of the topology are not in the instance, and are left out"
            ),
        ),
    }
    Ok(scenario.with_overlay(&Overlay::links(links))?)
}
