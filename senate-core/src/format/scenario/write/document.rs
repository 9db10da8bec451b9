//! Writes the sections of a scenario file.

use std::io::{self, BufWriter, Write};

use serde_json::Value;

use super::{
    tenant::{check, name_tenant, set_tenant, with_rows},
    timeline::event_json,
    values::{ObjectBuilder, exact_amount, given_in_code, link_json},
};
use crate::{
    format::{json::number_json, scenario::constants::VERSION},
    model::{Amount, Catalog},
    scenario::{Link, Scenario},
};

impl Scenario {
    /// Writes a scenario file that reads back as this scenario. An additive utility becomes a row
    /// for each placement, unless it is rows that name no node, ask for labels or forbid. The overlay becomes its links.
    ///
    /// # Errors
    ///
    /// Other utilities, and custom heuristics, constraints and policies, are an error that names their tenant.
    /// Nothing is written then. It also fails if the writer does.
    pub fn write_json(&self, mut writer: impl Write) -> io::Result<()> {
        write_scenario(self, &mut writer)
    }
}

type JsonOutput<'a> = BufWriter<&'a mut dyn Write>;

fn write_scenario(scenario: &Scenario, writer: &mut dyn Write) -> io::Result<()> {
    // Whatever a file cannot hold is found before anything is written. The tenants' rows are made
    // twice for that, since all of them together may not fit in memory.
    let catalog = scenario.catalog();
    let policy = scenario.policy.as_builtin().ok_or_else(|| given_in_code("the policy"))?;
    for (name, plan) in scenario.tenants().zip(scenario.plans.iter()) {
        let checked = with_rows(plan, catalog).and_then(|tenant| check(&tenant));
        checked.map_err(|error| name_tenant(name, error))?;
    }
    let mut events = Vec::new();
    for change in scenario.timeline() {
        events.push(event_json(change, catalog)?);
    }

    let out = &mut BufWriter::new(writer);
    let seed = scenario.seed;
    write!(out, "{{\n\"version\": {VERSION},\n\"policy\": \"{policy}\",\n\"seed\": {seed}")?;
    write_nodes(out, scenario)?;
    write_labels(out, catalog)?;
    write_links(out, catalog)?;
    write_functions(out, catalog)?;
    write_services(out, catalog)?;
    write_tenants(out, scenario)?;
    write!(out, ",\n\"overlay\": {}", overlay_json(scenario))?;
    if !events.is_empty() {
        write!(out, ",\n\"timeline\": {}", Value::Array(events))?;
    }
    writeln!(out, "\n}}")?;
    out.flush()
}

/// Writes a table at the top level, with each entry on a line of its own.
struct SectionWriter<'a, 'w> {
    out: &'a mut JsonOutput<'w>,
    is_empty: bool,
}

impl<'a, 'w> SectionWriter<'a, 'w> {
    fn open(out: &'a mut JsonOutput<'w>, key: &str) -> io::Result<Self> {
        write!(out, ",\n\"{key}\": {{")?;
        Ok(Self { out, is_empty: true })
    }

    fn entry(&mut self, name: &str, value: Value) -> io::Result<()> {
        let separator = if self.is_empty { "" } else { "," };
        self.is_empty = false;
        write!(self.out, "{separator}\n  {}: {value}", Value::from(name))
    }

    fn close(self) -> io::Result<()> {
        write!(self.out, "\n}}")
    }
}

fn write_nodes(out: &mut JsonOutput<'_>, scenario: &Scenario) -> io::Result<()> {
    let catalog = scenario.catalog();
    let mut section = SectionWriter::open(out, "nodes")?;
    for node in catalog.nodes().take(scenario.founding_nodes) {
        section.entry(catalog.node_name(node), amounts_json(catalog, catalog.capacity(node)))?;
    }
    section.close()
}

fn write_labels(out: &mut JsonOutput<'_>, catalog: &Catalog) -> io::Result<()> {
    let has_labels = |&node: &_| catalog.labels(node).next().is_some();
    let labelled: Vec<_> = catalog.nodes().filter(has_labels).collect();
    if labelled.is_empty() {
        return Ok(());
    }
    let mut section = SectionWriter::open(out, "labels")?;
    for node in labelled {
        let mut labels = ObjectBuilder::default();
        for (key, value) in catalog.labels(node) {
            labels.set(key, value.into());
        }
        section.entry(catalog.node_name(node), labels.into())?;
    }
    section.close()
}

fn write_links(out: &mut JsonOutput<'_>, catalog: &Catalog) -> io::Result<()> {
    if catalog.links().len() == 0 {
        return Ok(());
    }
    write!(out, ",\n\"links\": [")?;
    for id in catalog.links() {
        let [a, b] = catalog.link(id).ends.map(|end| catalog.node_name(end));
        let mut link = Link::between(a, b).latency(catalog.latency(id));
        if let Some(bandwidth) = catalog.bandwidth(id) {
            link = link.bandwidth(bandwidth);
        }
        let separator = if id.index() == 0 { "" } else { "," };
        write!(out, "{separator}\n  {}", link_json(&link))?;
    }
    write!(out, "\n]")
}

fn write_functions(out: &mut JsonOutput<'_>, catalog: &Catalog) -> io::Result<()> {
    let mut section = SectionWriter::open(out, "functions")?;
    for function in catalog.functions() {
        let cost = amounts_json(catalog, catalog.cost(function));
        section.entry(catalog.function_name(function), cost)?;
    }
    section.close()
}

fn write_services(out: &mut JsonOutput<'_>, catalog: &Catalog) -> io::Result<()> {
    let mut section = SectionWriter::open(out, "services")?;
    for service in catalog.services() {
        let functions = catalog.implementations(service).iter();
        let names = functions.map(|&function| catalog.function_name(function)).collect();
        section.entry(catalog.service_name(service), names)?;
    }
    section.close()
}

fn write_tenants(out: &mut JsonOutput<'_>, scenario: &Scenario) -> io::Result<()> {
    let mut section = SectionWriter::open(out, "orchestrators")?;
    for (name, plan) in scenario.tenants().zip(scenario.plans.iter()) {
        let mut object = ObjectBuilder::default();
        set_tenant(&mut object, &with_rows(plan, scenario.catalog())?)?;
        section.entry(name, object.into())?;
    }
    section.close()
}

fn overlay_json(scenario: &Scenario) -> Value {
    let mut links = Vec::new();
    for (a, b) in scenario.links() {
        let mut link = vec![scenario.tenants.name(a).into(), scenario.tenants.name(b).into()];
        if let Some(latency) = scenario.overlay_facts.latency(a as u32, b as u32) {
            link.push(number_json(latency));
        }
        links.push(Value::Array(link));
    }
    let mut overlay = ObjectBuilder::default();
    overlay.set("links", Value::Array(links));
    overlay.into()
}

fn amounts_json(catalog: &Catalog, amounts: &[Amount]) -> Value {
    let mut object = ObjectBuilder::default();
    for (resource, &amount) in catalog.resources().zip(amounts) {
        object.set(catalog.resource_name(resource), exact_amount(amount));
    }
    object.into()
}
