//! Reads the instance and topology files of DRAGON, the prototype by the paper's authors.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, bail};
use senate_core::{
    Catalog, Overlay, Random, Rule, Scenario, ScenarioBuilder, ServiceId, Tenant, internal::fold,
};
use serde_json::{Map, Value};

use super::{
    error::ImportError,
    imported::Imported,
    remarks::{Remark, Remarks},
    source::{Source, SourceText},
};

const MAX_MIB: u64 = 512;
/// Keeps the drawn utility tables to a size that a scenario file can hold.
const MAX_PLACEMENTS: usize = 5_000_000;

type JsonObject = Map<String, Value>;

/// Imports an instance of DRAGON, the prototype by the paper's authors. It needs the feature `import`.
///
/// An instance has no bundles or utilities, so these are drawn from a seed.
///
/// ```
/// use senate_actors::import::{Dragon, Source};
///
/// let instance = r#"{
///     "sdos": ["a", "b"], "nodes": ["edge"], "functions": ["proxy"], "services": ["cache"],
///     "available_resources": { "edge": { "cpu": 4 } },
///     "consumption": { "proxy": { "cpu": 1 } },
///     "implementation": { "cache": ["proxy"] }
/// }"#;
/// let imported = Dragon::new(Source::text("instance", instance)).seed(7).read()?;
/// assert!(imported.scenario().tenants().eq(["a", "b"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Dragon {
    instance: Source,
    topology: Option<Source>,
    seed: u64,
}

impl Dragon {
    /// An import of an instance, such as `rap_instance.json`, with seed 0 and the default overlay.
    pub fn new(instance: Source) -> Self {
        Self { instance, topology: None, seed: 0 }
    }

    /// Takes the overlay from a table of each orchestrator's neighbours, such as `topology.json`.
    pub fn topology(self, topology: Source) -> Self {
        Self { topology: Some(topology), ..self }
    }

    /// Sets the seed that draws the bundles and utilities. It is the scenario's seed too.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Reads the sources.
    ///
    /// # Errors
    ///
    /// It fails if a source cannot be read, is over 512 MiB, or is not what DRAGON writes. It also fails if the
    /// topology leaves the orchestrators disconnected, or if over 5,000,000 utilities would have to be drawn.
    pub fn read(self) -> Result<Imported, ImportError> {
        let mut remarks = Remarks::default();
        let result = self.scenario(&mut remarks);
        Imported::new(result, remarks)
    }

    /// Draws a tenant's utilities as the import and the paper's experiments do. Each function that implements
    /// a service of the bundle is worth from 5 to 100 on each node.
    ///
    /// # Panics
    ///
    /// It panics if the bundle has a service that the catalogue lacks.
    pub fn draw_tenant(catalog: &Catalog, bundle: &[ServiceId], random: &mut Random) -> Tenant {
        let mut tenant = Tenant::new(bundle.iter().map(|&service| catalog.service_name(service)));
        for &service in bundle {
            for &function in catalog.implementations(service) {
                for node in catalog.nodes() {
                    let rule = Rule::worth((5 + random.below(96)) as f64)
                        .service(catalog.service_name(service))
                        .function(catalog.function_name(function))
                        .node(catalog.node_name(node));
                    tenant = tenant.rule(rule);
                }
            }
        }
        tenant
    }

    fn scenario(self, remarks: &mut Remarks) -> Result<Scenario> {
        let Self { instance, topology, seed } = self;
        let (name, instance) = read_object(instance)?;
        let mut scenario = convert(&instance, seed, remarks).context(name)?;
        if let Some(topology) = topology {
            let (name, neighbours) = read_object(topology)?;
            scenario = with_topology(scenario, &neighbours, remarks).context(name)?;
        }
        remarks.append(Remark::note(format!(
            "the files hold no bundles or utilities, so these were drawn from seed {seed}: each service \
             is in a bundle with probability 1/2, and each placement is worth 5 to 100"
        )));
        Ok(scenario)
    }
}

/// Gives the source's name too.
fn read_object(source: Source) -> Result<(String, JsonObject)> {
    let SourceText { name, text } = source.read(MAX_MIB)?;
    let object = serde_json::from_str(&text).context(name.clone())?;
    Ok((name, object))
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
    remarks: &mut Remarks,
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
            remarks.append(Remark::warning(text));
        }
    }
    Ok(entries)
}

fn convert(instance: &JsonObject, seed: u64, remarks: &mut Remarks) -> Result<Scenario> {
    let mut builder = Scenario::builder().seed(seed);
    for (node, capacity) in definitions(instance, "available_resources", "nodes", remarks)? {
        builder = builder.node(node, amounts(capacity, node)?);
    }
    for (function, cost) in definitions(instance, "consumption", "functions", remarks)? {
        builder = builder.function(function, amounts(cost, function)?);
    }
    for (service, functions) in definitions(instance, "implementation", "services", remarks)? {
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
        builder = builder.tenant(name, Dragon::draw_tenant(catalog, &bundle, &mut random));
    }
    Ok(builder)
}

/// As in the prototype, a topology may be for more orchestrators than the instance has.
fn with_topology(
    scenario: Scenario,
    neighbours: &JsonObject,
    remarks: &mut Remarks,
) -> Result<Scenario> {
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
        remarks.append(Remark::warning(text));
    }
    Ok(scenario.with_overlay(&Overlay::links(links))?)
}
