//! `senate compare`.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use senate_actors::{
    Admission, Comparison,
    pages::{Page, Table},
};

use crate::{
    flags::{ScenarioFlags, parse_seconds, warn_of_idle_flag},
    output::{Formats, ProgressLine, remark},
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
        for (method, why) in &compared.left_out {
            remark("note", &format!("{method} has no row: {why}"));
        }
        let table = Table::of_comparison(&compared);
        let page = || Page::of_comparison(&self.flags.title(), &compared);
        self.formats.emit(&table.to_string(), &compared, &table, &page)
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
}
