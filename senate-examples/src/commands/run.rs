use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use senate_actors::Senate;

use crate::{
    flags::Setup,
    output::{self, Trace},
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
    #[command(flatten)]
    setup: Setup,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        output::check_outputs(self.html.iter().chain(&self.trace), &self.setup.inputs())?;
        let (scenario, settings) = self.setup.load()?;
        let outcome = Trace::record(self.trace.as_deref(), settings, |settings| {
            Ok(Senate::run(&scenario, &settings)?)
        })?;
        if self.json {
            output::print_json(&outcome)?;
        } else {
            output::to_stdout(|out| out.write_all(output::run_text(&outcome).as_bytes()))?;
        }
        self.html.iter().try_for_each(|path| {
            output::run_page(&self.setup.title(), &scenario, &outcome)?.save(path)
        })
    }
}
