//! `senate sweep`.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use clap::Args;
use parking_lot::Mutex;
use senate_actors::{
    Family, NetworkGraph, Pace, Sweep, SweepRow,
    pages::{Page, Table},
};
use serde::Serialize;

use crate::{
    flags::{self, RunFlags},
    local_hosts::{HostCost, LocalHosts},
    output::{Formats, ProgressLine, remark, with_trace},
};

#[derive(Args)]
pub struct SweepCommand {
    /// paper, metro, mixed, cluster or chains
    family: Family,
    /// The sizes, best from small to large
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "100,1000,10000")]
    orchestrators: Vec<usize>,
    /// Shapes, or GraphML, GML or edge-list files
    #[arg(
        long,
        alias = "overlays",
        value_name = "SHAPE|FILE,...",
        value_delimiter = ',',
        default_value = "random"
    )]
    overlay: Vec<String>,
    /// Link the parts of a disconnected overlay file
    #[arg(long)]
    join_parts: bool,
    /// For chains: a GraphML, GML or edge-list file, in place of a generated network
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// lockstep, eager, or both
    #[arg(
        long,
        alias = "paces",
        value_name = "PACE,...",
        value_delimiter = ',',
        default_value = "lockstep"
    )]
    pace: Vec<Pace>,
    /// The scenarios' seeds; the first also drives timing and faults
    #[arg(long, alias = "seeds", value_name = "S,...", value_delimiter = ',', default_value = "0")]
    seed: Vec<u64>,
    /// Write every event of every run as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Run each as this many processes, on a nats-server from the path that it starts and stops
    #[arg(long, value_name = "N", conflicts_with_all = ["trace", "overlay"])]
    hosts: Option<usize>,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    formats: Formats,
}

/// For each run on hosts, what each host took.
type CostsByRun = Mutex<Vec<Vec<HostCost>>>;

#[derive(Serialize)]
struct JsonRow<'a> {
    #[serde(flatten)]
    row: &'a SweepRow,
    #[serde(skip_serializing_if = "Option::is_none")]
    hosts: Option<&'a Vec<HostCost>>,
}

impl SweepCommand {
    pub fn execute(self) -> Result<()> {
        let mut inputs = vec![self.network.as_deref()];
        inputs.extend(self.overlay.iter().map(|choice| Some(Path::new(choice))));
        self.formats.check(self.trace.as_deref(), &inputs)?;

        let mut sweep = Sweep::new(self.family, self.orchestrators.clone())
            .overlays(flags::read_overlays(&self.overlay, self.join_parts)?)
            .paces(self.pace.clone())
            .seeds(self.seed.clone())
            .policy(self.run.algorithm.policy.unwrap_or_default());
        let costs = Arc::new(CostsByRun::default());
        if let Some(count) = self.hosts {
            sweep = self.move_to_hosts(sweep, LocalHosts::new(count, &self.run)?, costs.clone());
        }
        if let Some(file) = &self.network {
            sweep = sweep.network(NetworkGraph::from_file(file)?);
        }
        let settings = self.run.settings().seed(self.seed.first().copied().unwrap_or(0));
        let by_pace: Vec<_> = self.pace.iter().map(|&pace| settings.clone().pace(pace)).collect();
        flags::warn_of_idle_settings(&by_pace);

        let mut rows = Vec::new();
        let finished = with_trace(self.trace.as_deref(), settings, |settings| {
            let progress = ProgressLine::new(sweep.rows().len(), "runs");
            for row in sweep.settings(progress.follow_runs(settings)).rows() {
                rows.push(row?);
                progress.step();
            }
            Ok(())
        });
        let costs = costs.lock();
        // On hosts, a row's peak memory is that of the largest host, and its CPU time that of all.
        for (row, hosts) in rows.iter_mut().zip(costs.iter()) {
            row.peak_memory_bytes = hosts.iter().filter_map(|host| host.peak_memory_bytes).max();
            row.cpu_seconds = hosts.iter().map(|host| host.cpu_seconds).sum();
        }
        // The runs before a failure are still worth having.
        if !rows.is_empty() {
            self.emit(&rows, &costs)?;
        }
        finished
    }

    fn emit(&self, rows: &[SweepRow], costs: &[Vec<HostCost>]) -> Result<()> {
        let mut notes = Vec::new();
        let mut json = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            notes.extend(&row.remarks);
            json.push(JsonRow { row, hosts: costs.get(index) });
        }
        notes.sort_unstable();
        notes.dedup();
        for note in notes {
            remark("note", note);
        }
        let summary = Table::of_sweep(rows).to_string();
        self.formats.emit(&summary, &json, &Table::of_sweep_runs(rows), &|| Page::of_sweep(rows))
    }

    /// Each host generates the scenario for itself.
    fn move_to_hosts(&self, sweep: Sweep, hosts: LocalHosts, costs: Arc<CostsByRun>) -> Sweep {
        let family = self.family;
        // A leading dash would make a flag of the file's name.
        let network = self.network.as_ref().map(|file| Path::new(".").join(file));
        sweep.runner(move |scenario, settings, seed| {
            hosts.check(&scenario, settings)?;
            let mut arguments: Vec<OsString> = vec![
                "--generate".into(),
                family.to_string().into(),
                scenario.tenants().len().to_string().into(),
                seed.to_string().into(),
            ];
            if let Some(file) = &network {
                arguments.push(file.into());
            }
            drop(scenario);
            let run = hosts.run(&arguments)?;
            costs.lock().push(run.costs);
            Ok(run.status.outcome)
        })
    }
}
