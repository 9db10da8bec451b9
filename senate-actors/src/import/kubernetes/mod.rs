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

use anyhow::{Context, Result, bail};
use objects::Objects;
use senate_core::Scenario;

use super::{
    error::ImportError,
    imported::Imported,
    remarks::Remarks,
    source::{Source, SourceText},
};

/// As JSON, a dump of 50,000 pods can pass half of this.
const MAX_MIB: u64 = 1536;

/// Imports a Kubernetes cluster from manifests, and from what `kubectl get nodes,pods -A -o yaml` prints. It
/// needs the feature `import`.
///
/// Running pods keep their room. The pods of one workload that wait become one tenant, called `NAMESPACE/NAME`.
/// Each rule of placement that a scenario cannot hold gets a warning.
///
/// ```
/// use senate_actors::{
///     Senate, Settings,
///     import::{Kubernetes, Source},
/// };
///
/// let cluster = "
/// kind: Node
/// metadata: { name: birch }
/// status: { allocatable: { cpu: 4, pods: 110 } }
/// ---
/// kind: Deployment
/// metadata: { name: web }
/// spec:
///   replicas: 3
///   template:
///     spec: { containers: [{ resources: { requests: { cpu: 1500m } } }] }
/// ";
/// let imported = Kubernetes::new([Source::text("cluster", cluster)]).each_replica(true).read()?;
/// assert_eq!(Senate::run(imported.scenario(), &Settings::new())?.seated(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Kubernetes {
    sources: Vec<Source>,
    each_replica: bool,
    reschedule: bool,
    names_flags: bool,
}

impl Kubernetes {
    /// An import of these sources, in YAML or JSON. Of an object that is given twice, the last counts.
    pub fn new(sources: impl IntoIterator<Item = Source>) -> Self {
        let sources = sources.into_iter().collect();
        Self { sources, each_replica: false, reschedule: false, names_flags: false }
    }

    /// Sets whether each replica is a tenant of its own. By default all of a workload's pods are seated, or none.
    pub fn each_replica(self, each_replica: bool) -> Self {
        Self { each_replica, ..self }
    }

    /// Sets whether running pods are placed anew. By default they keep their room.
    pub fn reschedule(self, reschedule: bool) -> Self {
        Self { reschedule, ..self }
    }

    /// Sets whether messages name the flags of `senate import`, such as `--reschedule`. By default they name
    /// the methods of this type.
    pub fn name_flags(self, names_flags: bool) -> Self {
        Self { names_flags, ..self }
    }

    /// Reads the sources.
    ///
    /// # Errors
    ///
    /// It fails if a source cannot be read, is over 1.5 GiB, or holds anything but Kubernetes objects, or if a
    /// field that bears on placement has a value that it cannot have. It also fails if there is neither a node
    /// nor a pod that waits, or if the cluster is over a limit of scenarios, such as 64 kinds of resource.
    pub fn read(self) -> Result<Imported, ImportError> {
        let mut remarks = Remarks::new(self.names_flags);
        let result = self.scenario(&mut remarks);
        Imported::new(result, remarks)
    }

    fn scenario(self, remarks: &mut Remarks) -> Result<Scenario> {
        let mut objects = Objects::default();
        for source in self.sources {
            let SourceText { name, text } = source.read(MAX_MIB)?;
            documents::read(&text, &mut |object| objects.add(object, remarks)).context(name)?;
        }
        let gangs = gangs::gather(&mut objects, self.reschedule, remarks)?;
        let none_waits = gangs.iter().all(|gang| gang.waiting.is_empty());
        if objects.nodes.is_empty() {
            if none_waits {
                bail!("the files hold no node, and no pod or workload that needs one");
            }
            remarks.warn_in_general(
                "the files hold no node, so nobody can be seated: add what `kubectl get nodes -o yaml` prints",
            );
        } else if none_waits && !objects.pods.is_empty() {
            let option = remarks.option("--reschedule", "`reschedule(true)`");
            remarks.note_in_general(&format!(
                "no pod waits for a node, so there are no tenants: add manifests, or {option}"
            ));
        }
        tenants::scenario(&objects, &gangs, self.each_replica, remarks)
    }
}
