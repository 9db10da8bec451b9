//! `senate generate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use senate_actors::{Family, NetworkGraph};

use crate::{
    flags::{OverlayFlags, show_remarks},
    output,
};

#[derive(Args)]
pub struct GenerateCommand {
    /// paper, metro, mixed, cluster or chains
    family: Family,
    /// How many tenants
    #[arg(long, value_name = "N", default_value_t = 20)]
    orchestrators: usize,
    /// The same seed gives the same scenario
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// For chains: a GraphML, GML or edge-list file, in place of a generated network
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    #[command(flatten)]
    overlay: OverlayFlags,
}

impl GenerateCommand {
    pub fn execute(self) -> Result<()> {
        let scenario = match self.network {
            Some(file) => {
                let network = NetworkGraph::from_file(file)?;
                let scenario = self.family.generate_on(&network, self.orchestrators, self.seed)?;
                show_remarks(&scenario);
                scenario
            }
            None => self.family.generate(self.orchestrators, self.seed)?,
        };
        let scenario = self.overlay.apply(scenario)?;
        output::to_stdout(&|out| scenario.write_json(out))
    }
}
