//! A table of nodes and a table of jobs.

mod cells;
mod columns;
mod jobs;
mod sheet;

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use columns::Columns;
use senate_actors::{Scenario, ScenarioBuilder};
use senate_core::internal::{Rounding, fold};
use sheet::Sheet;

use super::{Remarks, read_input};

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
    #[arg(long, alias = "column", value_name = "FIELD=HEADER", value_parser = renaming)]
    map: Vec<(String, String)>,
    /// Leave this column out; repeatable
    #[arg(long, value_name = "HEADER")]
    ignore: Vec<String>,
}

fn renaming(text: &str) -> Result<(String, String), &'static str> {
    let pair = text
        .split_once('=')
        .filter(|(field, header)| !field.trim().is_empty() && !header.trim().is_empty());
    pair.map(|(field, header)| (field.trim().into(), header.into()))
        .ok_or("expected a field and a header, such as lifetime=duration")
}

impl Spreadsheets {
    pub fn read(self) -> Result<Scenario> {
        let mut remarks = Remarks::default();
        let open = |path| {
            read_input(path, MAX_MIB)
                .and_then(|(name, text)| Sheet::read(name.clone(), &text).context(name))
        };
        let mut sheets = [open(&self.nodes)?, open(&self.jobs)?];
        let wishes = self
            .ignore
            .iter()
            .map(|header| (None, header))
            .chain(self.map.iter().map(|(field, header)| (Some(&**field), header)));
        for (field, header) in wishes {
            if sheets.each_mut().map(|sheet| sheet.rename(header, field)) == [false; 2] {
                let known: Vec<_> =
                    sheets.iter().flat_map(|sheet| &sheet.columns).map(|it| &*it.header).collect();
                bail!(
                    "neither file has the column {header:?}, which --map takes after its =; they have {}",
                    known.join(", ")
                );
            }
        }
        let [nodes, jobs] = &sheets;
        let columns = Columns::new(nodes, jobs, &mut remarks)?;
        let builder = add_nodes(nodes, &columns, &mut remarks)?;
        Ok(jobs::add(builder, jobs, &columns, &mut remarks)?.build()?)
    }
}

fn add_nodes(sheet: &Sheet, columns: &Columns, remarks: &mut Remarks) -> Result<ScenarioBuilder> {
    let (mut builder, mut lines) = (Scenario::builder(), BTreeMap::new());
    for row in sheet.rows() {
        let name = row.name(columns.node_name, "node")?;
        if let Some(first) = lines.insert(fold(&name), row.line()) {
            bail!("{}: line {}: the node {name:?} is on line {first} too", sheet.name, row.line());
        }
        let capacity = columns
            .resources
            .iter()
            .map(|(name, [column, _])| Ok((name, row.amount(*column, Rounding::Down, remarks)?)));
        let labels = columns
            .labels
            .iter()
            .map(|(name, column)| (name, row.text(*column)))
            .filter(|(_, value)| !value.is_empty());
        builder = builder.node(&name, capacity.collect::<Result<Vec<_>>>()?).labels(&name, labels);
    }
    Ok(builder)
}
