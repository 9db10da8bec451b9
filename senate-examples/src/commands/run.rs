use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use senate_actors::{Outcome, Scenario, Senate, Settings};

use crate::{
    flags::Setup,
    local_hosts::LocalHosts,
    output::{self, Progress, Trace},
};

#[derive(Args)]
pub struct Run {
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
    setup: Setup,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        output::check_outputs(self.html.iter().chain(&self.trace), &self.setup.inputs())?;
        let (scenario, settings) = self.setup.load()?;
        if let Some(count) = self.hosts {
            return self.run_on_hosts(count, scenario, &settings);
        }
        let outcome = Trace::record(self.trace.as_deref(), settings, |settings| {
            let progress = Progress::new(scenario.timeline().len(), "changes");
            Ok(Senate::run(&scenario, &progress.follow(settings, true))?)
        })?;
        if self.json {
            output::print_json(&outcome)?;
        } else {
            output::to_stdout(|out| out.write_all(output::run_text(&outcome).as_bytes()))?;
        }
        self.draw(&scenario, &outcome)
    }

    fn run_on_hosts(&self, count: usize, scenario: Scenario, settings: &Settings) -> Result<()> {
        let hosts = LocalHosts::new(count, &self.setup.method)?;
        hosts.check(&scenario, settings)?;
        let file = self
            .setup
            .scenario
            .as_ref()
            .map(|path| path.canonicalize().ok().filter(|it| it.is_file()));
        let file = file
            .map(|it| {
                it.context("with --hosts, the scenario must be a file that each host can read")
            })
            .transpose()?;
        // Hosts have no overlay to draw.
        let scenario = scenario.without_tenants();
        let (status, _) = hosts.run(&Vec::from_iter(file.map(Into::into)))?;
        output::print_status(&status, self.json)?;
        self.draw(&scenario, &status.outcome)
    }

    fn draw(&self, scenario: &Scenario, outcome: &Outcome) -> Result<()> {
        self.html.iter().try_for_each(|path| {
            output::run_page(&self.setup.title(), scenario, outcome)?.save(path)
        })
    }
}
