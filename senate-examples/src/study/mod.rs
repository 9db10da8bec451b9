//! The three experiments of the paper's section VIII. They use Senate's public API only, and are
//! meant to be read as examples.

mod cdn;
mod chain;
mod policies;
mod report;

use anyhow::Result;
use clap::Subcommand;

use crate::output::Formats;

#[derive(Subcommand)]
pub enum StudyCommand {
    /// Three ways to place a CDN's caches as its users move (figure 2a)
    Cdn {
        #[command(flatten)]
        options: cdn::CdnOptions,
        #[command(flatten)]
        formats: Formats,
    },
    /// Three ways to keep a function chain under 50 ms (figure 2b)
    Chain {
        /// Draws the network and the traffic
        #[arg(long, value_name = "S", default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        formats: Formats,
    },
    /// Convergence and allocation ratio under each system policy (figures 2c and 2d)
    Policies {
        #[command(flatten)]
        options: policies::PolicyOptions,
        #[command(flatten)]
        formats: Formats,
    },
}

impl StudyCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Cdn { options, formats } => {
                formats.check(None, &options.inputs())?;
                cdn::run(&options)?.emit(&formats)
            }
            Self::Chain { seed, formats } => {
                formats.check(None, &[])?;
                chain::run(seed)?.emit(&formats)
            }
            Self::Policies { options, formats } => {
                formats.check(None, &[])?;
                policies::run(&options)?.emit(&formats)
            }
        }
    }
}
