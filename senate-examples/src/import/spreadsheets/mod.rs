//! A table of nodes and a table of jobs.

mod cells;
mod columns;
mod jobs;
mod sheet;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::Args;
use columns::ColumnRoles;
use senate_actors::{Scenario, ScenarioBuilder};
use senate_core::internal::{Rounding, fold};
use sheet::Sheet;

use super::{input::Input, remarks::Remarks};

/// Enough for as many rows as a scenario can have tenants.
const MAX_MIB: u64 = 512;

#[derive(Args)]
pub struct Spreadsheets {
    /// A row for each node; - is standard input
    #[arg(long, value_name = "FILE")]
    nodes: PathBuf,
    /// A row for each job. Columns of amounts that both files have are resources
    #[arg(long, value_name = "FILE")]
    jobs: PathBuf,
    /// Read the column HEADER as name, replicas, value, priority, at, lifetime, patience or a resource; repeatable
    #[arg(long, alias = "column", value_name = "FIELD=HEADER", value_parser = parse_renaming)]
    map: Vec<Renaming>,
    /// Leave this column out; repeatable
    #[arg(long, value_name = "HEADER")]
    ignore: Vec<String>,
}

#[derive(Clone)]
struct Renaming {
    field: String,
    header: String,
}

fn parse_renaming(text: &str) -> Result<Renaming, &'static str> {
    match text.split_once('=') {
        Some((field, header)) if !field.trim().is_empty() && !header.trim().is_empty() => {
            Ok(Renaming { field: field.trim().into(), header: header.into() })
        }
        _ => Err("expected a field and a header, such as lifetime=duration"),
    }
}

impl Spreadsheets {
    pub fn read(self) -> Result<Scenario> {
        let mut remarks = Remarks::default();
        let mut nodes = open(&self.nodes)?;
        let mut jobs = open(&self.jobs)?;
        for header in &self.ignore {
            rename(&mut nodes, &mut jobs, header, None)?;
        }
        for Renaming { field, header } in &self.map {
            rename(&mut nodes, &mut jobs, header, Some(field))?;
        }
        let roles = ColumnRoles::new(&nodes, &jobs, &mut remarks)?;
        let builder = add_nodes(&nodes, &roles, &mut remarks)?;
        Ok(jobs::add(builder, &jobs, &roles, &mut remarks)?.build()?)
    }
}

fn open(path: &Path) -> Result<Sheet> {
    let Input { name, text } = Input::read(path, MAX_MIB)?;
    Sheet::read(name.clone(), &text).context(name)
}

fn rename(nodes: &mut Sheet, jobs: &mut Sheet, header: &str, field: Option<&str>) -> Result<()> {
    let is_in_nodes = nodes.rename(header, field);
    let is_in_jobs = jobs.rename(header, field);
    if !is_in_nodes && !is_in_jobs {
        let columns = nodes.columns.iter().chain(&jobs.columns);
        let known: Vec<_> = columns.map(|column| column.header.as_str()).collect();
        bail!(
            "neither file has the column {header:?}, which --map takes after its =; they have {}",
            known.join(", ")
        );
    }
    Ok(())
}

fn add_nodes(sheet: &Sheet, roles: &ColumnRoles, remarks: &mut Remarks) -> Result<ScenarioBuilder> {
    let mut builder = Scenario::builder();
    let mut lines_by_name = HashMap::new();
    for row in sheet.rows() {
        let name = row.name(roles.node_name, "node")?;
        if let Some(first) = lines_by_name.insert(fold(&name), row.line()) {
            bail!("{}: line {}: the node {name:?} is on line {first} too", sheet.name, row.line());
        }
        let mut capacity = Vec::new();
        for resource in &roles.resources {
            capacity
                .push((&resource.name, row.amount(resource.of_nodes, Rounding::Down, remarks)?));
        }
        let mut labels = Vec::new();
        for label in &roles.labels {
            let value = row.text(label.of_nodes);
            if !value.is_empty() {
                labels.push((&label.name, value));
            }
        }
        builder = builder.node(&name, capacity).labels(&name, labels);
    }
    Ok(builder)
}
