//! What each column of the two tables stands for.

use std::collections::HashSet;

use anyhow::{Result, bail};
use senate_core::internal::fold;

use super::{cells::is_amount, sheet::Sheet};
use crate::import::remarks::Remarks;

/// The first of these columns that a table has names its rows.
const NODE_NAMES: [&str; 5] = ["name", "node", "hostname", "host", "id"];
const JOB_NAMES: [&str; 3] = ["name", "job", "id"];

/// The position of the column that has each role.
pub(super) struct ColumnRoles {
    pub(super) resources: Vec<ResourceColumns>,
    pub(super) labels: Vec<LabelColumns>,
    pub(super) node_name: Option<usize>,
    pub(super) job_name: Option<usize>,
    pub(super) replicas: Option<usize>,
    pub(super) value: Option<usize>,
    pub(super) priority: Option<usize>,
    pub(super) at: Option<usize>,
    pub(super) lifetime: Option<usize>,
    pub(super) patience: Option<usize>,
}

pub(super) struct ResourceColumns {
    pub(super) name: String,
    pub(super) of_nodes: usize,
    pub(super) of_jobs: usize,
}

pub(super) struct LabelColumns {
    pub(super) name: String,
    pub(super) of_nodes: usize,
    /// The column in which a job may ask for some of the label's values.
    pub(super) of_jobs: Option<usize>,
}

/// How many of a column's cells are amounts, and how many are other text.
struct CellCounts {
    amounts: usize,
    texts: usize,
}

impl CellCounts {
    fn new(sheet: &Sheet, column: usize) -> Self {
        let amounts = sheet.cells(column).filter(|text| is_amount(text)).count();
        Self { amounts, texts: sheet.cells(column).count() - amounts }
    }
}

/// A few bad cells among amounts must be an error, and not make a label of the column.
fn is_resource(nodes: &CellCounts, jobs: &CellCounts) -> bool {
    let has_mostly_amounts = nodes.amounts + jobs.amounts >= (nodes.texts + jobs.texts).max(1);
    let jobs_have_only_amounts = jobs.amounts > 0 && jobs.texts == 0;
    has_mostly_amounts || jobs_have_only_amounts
}

/// Whether some job asks for a value that some node has.
fn share_a_value(nodes: &Sheet, of_nodes: usize, jobs: &Sheet, of_jobs: usize) -> bool {
    let values: HashSet<_> = nodes.cells(of_nodes).map(fold).collect();
    let mut asked = jobs.cells(of_jobs).flat_map(|cell| cell.split('|'));
    asked.any(|value| values.contains(&fold(value)))
}

impl ColumnRoles {
    pub(super) fn new(nodes: &Sheet, jobs: &Sheet, remarks: &mut Remarks) -> Result<Self> {
        let mut node_columns = nodes.positions()?;
        let mut job_columns = jobs.positions()?;
        let mut roles = Self {
            resources: Vec::new(),
            labels: Vec::new(),
            node_name: NODE_NAMES.iter().find_map(|name| node_columns.remove(*name)),
            job_name: JOB_NAMES.iter().find_map(|name| job_columns.remove(*name)),
            replicas: job_columns.remove("replicas"),
            value: job_columns.remove("value"),
            priority: job_columns.remove("priority"),
            at: job_columns.remove("at"),
            lifetime: job_columns.remove("lifetime"),
            patience: job_columns.remove("patience"),
        };
        // The ids of jobs have nothing to do with those of nodes.
        job_columns.remove("id");
        for (of_nodes, column) in nodes.columns.iter().enumerate() {
            let Some(name) = column.name.clone() else { continue };
            if roles.node_name == Some(of_nodes) {
                continue;
            }
            let counts = CellCounts::new(nodes, of_nodes);
            let of_jobs = job_columns.get(fold(&name).as_str()).copied();
            if let Some(of_jobs) = of_jobs
                && is_resource(&counts, &CellCounts::new(jobs, of_jobs))
            {
                roles.resources.push(ResourceColumns { name, of_nodes, of_jobs });
            } else if counts.texts > 0 {
                let of_jobs =
                    of_jobs.filter(|&column| share_a_value(nodes, of_nodes, jobs, column));
                roles.labels.push(LabelColumns { name, of_nodes, of_jobs });
            }
        }
        roles.report(nodes, jobs, remarks);
        if roles.resources.is_empty() {
            let example = remarks.option("--map cpu=cores", r#"`map("cpu", "cores")`"#);
            bail!(
                "the two files share no column of amounts, so there is no resource; {example} would read a column cores as cpu"
            );
        }
        Ok(roles)
    }

    /// Says how the columns are read, and which are left out.
    fn report(&self, nodes: &Sheet, jobs: &Sheet, remarks: &mut Remarks) {
        let mut used_of_nodes = vec![self.node_name];
        let mut used_of_jobs = vec![
            self.job_name,
            self.replicas,
            self.value,
            self.priority,
            self.at,
            self.lifetime,
            self.patience,
        ];
        for resource in &self.resources {
            remarks.note("the resources are", &resource.name);
            used_of_nodes.push(Some(resource.of_nodes));
            used_of_jobs.push(Some(resource.of_jobs));
        }
        for label in &self.labels {
            remarks.note("the nodes' labels are", &label.name);
            if label.of_jobs.is_some() {
                remarks.note("a job needs a node with one of its values of", &label.name);
            }
            used_of_nodes.push(Some(label.of_nodes));
            used_of_jobs.push(label.of_jobs);
        }
        warn_of_unused(nodes, &used_of_nodes, remarks);
        warn_of_unused(jobs, &used_of_jobs, remarks);
    }
}

fn warn_of_unused(sheet: &Sheet, used: &[Option<usize>], remarks: &mut Remarks) {
    let text = format!("{}: these columns are left out", sheet.name);
    let used: HashSet<_> = used.iter().flatten().collect();
    for (position, column) in sheet.columns.iter().enumerate() {
        if used.contains(&position) {
            continue;
        }
        if !column.header.is_empty() {
            remarks.warn(&text, &column.header);
        } else if sheet.cells(position).next().is_some() {
            remarks.warn(&text, &format!("column {}", position + 1));
        }
    }
}
