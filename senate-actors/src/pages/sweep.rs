//! A sweep, as tables and as a page.

use std::{collections::BTreeMap, ops::Range};

use super::{
    line_chart::{Chart, Series},
    page::Page,
    table::{Cell, Table},
    units::Unit,
};
use crate::measure::{Spread, SweepRow, SweepSummary};

type ValueOfRun = fn(&SweepRow) -> Option<f64>;

struct SweepMeasure {
    /// The name of the column in CSV.
    key: &'static str,
    /// The name of the column for people.
    name: &'static str,
    unit: Unit,
    value: ValueOfRun,
}

const fn measure(
    key: &'static str,
    name: &'static str,
    unit: Unit,
    value: ValueOfRun,
) -> SweepMeasure {
    SweepMeasure { key, name, unit, value }
}

#[rustfmt::skip]
static MEASURES: [SweepMeasure; 18] = [
    measure("seconds", "time", Unit::Seconds, |row| Some(row.stats.agreement_seconds)),
    measure("rounds", "rounds", Unit::Count, |row| Some(row.stats.rounds as f64)),
    measure("step_bound", "step bound", Unit::Count, |row| Some(row.step_bound)),
    measure("messages", "messages", Unit::Count, |row| Some(row.stats.messages as f64)),
    measure("message_bound", "message bound", Unit::Count, |row| Some(row.message_bound)),
    measure("bytes", "bytes", Unit::Bytes, |row| Some(row.stats.bytes as f64)),
    measure("peak_memory_bytes", "peak memory", Unit::Bytes, |row| Some(row.peak_memory_bytes? as f64)),
    measure("allocation_ratio", "seated", Unit::Share, |row| Some(row.allocation_ratio)),
    measure("utility", "utility", Unit::Plain, |row| Some(row.utility)),
    measure("proven_share", "proven share", Unit::Share, |row| row.proven_share),
    measure("network_seconds", "network time", Unit::Seconds, |row| row.stats.network_seconds),
    measure("most_bytes_sent", "most sent", Unit::Bytes, |row| Some(row.stats.busiest?.sent.bytes as f64)),
    measure("most_bytes_received", "most received", Unit::Bytes, |row| Some(row.stats.busiest?.received.bytes as f64)),
    measure("most_messages_sent", "most messages out", Unit::Count, |row| Some(row.stats.busiest?.sent.messages as f64)),
    measure("most_messages_received", "most messages in", Unit::Count, |row| Some(row.stats.busiest?.received.messages as f64)),
    measure("bytes_per_orchestrator", "bytes each", Unit::Bytes, |row| Some(row.bytes_per_orchestrator)),
    measure("cpu_seconds", "CPU time", Unit::Seconds, |row| row.cpu_seconds),
    measure("committees", "committees", Unit::Count, |row| Some(row.stats.committees as f64)),
];
/// The measures that are known only on `sim`. New ones go last, so that no column of a CSV file moves.
const ONLY_ON_SIM: Range<usize> = 10..15;

fn measures(rows: &[SweepRow]) -> Vec<&'static SweepMeasure> {
    let mut measures: Vec<_> = MEASURES.iter().collect();
    if rows.iter().all(|row| row.stats.network_seconds.is_none()) {
        measures.drain(ONLY_ON_SIM);
    }
    measures
}

/// The cells that say what was run.
fn leading_cells(row: &SweepRow) -> Vec<Cell> {
    vec![row.size.into(), row.overlay.as_str().into(), row.pace.name().into()]
}

impl Table {
    /// The table of `senate sweep --csv`, with a row for each run.
    pub fn of_sweep_runs(rows: &[SweepRow]) -> Self {
        let measures = measures(rows);
        let mut columns = vec!["orchestrators", "overlay", "pace", "seed"];
        columns.extend(measures.iter().map(|measure| measure.key));
        let mut table = Self::new(&columns);
        for row in rows {
            let mut cells = leading_cells(row);
            cells.push(row.seed.to_string().into());
            for measure in &measures {
                cells.push(
                    (measure.value)(row).map(|value| Cell::in_unit(measure.unit, value)).into(),
                );
            }
            table.push(cells);
        }
        table
    }

