//! A Kubernetes cluster: its nodes less what runs on them, and a tenant for each workload that waits.

mod anti_affinity;
mod documents;
mod fields;
mod gangs;
mod known_keys;
mod matching;
mod node;
mod objects;
mod pod;
mod requests;
mod selectors;
mod tenants;
mod utilities;
mod workload;

use std::{io::IsTerminal, path::PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use objects::Objects;
use senate_actors::Scenario;

use super::{input::Input, remarks::Remarks};

/// As JSON, a dump of 50,000 pods can pass half of this.
const MAX_MIB: u64 = 1536;

#[derive(Args)]
pub struct Kubernetes {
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

impl Kubernetes {
    pub fn read(mut self) -> Result<Scenario> {
        if self.files.is_empty() {
            if std::io::stdin().is_terminal() {
                bail!(
                    "name some files, or pipe in what `kubectl get nodes,pods -A -o yaml` prints"
                );
            }
            self.files.push("-".into());
        }
        let mut objects = Objects::default();
        let mut remarks = Remarks::default();
        for path in &self.files {
            let Input { name, text } = Input::read(path, MAX_MIB)?;
            documents::read(&text, &mut |object| objects.add(object, &mut remarks))
                .context(name)?;
        }
        let gangs = gangs::gather(&mut objects, self.reschedule, &mut remarks)?;
        let none_waits = gangs.iter().all(|gang| gang.waiting.is_empty());
        if objects.nodes.is_empty() {
            if none_waits {
                bail!("the files hold no node, and no pod or workload that needs one");
            }
            remarks.warn(
                "the files hold no node, so nobody can be seated",
                "add what `kubectl get nodes -o yaml` prints",
            );
        } else if none_waits && !objects.pods.is_empty() {
            remarks.note(
                "no pod waits for a node, so there are no tenants",
                "add manifests, or --reschedule",
            );
        }
        tenants::scenario(&objects, &gangs, self.each_replica, &mut remarks)
    }
}
