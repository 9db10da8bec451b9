//! `senate serve`.

use std::{io, path::PathBuf, sync::Arc, thread, time::Duration};

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use senate_actors::{Family, Host, NetworkGraph, Scenario, Senate};

use crate::{
    flags::{self, AlgorithmFlags, ServerFlags},
    output::{self, DeploymentLog},
    signals,
};

#[derive(Args)]
#[command(group = ArgGroup::new("role").required(true).args(["part", "host"]))]
pub struct ServeCommand {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    scenario: Option<PathBuf>,
    /// Host the I-th of N shares of a file that all N have, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_part)]
    part: Option<PartFlag>,
    /// Host the file's tenants under this name; no other host sees them
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// With --host: also host these nodes, and the links that start at them
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with_all = ["part", "all_nodes"])]
    nodes: Vec<String>,
    /// With --host: also host every node and link
    #[arg(long, conflicts_with = "part")]
    all_nodes: bool,
    /// Let `senate status` show this host's tenants, with their placements and utilities
    #[arg(long)]
    publish: bool,
    /// Append a JSON line for each function that starts or stops on this host's nodes
    #[arg(long, value_name = "FILE")]
    deployments: Option<PathBuf>,
    /// Write this host's events as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// For --hosts: end when standard input does, which is when the parent has.
    #[arg(long, hide = true)]
    child: bool,
    /// For --hosts: a family, a size, a seed and perhaps a graph file, in place of a scenario file.
    #[arg(long, hide = true, num_args = 3..=4)]
    generate: Vec<String>,
    #[command(flatten)]
    server: ServerFlags,
    #[command(flatten)]
    algorithm: AlgorithmFlags,
}

impl ServeCommand {
    pub fn execute(self) -> Result<()> {
        let outputs = [self.deployments.as_deref(), self.trace.as_deref()];
        let inputs = [
            self.scenario.as_deref(),
            self.server.credentials.as_deref(),
            self.server.ca.as_deref(),
        ];
        output::check_outputs(&outputs, &inputs)?;
        if self.child {
            thread::Builder::new().spawn(exit_when_input_ends)?;
        }
        let scenario = self.algorithm.apply_policy(self.load()?);
        let mut settings = self.algorithm.settings();
        flags::warn_of_idle_settings(std::slice::from_ref(&settings));
        let log = match &self.deployments {
            Some(path) => Some(Arc::new(DeploymentLog::open(path)?)),
            None => None,
        };
        if let Some(log) = &log {
            settings = settings.hook(log.clone());
        }
        signals::catch();
        output::with_trace(self.trace.as_deref(), settings, |settings| {
            let senate = Senate::join(&scenario, &settings, &self.host())?;
            // The senate has kept its own share of the scenario.
            drop(scenario);
            if let Some(log) = &log {
                log.start();
            }
            output::remark("host", "it has joined");
            while !signals::is_asked_to_stop() {
                if let Some(failure) = senate.failure() {
                    return Err(failure.into());
                }
                thread::sleep(Duration::from_millis(50));
            }
            drop(senate);
            output::remark("host", "it has left");
            Ok(())
        })
    }

    fn load(&self) -> Result<Scenario> {
        let [family, size, seed, network @ ..] = &self.generate[..] else {
            return flags::load_scenario(self.scenario.as_deref());
        };
        let family: Family = family.parse()?;
        let size = size.parse().context("size")?;
        let seed = seed.parse().context("seed")?;
        Ok(match network.first() {
            Some(file) => family.generate_on(&NetworkGraph::from_file(file)?, size, seed)?,
            None => family.generate(size, seed)?,
        })
    }

    fn host(&self) -> Host {
        let cluster = self.server.cluster();
        let name = self.host.clone().unwrap_or_default();
        let host = if let Some(PartFlag { number, parts }) = self.part {
            Host::part(cluster, number, parts)
        } else if self.all_nodes {
            Host::new(cluster, name).all_nodes()
        } else {
            Host::new(cluster, name).nodes(&self.nodes)
        };
        host.publish(self.publish).on_notice(|notice| output::remark("host", notice))
    }
}

fn exit_when_input_ends() {
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    std::process::exit(1)
}

#[derive(Clone, Copy)]
struct PartFlag {
    number: usize,
    parts: usize,
}

fn parse_part(text: &str) -> Result<PartFlag, &'static str> {
    if let Some((number, parts)) = text.split_once('/')
        && let Ok(number) = number.trim().parse()
        && let Ok(parts) = parts.trim().parse()
    {
        return Ok(PartFlag { number, parts });
    }
    Err("expected a part and the number of parts, such as 1/3")
}
