//! `senate check`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::{flags, output};

#[derive(Args)]
pub struct CheckCommand {
    /// A scenario file in JSON or TOML
    scenario: PathBuf,
}

impl CheckCommand {
    pub fn execute(self) -> Result<()> {
        let scenario = flags::load_scenario(Some(&self.scenario))?;
        let catalog = scenario.catalog();
        let mut counts = vec![
            format!("orchestrators {}", scenario.tenants().len()),
            format!("nodes {}", catalog.nodes().len()),
            format!("functions {}", catalog.functions().len()),
            format!("services {}", catalog.services().len()),
            format!("resources {}", catalog.resources().len()),
            format!("links {}", scenario.links().count()),
            format!("timeline events {}", scenario.timeline().len()),
        ];
        if catalog.links().len() > 0 {
            counts.push(format!("network links {}", catalog.links().len()));
        }
        output::print(&format!("valid: {}\n", counts.join(", ")))
    }
}
