//! `senate import`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;
use senate_core::internal::read_large_toml;

use crate::{
    flags::show_remarks,
    import::{Dragon, Kubernetes, Spreadsheets},
    output,
};

#[derive(Subcommand)]
pub enum ImportCommand {
    /// Manifests, and what `kubectl get nodes,pods -A -o yaml` or json prints. No cluster is contacted
    #[command(alias = "k8s")]
    Kubernetes(Kubernetes),
    /// A table of nodes and one of jobs, from a spreadsheet or a trace
    Csv(Spreadsheets),
    /// An instance of the DRAGON prototype. It has no bundles or utilities, so these are drawn
    Dragon(Dragon),
    /// A scenario in TOML, even one that is too large for the other commands
    Toml {
        /// Reading it takes about 45 times its size in memory
        file: PathBuf,
    },
}

impl ImportCommand {
    pub fn execute(self) -> Result<()> {
        let scenario = match self {
            Self::Kubernetes(files) => files.read()?,
            Self::Csv(files) => files.read()?,
            Self::Dragon(files) => files.read()?,
            Self::Toml { file } => read_large_toml(&file)?,
        };
        show_remarks(&scenario);
        output::to_stdout(&|out| scenario.write_json(out))
    }
}
