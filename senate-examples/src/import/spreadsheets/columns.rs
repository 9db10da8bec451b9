//! What each column of the two tables stands for.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use senate_core::internal::fold;

use super::{Remarks, cells::is_amount, sheet::Sheet};

/// The first of these that a table has names its rows.
const NODE_NAMES: [&str; 5] = ["name", "node", "hostname", "host", "id"];
const JOB_NAMES: [&str; 3] = ["name", "job", "id"];

/// Positions of columns. Pairs are for the nodes, and then the jobs.
pub(super) struct Columns {
    pub(super) node_name: Option<usize>,
    pub(super) resources: Vec<(String, [usize; 2])>,
    pub(super) labels: Vec<(String, usize)>,
    /// Labels of which a job may ask for some values.
    pub(super) wishes: Vec<(String, usize)>,
    pub(super) job_name: Option<usize>,
    pub(super) replicas: Option<usize>,
    pub(super) value: Option<usize>,
    pub(super) priority: Option<usize>,
    pub(super) at: Option<usize>,
    pub(super) lifetime: Option<usize>,
    pub(super) patience: Option<usize>,
}

/// How many of its cells are amounts, and how many are other text.
fn count_kinds(sheet: &Sheet, column: usize) -> (usize, usize) {
    let amounts = sheet.cells(column).filter(|text| is_amount(text)).count();
    (amounts, sheet.cells(column).count() - amounts)
}

impl Columns {
    pub(super) fn new(nodes: &Sheet, jobs: &Sheet, remarks: &mut Remarks) -> Result<Self> {
        let (mut of_nodes, mut of_jobs) = (nodes.positions()?, jobs.positions()?);
        let node_name = NODE_NAMES.iter().find_map(|name| of_nodes.remove(*name));
        let job_name = JOB_NAMES.iter().find_map(|name| of_jobs.remove(*name));
        let fields = ["replicas", "value", "priority", "at", "lifetime", "patience"]
            .map(|name| of_jobs.remove(name));
        let [replicas, value, priority, at, lifetime, patience] = fields;
        let (resources, labels, wishes) = Default::default();
        let mut this = Self {
            node_name,
            resources,
            labels,
            wishes,
            job_name,
            replicas,
            value,
            priority,
            at,
            lifetime,
            patience,
        };
        let mut others: Vec<_> = of_nodes.into_iter().collect();
        others.sort_by_key(|(_, column)| *column);
        for (key, column) in others {
            let name = nodes.columns[column].name.clone().unwrap_or_default();
            let twin = of_jobs.get(&key).copied().filter(|_| key != "id");
            let ((amounts, texts), of_twin) =
                (count_kinds(nodes, column), twin.map_or((0, 0), |it| count_kinds(jobs, it)));
            // A few bad cells among amounts must be an error, and not make a label of the column.
            if let Some(twin) = twin.filter(|_| {
                amounts + of_twin.0 >= (texts + of_twin.1).max(1)
                    || (of_twin.0 > 0 && of_twin.1 == 0)
            }) {
                this.resources.push((name, [column, twin]));
            } else if texts > 0 {
                let values: BTreeSet<_> = nodes.cells(column).map(fold).collect();
                let is_asked = |&twin: &usize| {
                    jobs.cells(twin)
                        .flat_map(|it| it.split('|'))
                        .any(|it| values.contains(&fold(it)))
                };
                this.wishes.extend(twin.filter(is_asked).map(|twin| (name.clone(), twin)));
                this.labels.push((name, column));
            }
        }
        this.tell(nodes, jobs, remarks);
        if this.resources.is_empty() {
            bail!(
                "the two files share no column of amounts, so there is no resource; --map cpu=cores would read a column cores as cpu"
            );
        }
        Ok(this)
    }

    fn tell(&self, nodes: &Sheet, jobs: &Sheet, remarks: &mut Remarks) {
        self.resources.iter().for_each(|(name, _)| remarks.note("the resources are", name));
        self.labels.iter().for_each(|(name, _)| remarks.note("the nodes' labels are", name));
        self.wishes.iter().for_each(|(name, _)| {
            remarks.note("a job needs a node with one of its values of", name)
        });
        let fields = [
            self.job_name,
            self.replicas,
            self.value,
            self.priority,
            self.at,
            self.lifetime,
            self.patience,
        ];
        let tables =
            [(nodes, &self.labels, &[self.node_name][..]), (jobs, &self.wishes, &fields[..])];
        for (side, (sheet, texts, fields)) in tables.into_iter().enumerate() {
            let used = self
                .resources
                .iter()
                .map(|(_, pair)| pair[side])
                .chain(texts.iter().map(|(_, column)| *column));
            let used: BTreeSet<_> = used.chain(fields.iter().flatten().copied()).collect();
            for (at, column) in
                sheet.columns.iter().enumerate().filter(|(at, _)| !used.contains(at))
            {
                let header = if column.header.is_empty() {
                    format!("column {}", at + 1)
                } else {
                    column.header.clone()
                };
                if !column.header.is_empty() || sheet.cells(at).next().is_some() {
                    remarks.warn(format!("{}: these columns are left out", sheet.name), header);
                }
            }
        }
    }
}
