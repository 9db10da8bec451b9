//! A sweep, as tables and as a page.

use std::collections::BTreeMap;

use anyhow::Result;
use senate_actors::{SweepRow, SweepSummary};

use super::{Cell, Chart, Page, Series, Table, Unit};

type Value = fn(&SweepRow) -> Option<f64>;

struct Measure {
    /// In CSV, and for people.
    key: &'static str,
    name: &'static str,
    unit: Unit,
    value: Value,
}

const fn measure(key: &'static str, name: &'static str, unit: Unit, value: Value) -> Measure {
    Measure { key, name, unit, value }
}

#[rustfmt::skip]
const MEASURES: [Measure; 15] = [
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
];
/// The rest are known only on `sim`.
const ALWAYS: usize = 10;

fn measures(rows: &[SweepRow]) -> &'static [Measure] {
    if rows.iter().any(|row| row.stats.network_seconds.is_some()) {
        &MEASURES
    } else {
        &MEASURES[..ALWAYS]
    }
}

fn head(row: &SweepRow, last: Cell) -> [Cell; 4] {
    [row.size.into(), row.overlay.as_str().into(), row.pace.name().into(), last]
}

/// A row for each run.
pub fn sweep_data(rows: &[SweepRow]) -> Table {
    let measures = measures(rows);
    let cells = |row: &SweepRow| {
        let values = measures.iter().map(|it| it.unit.cell((it.value)(row)));
        head(row, row.seed.to_string().into()).into_iter().chain(values).collect()
    };
    let columns = ["orchestrators", "overlay", "pace", "seed"]
        .into_iter()
        .chain(measures.iter().map(|it| it.key));
    Table::new(columns, rows.iter().map(cells))
}

/// A row for each size, overlay and pace, with the spread over its seeds.
pub fn sweep_summary(rows: &[SweepRow]) -> Table {
    let measures = measures(rows);
    let cells = |summary: &SweepSummary<'_>| {
        let values = measures.iter().map(|it| it.unit.spread(summary.spread(it.value)));
        head(summary.first(), summary.runs().into()).into_iter().chain(values).collect()
    };
    let columns = ["orchestrators", "overlay", "pace", "seeds"]
        .into_iter()
        .chain(measures.iter().map(|it| it.name));
    Table::new(columns, SweepSummary::of(rows).iter().map(cells))
}

/// One line for each overlay and pace.
fn series(summaries: &[SweepSummary<'_>], prefix: &str, value: Value) -> Vec<Series> {
    let mut lines = BTreeMap::<_, BTreeMap<_, _>>::new();
    for summary in summaries {
        let SweepRow { size, overlay, pace, .. } = summary.first();
        let point = summary.spread(value).map(|it| (*size, (*size as f64, it.mean, it.error)));
        lines.entry(format!("{prefix}{overlay}, {pace}")).or_default().extend(point);
    }
    lines.into_iter().map(|(name, line)| Series::with_errors(name, line.into_values())).collect()
}

pub fn sweep_page(rows: &[SweepRow], summary: &Table) -> Result<Page> {
    let family = rows.first().map_or("", |row| row.family.name());
    let (mut page, summaries) =
        (Page::new(&format!("Senate: scaling on {family}")), SweepSummary::of(rows));
    page.paragraph("Points and rows are means over the seeds, with 95% confidence intervals where there are several.");
    let find = |key| measures(rows).iter().find(|it| it.key == key);
    for (caption, key, bound) in [
        ("Time to agree on the network", "network_seconds", ""),
        ("Time that this machine took", "seconds", ""),
        ("Peak memory", "peak_memory_bytes", ""),
        ("Rounds", "rounds", "step_bound"),
        ("Messages", "messages", "message_bound"),
        ("Bytes that a network would carry", "bytes", ""),
        ("The most that one member sends", "most_bytes_sent", ""),
        ("The most that one member receives", "most_bytes_received", ""),
        ("Allocation ratio", "allocation_ratio", ""),
        ("Utility over the upper bound", "proven_share", ""),
    ] {
        let Some(&Measure { unit, value, .. }) = find(key) else { continue };
        let mut lines = series(&summaries, "", value);
        lines.extend(
            find(bound).into_iter().flat_map(|it| series(&summaries, "paper's bound: ", it.value)),
        );
        let chart = Chart::new(caption, "orchestrators", lines).log_x().unit(unit);
        let is_positive = rows.iter().filter_map(value).all(|value| value > 0.0);
        page.figure(if unit != Unit::Share && is_positive { chart.log_y() } else { chart }.draw()?);
    }
    page.table(summary);
    Ok(page)
}
