//! `senate run`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use senate_actors::{Outcome, Scenario, Senate, Settings, pages::Page};

use crate::{
    flags::ScenarioFlags,
    local_hosts::LocalHosts,
    output::{self, ProgressLine},
};

#[derive(Args)]
pub struct RunCommand {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Write one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write every event as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Run as this many processes, on a nats-server from the path that it starts and stops
    #[arg(long, value_name = "N", conflicts_with_all = ["trace", "overlay"])]
    hosts: Option<usize>,
    #[command(flatten)]
    flags: ScenarioFlags,
}

impl RunCommand {
    pub fn execute(self) -> Result<()> {
        let outputs = [self.html.as_deref(), self.trace.as_deref()];
        output::check_outputs(&outputs, &self.flags.inputs())?;
        let scenario = self.flags.load()?;
        let settings = self.flags.settings();
        if let Some(count) = self.hosts {
            return self.run_on_hosts(count, scenario, &settings);
        }
        let outcome = output::with_trace(self.trace.as_deref(), settings, |settings| {
            let progress = ProgressLine::new(scenario.timeline().len(), "changes");
            Ok(Senate::run(&scenario, &progress.follow_timeline(settings))?)
        })?;
        output::print_outcome(&outcome, self.json)?;
        self.write_page(&scenario, &outcome)
    }

    fn run_on_hosts(&self, count: usize, scenario: Scenario, settings: &Settings) -> Result<()> {
        let hosts = LocalHosts::new(count, &self.flags.run)?;
        hosts.check(&scenario, settings)?;
        let mut scenario_arguments = Vec::new();
        if let Some(path) = &self.flags.scenario {
            match path.canonicalize() {
                Ok(path) if path.is_file() => scenario_arguments.push(path.into()),
                _ => bail!("with --hosts, the scenario must be a file that each host can read"),
            }
        }
        // The page draws an overlay if the scenario has tenants, and hosts use none.
        let scenario = scenario.without_tenants();
        let status = hosts.run(&scenario_arguments)?.status;
        output::print_status(&status, self.json)?;
        self.write_page(&scenario, &status.outcome)
    }

    fn write_page(&self, scenario: &Scenario, outcome: &Outcome) -> Result<()> {
        let Some(path) = &self.html else { return Ok(()) };
        output::save_page(&Page::of_run(&self.flags.title(), scenario, outcome), path)
    }
}
