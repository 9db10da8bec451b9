//! `senate status`.

use std::time::Duration;

use anyhow::Result;
use clap::Args;

use crate::{
    flags::{self, ServerFlags},
    output,
};

#[derive(Args)]
pub struct StatusCommand {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Seconds to wait until the senate is running and has settled
    #[arg(long, value_name = "S", value_parser = flags::parse_seconds, default_value = "3")]
    wait: Duration,
    #[command(flatten)]
    server: ServerFlags,
}

impl StatusCommand {
    pub fn execute(self) -> Result<()> {
        output::print_status(&self.server.cluster().status(self.wait)?, self.json)
    }
}
