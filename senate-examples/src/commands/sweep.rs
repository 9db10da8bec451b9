use std::{
    collections::BTreeMap,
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
    output::{self, Cell, Chart, Formats, Page, Series, Table, Trace},
    study::mean_and_error,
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
            let sweep = sweep.settings(settings);
            let runs = sweep.rows();
            let bar = output::progress(runs.len());
            bar.tick();
            let finished = bar.wrap_iter(runs).try_for_each(|row| row.map(|row| rows.push(row)));
            bar.finish_and_clear();
            Ok(finished?)
        });
        // The runs before a failure are still worth having.
        if !rows.is_empty() {
            let table = table(&rows);
            let mut costs = std::mem::take(&mut *costs.lock()).into_iter();
            let json: Vec<_> =
                rows.iter().map(|row| JsonRow { row, hosts: costs.next() }).collect();
            self.formats
                .emit(&table.to_string(), &json, &table, || page(self.family, &rows, &table))?;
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
    sweep.elsewhere(Arc::new(move |scenario, settings, seed| {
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
    }))
}

fn table(rows: &[SweepRow]) -> Table {
    #[rustfmt::skip]
    let columns = [
        "orchestrators", "overlay", "pace", "seed", "seconds", "rounds", "step_bound", "messages",
        "message_bound", "bytes", "peak_memory_bytes", "allocation_ratio", "utility", "proven_share",
    ];
    let large = |number: f64| {
        Cell::Number(
            number,
            if number < 1e7 { number.to_string() } else { format!("{number:.2e}") },
        )
    };
    let row = |row: &SweepRow| {
        vec![
            row.orchestrators.into(),
            row.overlay.as_str().into(),
            row.pace.name().into(),
            row.seed.to_string().into(),
            row.stats.agreement_seconds.into(),
            row.stats.rounds.into(),
            large(row.step_bound),
            row.stats.messages.into(),
            large(row.message_bound),
            large(row.stats.bytes as f64),
            row.peak_memory_bytes
                .map(|bytes| Cell::Number(bytes as f64, format!("{} MiB", bytes >> 20)))
                .into(),
            Cell::percent(row.allocation_ratio),
            row.utility.into(),
            row.proven_share.map(Cell::percent).into(),
        ]
    };
    Table::new(columns, rows.iter().map(row))
}

/// One line for each overlay and pace, with the mean over seeds.
fn series(rows: &[SweepRow], prefix: &str, value: fn(&SweepRow) -> Option<f64>) -> Vec<Series> {
    let mut lines = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for row in rows {
        let line = lines.entry(format!("{prefix}{}, {}", row.overlay, row.pace)).or_default();
        value(row)
            .into_iter()
            .for_each(|value| line.entry(row.orchestrators).or_default().push(value));
    }
    let point = |(size, values): (usize, Vec<f64>)| {
        let (mean, error) = mean_and_error(&values);
        (size as f64, mean, error)
    };
    lines
        .into_iter()
        .map(|(name, line)| Series::with_errors(name, line.into_iter().map(point)))
        .collect()
}

fn page(family: Family, rows: &[SweepRow], table: &Table) -> Result<Page> {
    let measured = |value| series(rows, "", value);
    let bounded = |value, bound| {
        measured(value).into_iter().chain(series(rows, "paper's bound: ", bound)).collect()
    };
    let chart = |caption, series: Vec<Series>| Chart::new(caption, "orchestrators", series).log_x();
    let charts = [
        chart("Seconds to agree", measured(|row| Some(row.stats.agreement_seconds))).log_y(),
        chart(
            "Peak memory, MiB",
            measured(|row| Some(row.peak_memory_bytes? as f64 / f64::from(1 << 20))),
        )
        .log_y(),
        chart("Rounds", bounded(|row| Some(row.stats.rounds as f64), |row| Some(row.step_bound)))
            .log_y(),
        chart(
            "Messages",
            bounded(|row| Some(row.stats.messages as f64), |row| Some(row.message_bound)),
        )
        .log_y(),
        chart("Bytes that a network would carry", measured(|row| Some(row.stats.bytes as f64)))
            .log_y(),
        chart("Allocation ratio", measured(|row| Some(row.allocation_ratio))),
        chart("Utility over the upper bound", measured(|row| row.proven_share)),
    ];
    let mut page = Page::new(&format!("Senate: scaling on {family}"));
    page.paragraph(
        "Points are means over the seeds, with 95% confidence intervals where there are several.",
    );
    charts.iter().try_for_each(|chart| chart.draw().map(|figure| page.figure(figure)))?;
    page.table(table);
    Ok(page)
}
