use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use clap::Args;
use parking_lot::Mutex;
use senate_actors::{Family, NetworkGraph, Pace, SweepRow};
use serde::Serialize;

use crate::{
    flags::{self, Method},
    local_hosts::{HostCost, LocalHosts},
    output::{Formats, Progress, Trace, remark, sweep_data, sweep_page, sweep_summary},
};

#[derive(Args)]
pub struct Sweep {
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
    method: Method,
    #[command(flatten)]
    formats: Formats,
}

impl Sweep {
    pub fn execute(self) -> Result<()> {
        self.formats.check(
            self.trace.as_ref(),
            &self.overlay.iter().map(Path::new).chain(self.network.as_deref()).collect::<Vec<_>>(),
        )?;
        let overlays: Result<Vec<_>> =
            self.overlay.iter().map(|choice| flags::overlay(choice, self.join_parts)).collect();
        let sweep = senate_actors::Sweep::new(self.family, self.orchestrators)
            .overlays(overlays?)
            .paces(self.pace)
            .seeds(self.seed.clone())
            .policy(self.method.rules.policy.unwrap_or_default());
        let costs = Arc::new(Mutex::new(Vec::new()));
        let hosts = self.hosts.map(|count| LocalHosts::new(count, &self.method)).transpose()?;
        let sweep = match hosts {
            Some(hosts) => {
                on_hosts(sweep, hosts, (self.family, self.network.clone()), costs.clone())
            }
            None => sweep,
        };
        let sweep = self
            .network
            .map(NetworkGraph::from_file)
            .transpose()?
            .into_iter()
            .fold(sweep, senate_actors::Sweep::network);
        let (settings, mut rows) =
            (self.method.settings().seed(self.seed.first().copied().unwrap_or(0)), Vec::new());
        let finished = Trace::record(self.trace.as_deref(), settings, |settings| {
            let progress = Progress::new(sweep.rows().len(), "runs");
            for row in sweep.settings(progress.follow(settings, false)).rows() {
                rows.push(row?);
                progress.step();
            }
            Ok(())
        });
        // The runs before a failure are still worth having.
        if !rows.is_empty() {
            let remarks: BTreeSet<_> = rows.iter().flat_map(|row| &row.remarks).collect();
            remarks.into_iter().for_each(|text| remark("note", text));
            let summary = sweep_summary(&rows);
            let mut costs = std::mem::take(&mut *costs.lock()).into_iter();
            let json: Vec<_> =
                rows.iter().map(|row| JsonRow { row, hosts: costs.next() }).collect();
            self.formats.emit(&summary.to_string(), &json, &sweep_data(&rows), || {
                sweep_page(&rows, &summary)
            })?;
        }
        finished
    }
}

#[derive(Serialize)]
struct JsonRow<'a> {
    #[serde(flatten)]
    row: &'a SweepRow,
    #[serde(skip_serializing_if = "Option::is_none")]
    hosts: Option<Vec<HostCost>>,
}

/// Each host generates the scenario for itself. A row's peak memory is that of the largest host.
fn on_hosts(
    sweep: senate_actors::Sweep,
    hosts: LocalHosts,
    (family, network): (Family, Option<PathBuf>),
    costs: Arc<Mutex<Vec<Vec<HostCost>>>>,
) -> senate_actors::Sweep {
    senate_actors::internal::run_elsewhere(
        sweep,
        Arc::new(move |scenario, settings, seed| {
            hosts.check(&scenario, settings)?;
            let words = [
                "--generate".into(),
                family.to_string(),
                scenario.tenants().len().to_string(),
                seed.to_string(),
            ];
            drop(scenario);
            // A leading dash would make a flag of it.
            let network = network.iter().map(|file| Path::new(".").join(file).into());
            let (status, each) =
                hosts.run(&words.into_iter().map(Into::into).chain(network).collect::<Vec<_>>())?;
            let peak = each.iter().filter_map(|cost| cost.peak_memory_bytes).max();
            costs.lock().push(each);
            Ok((status.outcome, peak))
        }),
    )
}
