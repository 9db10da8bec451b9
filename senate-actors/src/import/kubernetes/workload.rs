//! What a Deployment, a Job or another workload asks for.

use std::rc::Rc;

use anyhow::Result;

use super::{fields::Fields, known_keys, matching::Toleration, pod::PodNeeds, selectors::LabelMap};
use crate::import::remarks::Remarks;

pub(super) struct WorkloadSpec {
    pub(super) template: Rc<PodNeeds>,
    /// How many pods it wants at a time. A DaemonSet has no such number.
    pub(super) replicas: Option<usize>,
}

impl WorkloadSpec {
    pub(super) fn read(
        kind: &str,
        namespace: &str,
        name: &str,
        object: &mut Fields,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut spec = object.table("spec")?;
        let mut template = spec.table("template")?;
        let mut metadata = template.table("metadata")?;
        let pod_spec = template.table("spec")?;
        let has_host_network = *pod_spec.get("hostNetwork") == true;
        let mut labels: LabelMap = metadata.take("labels")?;
        if kind == "Job" {
            labels.insert("job-name".into(), name.into());
            labels.insert("batch.kubernetes.io/job-name".into(), name.into());
        }
        let mut needs = PodNeeds::read(namespace, labels, &metadata, pod_spec, remarks)?;
        template.warn_of_unknown(&[], remarks);
        if spec.has("volumeClaimTemplates") {
            needs.left_out.push("the topology of volumeClaimTemplates");
        }
        let known = match kind {
            "Deployment" => known_keys::DEPLOYMENT_SPEC,
            "StatefulSet" => known_keys::STATEFUL_SET_SPEC,
            "DaemonSet" => known_keys::DAEMON_SET_SPEC,
            "Job" => known_keys::JOB_SPEC,
            _ => known_keys::REPLICA_SET_SPEC,
        };
        spec.warn_of_unknown(known, remarks);
        let replicas = if kind == "DaemonSet" {
            add_daemon_tolerations(&mut needs.nodes.tolerations, has_host_network);
            None
        } else if kind != "Job" {
            Some(spec.count("replicas")?.unwrap_or(1))
        } else if spec.flag("suspend")? {
            let job = format!("{namespace}/{name}");
            remarks.warn("these jobs are suspended, and are left out", &job);
            Some(0)
        } else {
            Some(pods_of_job(&mut spec, &mut object.table("status")?)?)
        };
        Ok(Self { template: Rc::new(needs), replicas })
    }
}

fn says_job_is_over(condition: &Fields) -> bool {
    const ENDS: [&str; 4] = ["Complete", "Failed", "SuccessCriteriaMet", "FailureTarget"];
    condition.get("status") == "True" && ENDS.iter().any(|end| condition.get("type") == end)
}

fn pods_of_job(spec: &mut Fields, status: &mut Fields) -> Result<usize> {
    let parallelism = spec.count("parallelism")?.unwrap_or(1);
    let succeeded = status.count("succeeded")?.unwrap_or(0);
    let completions = spec.count("completions")?;
    if status.tables("conditions")?.iter().any(says_job_is_over) {
        return Ok(0);
    }
    Ok(match completions {
        Some(completions) => parallelism.min(completions.saturating_sub(succeeded)),
        // A queue of work starts no more pods once one has succeeded.
        None if succeeded > 0 => 0,
        None => parallelism,
    })
}

/// The controller adds these to each of a DaemonSet's pods.
fn add_daemon_tolerations(tolerations: &mut Vec<Toleration>, has_host_network: bool) {
    let mut tolerate = |key: &str, effect: &str| {
        tolerations.push(Toleration::of_any_value(format!("node.kubernetes.io/{key}"), effect));
    };
    for key in ["not-ready", "unreachable"] {
        tolerate(key, "NoExecute");
    }
    for key in ["disk-pressure", "memory-pressure", "pid-pressure", "unschedulable"] {
        tolerate(key, "NoSchedule");
    }
    if has_host_network {
        tolerate("network-unavailable", "NoSchedule");
    }
}
