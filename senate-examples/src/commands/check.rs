use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::{flags, output};

#[derive(Args)]
pub struct Check {
    /// A scenario file in JSON or TOML
    scenario: PathBuf,
}

impl Check {
    pub fn execute(self) -> Result<()> {
        let scenario = flags::load(Some(&self.scenario))?;
        let catalog = scenario.catalog();
        let counts = [
            ("orchestrators", scenario.tenants().len()),
            ("nodes", catalog.nodes().len()),
            ("functions", catalog.functions().len()),
            ("services", catalog.services().len()),
            ("resources", catalog.resources().len()),
            ("links", scenario.links().count()),
            ("timeline events", scenario.timeline().len()),
        ];
        let network =
            Some(("network links", catalog.links().len())).filter(|(_, count)| *count > 0);
        let counts: Vec<_> = counts
            .into_iter()
            .chain(network)
            .map(|(what, count)| format!("{what} {count}"))
            .collect();
        output::to_stdout(|out| writeln!(out, "valid: {}", counts.join(", ")))
    }
}
