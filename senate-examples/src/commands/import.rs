//! `senate import`.

use std::{
    io::{self, IsTerminal},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use senate_actors::import::{Dragon, Kubernetes, LargeToml, Remark, Source, Spreadsheets};

use crate::output;

#[derive(Subcommand)]
pub enum ImportCommand {
    /// Manifests, and what `kubectl get nodes,pods -A -o yaml` or json prints. No cluster is contacted
    #[command(alias = "k8s")]
    Kubernetes(KubernetesFlags),
    /// A table of nodes and one of jobs, from a spreadsheet or a trace
    Csv(CsvFlags),
    /// An instance of the DRAGON prototype. It has no bundles or utilities, so these are drawn
    Dragon(DragonFlags),
    /// A scenario in TOML, even one that is too large for the other commands
    Toml {
        /// Reading it takes about 45 times its size in memory
        file: PathBuf,
    },
}

impl ImportCommand {
    pub fn execute(self) -> Result<()> {
        let result = match self {
            Self::Kubernetes(flags) => flags.importer()?.read(),
            Self::Csv(flags) => flags.importer().read(),
            Self::Dragon(flags) => flags.importer().read(),
            Self::Toml { file } => LargeToml::new(file).read(),
        };
        match result {
            Ok(imported) => {
                show(imported.remarks());
                output::to_stdout(&|out| imported.scenario().write_json(out))
            }
            Err(error) => {
                // The remarks come before the error that they may explain.
                show(error.remarks());
                Err(error.into())
            }
        }
    }
}

fn show(remarks: &[Remark]) {
    for remark in remarks {
        let kind = if remark.is_warning() { "warning" } else { "note" };
        output::remark(kind, &remark.to_string());
    }
}

/// The path `-` stands for standard input.
fn source(path: PathBuf) -> Source {
    if path == Path::new("-") {
        Source::reader("standard input", io::stdin())
    } else {
        Source::file(path)
    }
}

#[derive(Args)]
pub struct KubernetesFlags {
    /// YAML or JSON; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Make each replica a tenant of its own, in place of seating all of a workload or none
    #[arg(long, alias = "split-replicas")]
    each_replica: bool,
    /// Place running pods anew, in place of leaving them their room
    #[arg(long)]
    reschedule: bool,
}

impl KubernetesFlags {
    fn importer(mut self) -> Result<Kubernetes> {
        if self.files.is_empty() {
            if io::stdin().is_terminal() {
                bail!(
                    "name some files, or pipe in what `kubectl get nodes,pods -A -o yaml` prints"
                );
            }
            self.files.push("-".into());
        }
        let importer = Kubernetes::new(self.files.into_iter().map(source)).name_flags(true);
        Ok(importer.each_replica(self.each_replica).reschedule(self.reschedule))
    }
}

#[derive(Args)]
pub struct CsvFlags {
    /// A row for each node; - is standard input
    #[arg(long, value_name = "FILE")]
    nodes: PathBuf,
    /// A row for each job. Columns of amounts that both files have are resources
    #[arg(long, value_name = "FILE")]
    jobs: PathBuf,
    /// Read the column HEADER as name, replicas, value, priority, at, lifetime, patience or a resource; repeatable
    #[arg(long, alias = "column", value_name = "FIELD=HEADER", value_parser = parse_map)]
    map: Vec<MapFlag>,
    /// Leave this column out; repeatable
    #[arg(long, value_name = "HEADER")]
    ignore: Vec<String>,
}

impl CsvFlags {
    fn importer(self) -> Spreadsheets {
        let mut importer = Spreadsheets::new(source(self.nodes), source(self.jobs));
        for MapFlag { field, header } in self.map {
            importer = importer.map(field, header);
        }
        for header in self.ignore {
            importer = importer.ignore(header);
        }
        importer.name_flags(true)
    }
}

#[derive(Clone)]
struct MapFlag {
    field: String,
    header: String,
}

fn parse_map(text: &str) -> Result<MapFlag, &'static str> {
    match text.split_once('=') {
        Some((field, header)) if !field.trim().is_empty() && !header.trim().is_empty() => {
            Ok(MapFlag { field: field.into(), header: header.into() })
        }
        _ => Err("expected a field and a header, such as lifetime=duration"),
    }
}

#[derive(Args)]
pub struct DragonFlags {
    /// The instance, such as rap_instance.json
    rap_file: PathBuf,
    /// Each orchestrator's neighbours, such as topology.json
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// Draws the bundles and utilities
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl DragonFlags {
    fn importer(self) -> Dragon {
        let importer = Dragon::new(Source::file(self.rap_file)).seed(self.seed);
        match self.topology {
            Some(path) => importer.topology(Source::file(path)),
            None => importer,
        }
    }
}
