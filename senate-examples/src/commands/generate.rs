use anyhow::Result;
use clap::Args;
use senate_actors::Family;

use crate::{flags::OverlayChoice, output};

#[derive(Args)]
pub struct Generate {
    /// paper, metro, mixed or cluster
    family: Family,
    /// How many tenants
    #[arg(long, value_name = "N", default_value_t = 20)]
    orchestrators: usize,
    /// The same seed gives the same scenario
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    overlay: OverlayChoice,
}

impl Generate {
    pub fn execute(self) -> Result<()> {
        let scenario = self.overlay.apply(self.family.generate(self.orchestrators, self.seed)?)?;
        output::to_stdout(|out| scenario.write_json(out))
    }
}