    /// The table that `senate sweep` prints. It has a row for each size, overlay and pace, with the mean over
    /// the seeds and its 95% confidence interval.
    pub fn of_sweep(rows: &[SweepRow]) -> Self {
        let measures = measures(rows);
        let mut columns = vec!["orchestrators", "overlay", "pace", "seeds"];
        columns.extend(measures.iter().map(|measure| measure.name));
        let mut table = Self::new(&columns);
        for summary in SweepSummary::of(rows) {
            let mut cells = leading_cells(summary.first());
            cells.push(summary.runs().into());
            for measure in &measures {
                let spread = summary.spread(measure.value);
                cells.push(spread.map(|spread| Cell::with_error(measure.unit, spread)).into());
            }
            table.push(cells);
        }
        table
    }
}

/// One line for each overlay and pace.
fn lines(summaries: &[SweepSummary<'_>], prefix: &str, value: ValueOfRun) -> Vec<Series> {
    let mut spreads_by_name = BTreeMap::<String, BTreeMap<usize, Spread>>::new();
    for summary in summaries {
        let SweepRow { size, overlay, pace, .. } = summary.first();
        let Some(spread) = summary.spread(value) else { continue };
        let name = format!("{prefix}{overlay}, {pace}");
        spreads_by_name.entry(name).or_default().insert(*size, spread);
    }
    let mut lines = Vec::new();
    for (name, spreads) in spreads_by_name {
        let mut line = Series::new(&name);
        for (size, spread) in spreads {
            line.push_with_error(size as f64, spread.mean, spread.error);
        }
        lines.push(line);
    }
    lines
}

/// Each chart's caption, the key of its measure, and the key of the paper's bound on that.
const CHARTS: [(&str, &str, Option<&str>); 13] = [
    ("Time to agree on the network", "network_seconds", None),
    ("Time that this machine took", "seconds", None),
    ("CPU time", "cpu_seconds", None),
    ("Peak memory", "peak_memory_bytes", None),
    ("Committees that sat", "committees", None),
    ("Rounds", "rounds", Some("step_bound")),
    ("Messages", "messages", Some("message_bound")),
    ("Bytes that a network would carry", "bytes", None),
    ("Bytes for each orchestrator", "bytes_per_orchestrator", None),
    ("The most that one member sends", "most_bytes_sent", None),
    ("The most that one member receives", "most_bytes_received", None),
    ("Allocation ratio", "allocation_ratio", None),
    ("Utility over the upper bound", "proven_share", None),
];

impl Page {
    /// The page of `senate sweep --html`: a chart of each measure by size, and [`Table::of_sweep`].
    ///
    /// ```
    /// use senate_actors::{Family, Sweep, pages::Page};
    ///
    /// let rows = Sweep::new(Family::Metro, [10, 20]).run()?;
    /// assert!(Page::of_sweep(&rows).to_string().contains("scaling on metro"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn of_sweep(rows: &[SweepRow]) -> Self {
        let family = rows.first().map_or("", |row| row.family.name());
        let mut page = Self::new(&format!("Senate: scaling on {family}"));
        page.paragraph("Points and rows are means over the seeds, with 95% confidence intervals where there are several.");
        let summaries = SweepSummary::of(rows);
        let find = |key| measures(rows).into_iter().find(|measure| measure.key == key);
        for (caption, key, bound) in CHARTS {
            let Some(measure) = find(key) else { continue };
            let mut series = lines(&summaries, "", measure.value);
            if let Some(bound) = bound.and_then(find) {
                series.extend(lines(&summaries, "paper's bound: ", bound.value));
            }
            let mut chart =
                Chart::new(caption, "orchestrators", series).log_x().y_unit(measure.unit);
            let is_positive = rows.iter().filter_map(measure.value).all(|value| value > 0.0);
            if is_positive && measure.unit != Unit::Share {
                chart = chart.log_y();
            }
            page.chart(&chart);
        }
        page.table(&Table::of_sweep(rows));
        page
    }
}
