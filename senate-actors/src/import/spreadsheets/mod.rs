//! A table of nodes and a table of jobs.

mod cells;
mod columns;
mod jobs;
mod sheet;

use std::collections::HashMap;

use anyhow::{Context, Result, bail};
use columns::ColumnRoles;
use senate_core::{
    Scenario, ScenarioBuilder,
    internal::{Rounding, fold},
};
use sheet::Sheet;

use super::{
    error::ImportError,
    imported::Imported,
    remarks::Remarks,
    source::{Source, SourceText},
};

/// Enough for as many rows as a scenario can have tenants.
const MAX_MIB: u64 = 512;
const MAP_FLAG: &str = "--map takes after its =";

/// Imports a table of nodes and a table of jobs, in CSV or its like. It needs the feature `import`.
///
/// A column of amounts that both tables have is a resource, and a column of text among the nodes is a label. A
/// job may also have a `name`, `replicas`, a `value`, a `priority`, a time `at` which it arrives, a `lifetime`
/// and a `patience`.
///
/// ```
/// use senate_actors::import::{Source, Spreadsheets};
///
/// let nodes = Source::text("nodes", "name;cpu;rack\nbirch;16;a\n");
/// let jobs = Source::text("jobs", "name;cores;duration\ntrain;1,5;2h\n");
/// let tables = Spreadsheets::new(nodes, jobs).map("cpu", "cores").map("lifetime", "duration");
/// let imported = tables.ignore("rack").read()?;
/// assert!(imported.scenario().is_timed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Spreadsheets {
    nodes: Source,
    jobs: Source,
    renamings: Vec<Renaming>,
    ignored: Vec<String>,
    names_flags: bool,
}

#[derive(Debug)]
struct Renaming {
    field: String,
    header: String,
}

impl Spreadsheets {
    /// An import of a table with a row for each node, and one with a row for each job.
    pub fn new(nodes: Source, jobs: Source) -> Self {
        Self { nodes, jobs, renamings: Vec::new(), ignored: Vec::new(), names_flags: false }
    }

    /// Reads the column `header` of either table as `field`: one of the columns above, a resource or a label.
    /// Call it again for another column.
    pub fn map(mut self, field: impl Into<String>, header: impl Into<String>) -> Self {
        self.renamings.push(Renaming { field: field.into(), header: header.into() });
        self
    }

    /// Leaves out the column `header` of either table. Call it again for another column.
    pub fn ignore(mut self, header: impl Into<String>) -> Self {
        self.ignored.push(header.into());
        self
    }

    /// Sets whether messages name the flags of `senate import`, such as `--map`. By default they name the
    /// methods of this type.
    pub fn name_flags(self, names_flags: bool) -> Self {
        Self { names_flags, ..self }
    }

    /// Reads the sources.
    ///
    /// # Errors
    ///
    /// It fails if a source cannot be read, is over 512 MiB, or lacks a header or rows. It fails if the tables
    /// share no resource, or if neither has a column that is mapped or ignored. For a cell that cannot be read,
    /// or that has two readings such as `1,500`, the error gives the line and the column.
    pub fn read(self) -> Result<Imported, ImportError> {
        let mut remarks = Remarks::new(self.names_flags);
        let result = self.scenario(&mut remarks);
        Imported::new(result, remarks)
    }

    fn scenario(self, remarks: &mut Remarks) -> Result<Scenario> {
        let mut nodes = open(self.nodes)?;
        let mut jobs = open(self.jobs)?;
        for header in &self.ignored {
            let option = remarks.option(MAP_FLAG, "`ignore` was given");
            rename(&mut nodes, &mut jobs, header, None, option)?;
        }
        for Renaming { field, header } in &self.renamings {
            if field.trim().is_empty() {
                bail!("the column {header:?} is mapped to a field that has no name");
            }
            let option = remarks.option(MAP_FLAG, "`map` was given");
            rename(&mut nodes, &mut jobs, header, Some(field.trim()), option)?;
        }
        let roles = ColumnRoles::new(&nodes, &jobs, remarks)?;
        let builder = add_nodes(&nodes, &roles, remarks)?;
        Ok(jobs::add(builder, &jobs, &roles, remarks)?.build()?)
    }
}

fn open(source: Source) -> Result<Sheet> {
    let SourceText { name, text } = source.read(MAX_MIB)?;
    Sheet::read(name.clone(), &text).context(name)
}

/// `option` tells an error where the header was given.
fn rename(
    nodes: &mut Sheet,
    jobs: &mut Sheet,
    header: &str,
    field: Option<&str>,
    option: &str,
) -> Result<()> {
    let is_in_nodes = nodes.rename(header, field);
    let is_in_jobs = jobs.rename(header, field);
    if !is_in_nodes && !is_in_jobs {
        let columns = nodes.columns.iter().chain(&jobs.columns);
        let known: Vec<_> = columns.map(|column| column.header.as_str()).collect();
        bail!(
            "neither file has the column {header:?}, which {option}; they have {}",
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
