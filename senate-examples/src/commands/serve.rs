use std::{io, path::PathBuf, sync::Arc, thread, time::Duration};

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use senate_actors::{Family, Host, NetworkGraph, Scenario, Senate, Settings};

use crate::{
    flags::{self, Rules, Server},
    output::{self, DeploymentLog, Trace},
    signals,
};

#[derive(Args)]
#[command(group = ArgGroup::new("role").required(true).args(["part", "host"]))]
pub struct Serve {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    scenario: Option<PathBuf>,
    /// Host the I-th of N shares of a file that all N have, counting from 1
    #[arg(long, value_name = "I/N", value_parser = part)]
    part: Option<(usize, usize)>,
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
    server: Server,
    #[command(flatten)]
    rules: Rules,
}

impl Serve {
    pub fn execute(self) -> Result<()> {
        let inputs = [&self.scenario, &self.server.credentials, &self.server.ca];
        let inputs: Vec<_> = inputs.into_iter().flatten().map(PathBuf::as_path).collect();
        output::check_outputs(self.deployments.iter().chain(&self.trace), &inputs)?;
        if self.child {
            thread::Builder::new().spawn(|| {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                std::process::exit(1)
            })?;
        }
        let scenario = self.rules.policy.into_iter().fold(self.load()?, Scenario::with_policy);
        let log = self.deployments.as_deref().map(DeploymentLog::open).transpose()?.map(Arc::new);
        let settings = log.iter().cloned().fold(self.rules.settings(), Settings::hook);
        signals::catch();
        Trace::record(self.trace.as_deref(), settings, |settings| {
            let senate = Senate::join(&scenario, &settings, &self.host())?;
            // The senate has kept its own share.
            drop(scenario);
            log.iter().for_each(|log| log.start());
            output::remark("host", "it has joined");
            while !signals::is_asked_to_stop() {
                senate.failure().map_or(Ok(()), Err)?;
                thread::sleep(Duration::from_millis(50));
            }
            drop(senate);
            output::remark("host", "it has left");
            Ok(())
        })
    }

    fn load(&self) -> Result<Scenario> {
        let [family, size, seed, network @ ..] = &self.generate[..] else {
            return flags::load(self.scenario.as_deref());
        };
        let (family, size, seed) = (
            family.parse::<Family>()?,
            size.parse().context("size")?,
            seed.parse().context("seed")?,
        );
        Ok(match network.first() {
            Some(file) => family.generate_on(&NetworkGraph::from_file(file)?, size, seed)?,
            None => family.generate(size, seed)?,
        })
    }

    fn host(&self) -> Host {
        let cluster = self.server.cluster();
        let host = match (self.part, self.host.clone().unwrap_or_default()) {
            (Some((part, parts)), _) => Host::part(cluster, part, parts),
            (None, name) if self.all_nodes => Host::new(cluster, name).all_nodes(),
            (None, name) => Host::new(cluster, name).nodes(&self.nodes),
        };
        host.publish(self.publish).on_notice(|notice| output::remark("host", notice))
    }
}

fn part(text: &str) -> Result<(usize, usize), String> {
    let parsed = text
        .split_once('/')
        .and_then(|(part, parts)| part.trim().parse().ok().zip(parts.trim().parse().ok()));
    parsed.ok_or_else(|| "expected a part and the number of parts, such as 1/3".into())
}
