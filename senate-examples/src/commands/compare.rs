//! `senate compare`.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use senate_actors::{Admission, Compared, Comparison};

use crate::{
    flags::{ScenarioFlags, parse_seconds, warn_of_idle_flag},
    output::{
        Bar, BarSegment, Cell, Chart, Formats, GREY, Page, ProgressLine, TextTable, Unit,
        bar_chart, remark, series_over_time, short_number,
    },
};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(5);

#[derive(Args)]
pub struct CompareCommand {
    /// Seconds for the central solver; 0 leaves it out [default: 5]
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    #[command(flatten)]
    flags: ScenarioFlags,
    #[command(flatten)]
    formats: Formats,
}

/// What a method has reached, for its bar in the chart.
struct MethodResult<'a> {
    name: &'a str,
    value: f64,
    colour: usize,
}

impl CompareCommand {
    pub fn execute(self) -> Result<()> {
        self.formats.check(None, &self.flags.inputs())?;
        let scenario = self.flags.load()?;
        let settings = self.flags.settings();
        if scenario.is_timed() {
            self.warn_of_flags_idle_over_time();
        }
        let progress = ProgressLine::new(0, "");
        let mut comparison = Comparison::new(&scenario).settings(progress.follow_runs(settings));
        let time_limit = self.time_limit.unwrap_or(DEFAULT_TIME_LIMIT);
        if !time_limit.is_zero() {
            comparison = comparison.optimum(time_limit);
        }
        let compared = comparison.run()?;
        drop(progress);
        for line in omissions(&compared) {
            remark("note", &line);
        }
        if scenario.is_timed() { self.emit_over_time(&compared) } else { self.emit(&compared) }
    }

    fn warn_of_flags_idle_over_time(&self) {
        let algorithm = &self.flags.run.algorithm;
        if algorithm.admission != Admission::default() {
            warn_of_idle_flag("--admission", "a timed scenario gets a row for each kind");
        }
        if algorithm.preempt {
            warn_of_idle_flag("--preempt", "a timed scenario gets rows with and without it");
        }
        if self.time_limit.is_some_and(|limit| !limit.is_zero()) {
            warn_of_idle_flag("--time-limit", "the solver cannot take a timed scenario");
        }
    }

    fn emit(&self, compared: &Compared) -> Result<()> {
        let mut table = TextTable::new(&[
            "method", "utility", "share", "seated", "rounds", "messages", "seconds",
        ]);
        let mut results = Vec::new();
        for row in &compared.rows {
            table.push(vec![
                row.method.as_str().into(),
                row.utility.into(),
                row.share.map(Cell::percent).into(),
                row.seated.into(),
                row.rounds.into(),
                row.messages.into(),
                Cell::in_unit(Unit::Seconds, row.seconds),
            ]);
            results.push(MethodResult { name: &row.method, value: row.utility, colour: 0 });
        }
        if let Some(value) = compared.optimum.or(compared.upper_bound) {
            let name = if compared.optimum.is_some() { "optimum" } else { "upper bound" };
            let mut cells = vec![name.into(), value.into(), Cell::percent(1.0)];
            cells.resize(table.columns.len(), Cell::Empty);
            table.push(cells);
            results.push(MethodResult { name, value, colour: GREY });
        }
        let page = || self.page("Utility", &results, &table, compared);
        self.formats.emit(&table.to_string(), compared, &table, &page)
    }

    fn emit_over_time(&self, compared: &Compared) -> Result<()> {
        let mut table = TextTable::new(&[
            "method",
            "utility_seconds",
            "share",
            "accepted",
            "preemptions",
            "mean_wait",
            "messages",
            "seconds",
        ]);
        let mut results = Vec::new();
        for row in &compared.rows {
            let Some(history) = &row.history else { continue };
            table.push(vec![
                row.method.as_str().into(),
                history.utility_seconds.into(),
                row.share.map(Cell::percent).into(),
                Cell::percent(history.accepted as f64 / history.arrivals.max(1) as f64),
                history.preemptions.into(),
                Cell::in_unit(Unit::Seconds, history.mean_wait),
                row.messages.into(),
                Cell::in_unit(Unit::Seconds, row.seconds),
            ]);
            let value = history.utility_seconds;
            results.push(MethodResult { name: &row.method, value, colour: 0 });
        }
        let page = || {
            let mut page = self.page("Utility-seconds", &results, &table, compared)?;
            page.figure(seated_over_time(compared).draw()?);
            Ok(page)
        };
        self.formats.emit(&table.to_string(), compared, &table, &page)
    }

    fn page(
        &self,
        caption: &str,
        results: &[MethodResult<'_>],
        table: &TextTable,
        compared: &Compared,
    ) -> Result<Page> {
        let most = results.iter().map(|result| result.value).fold(f64::MIN_POSITIVE, f64::max);
        let mut bars = Vec::new();
        for &MethodResult { name, value, colour } in results {
            bars.push(Bar {
                name: name.into(),
                segments: vec![BarSegment {
                    colour,
                    label: short_number(value),
                    share: value / most,
                }],
                remark: format!("{:.1}%", 100.0 * value / most),
            });
        }
        let mut page = Page::new(&format!("Senate: methods compared on {}", self.flags.title()));
        page.figure(bar_chart(caption, &bars)?);
        page.table(table);
        for line in omissions(compared) {
            page.paragraph(&line);
        }
        Ok(page)
    }
}

fn seated_over_time(compared: &Compared) -> Chart {
    let mut lines = Vec::new();
    for row in &compared.rows {
        if let Some(history) = &row.history {
            lines.push(series_over_time(&row.method, history, &|sample| sample.seated as f64));
        }
    }
    Chart::new("Tenants seated", "seconds", lines)
}

fn omissions(compared: &Compared) -> impl Iterator<Item = String> {
    compared.left_out.iter().map(|(method, why)| format!("{method} has no row: {why}"))
}
