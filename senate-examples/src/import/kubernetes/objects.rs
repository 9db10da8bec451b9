//! The objects that bear on placement, sorted by kind.

use std::{collections::BTreeMap, fmt, rc::Rc};

use anyhow::{Context, Result};
use k8s_openapi::{
    api::{apps::v1 as apps, batch::v1::JobSpec, core::v1 as core},
    apimachinery::pkg::apis::meta::v1::ObjectMeta,
};
use serde_json::Value;

use super::{
    Remarks,
    documents::Object,
    fields::Fields,
    matching::{Labels, Tolerance},
    node::Node,
    pod::Needs,
};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) namespace: String,
    pub(super) kind: String,
    pub(super) name: String,
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.namespace, self.name)
    }
}

pub(super) struct Pod {
    pub(super) key: Key,
    pub(super) owner: Option<Key>,
    pub(super) needs: Rc<Needs>,
    /// The node whose room it has taken.
    pub(super) node: Option<String>,
    pub(super) is_terminating: bool,
}

pub(super) struct Workload {
    pub(super) key: Key,
    pub(super) owner: Option<Key>,
    pub(super) template: Rc<Needs>,
    /// A DaemonSet has none.
    pub(super) replicas: Option<usize>,
}

#[derive(Default)]
pub(super) struct Objects {
    /// Each in the order of the files.
    pub(super) nodes: Vec<Node>,
    pub(super) pods: Vec<Pod>,
    pub(super) workloads: Vec<Workload>,
    pub(super) priority_classes: BTreeMap<String, i64>,
    pub(super) default_priority: Option<i64>,
    /// For each pod group, how many of its pods must run together; 0 if it is no gang.
    pub(super) quorums: BTreeMap<Key, usize>,
    /// Where each of the nodes, pods and workloads is in its list.
    pub(super) positions: BTreeMap<Key, usize>,
}

impl Objects {
    pub(super) fn add(&mut self, object: Object, remarks: &mut Remarks) -> Result<()> {
        let text = |key| object.get(key).and_then(Value::as_str);
        let kind =
            text("kind").filter(|it| !it.is_empty()).context("an object has no kind")?.to_owned();
        let group = text("apiVersion")
            .and_then(|version| version.split_once('/'))
            .map_or("", |it| it.0)
            .to_owned();
        let of_metadata = |key| object.get("metadata")?[key].as_str().filter(|it| !it.is_empty());
        let name = of_metadata("name")
            .map(String::from)
            .or(of_metadata("generateName").map(|it| format!("{it}{}", self.positions.len())));
        let namespace =
            if kind == "Node" { "" } else { of_metadata("namespace").unwrap_or("default") }
                .to_owned();
        let key = Key { namespace, kind, name: name.clone().unwrap_or_default() };
        let mut object = Fields::new(
            object,
            format!("{} {}", key.kind, key.to_string().trim_start_matches('/')),
        );
        let named = |object: &Fields| {
            name.as_ref()
                .map(drop)
                .ok_or_else(|| object.error("metadata.name", "it is missing, or is no text"))
        };
        match (&*group, &*key.kind) {
            ("", "Node" | "Pod" | "ReplicationController")
            | (
                "" | "apps" | "extensions",
                "Deployment" | "StatefulSet" | "ReplicaSet" | "DaemonSet",
            )
            | ("" | "batch", "Job") => {
                named(&object).and_then(|()| self.add_placed(key, object, remarks))?
            }
            ("scheduling.k8s.io", "PriorityClass") => {
                let value = object.take("value", remarks)?;
                self.priority_classes.insert(key.name, value);
                if object.flag("globalDefault")? {
                    self.default_priority =
                        Some(self.default_priority.map_or(value, |other| other.min(value)));
                }
                if object.get("preemptionPolicy") == "Never" {
                    remarks.warn("preemptionPolicy is left out", &object.owner);
                }
            }
            (_, "PodGroup") => {
                let mut spec = object.table("spec")?;
                let mut policy = spec.table("schedulingPolicy")?;
                let quorum =
                    spec.count("minMember")?.or(policy.table("gang")?.count("minCount")?);
                self.quorums.extend(
                    quorum.or(policy.has("basic").then_some(0)).map(|quorum| (key, quorum)),
                );
            }
            ("", "LimitRange" | "ResourceQuota") => {
                remarks.warn(format!("{} is left out", key.kind), key.to_string())
            }
            _ if object.mentions("containers") && key.kind != "CustomResourceDefinition" => {
                remarks.warn("these hold pods, but are of a kind that is left out", object.owner)
            }
            _ => remarks.note("these kinds run no pods, and are passed over", key.kind),
        }
        Ok(())
    }

    fn add_placed(&mut self, key: Key, mut object: Fields, remarks: &mut Remarks) -> Result<()> {
        let mut metadata = object.table("metadata")?;
        let (labels, owner) = (metadata.take("labels", remarks)?, owner_of(&key, &metadata));
        metadata.check_keys::<ObjectMeta>(remarks);
        let known = self.positions.get(&key).copied();
        if known.is_some() {
            remarks.warn("these are given more than once, and the last counts", &object.owner);
        }
        let position = match &*key.kind {
            "Node" => put(
                &mut self.nodes,
                known,
                Node::read(key.name.clone(), labels, &mut object, remarks)?,
            ),
            "Pod" => {
                let phase = object.table("status")?.text("phase")?;
                let mut needs =
                    Needs::read(&key.namespace, labels, &metadata, object.table("spec")?, remarks)?;
                // One with no phase is a manifest, and has yet to find out whether it fits.
                let mut node = needs.nodes.name.take_if(|_| phase.is_some());
                let has_ended = matches!(phase.as_deref(), Some("Succeeded" | "Failed"));
                node.take_if(|_| has_ended);
                let is_terminating = has_ended || metadata.has("deletionTimestamp");
                put(
                    &mut self.pods,
                    known,
                    Pod { key: key.clone(), owner, needs: needs.into(), node, is_terminating },
                )
            }
            _ => {
                let (template, replicas) = read_workload(&key, &mut object, remarks)?;
                let replicas = if metadata.has("deletionTimestamp") { Some(0) } else { replicas };
                put(
                    &mut self.workloads,
                    known,
                    Workload { key: key.clone(), owner, template: template.into(), replicas },
                )
            }
        };
        object.check_keys_among(&["apiVersion", "kind", "status"], remarks);
        self.positions.insert(key, position);
        Ok(())
    }

    pub(super) fn workload(&self, key: &Key) -> Option<&Workload> {
        self.workloads.get(*self.positions.get(key)?).filter(|workload| workload.key == *key)
    }

    pub(super) fn node_position(&self, name: &str) -> Option<usize> {
        self.positions
            .get(&Key { namespace: String::new(), kind: "Node".into(), name: name.into() })
            .copied()
    }
}

fn put<T>(list: &mut Vec<T>, position: Option<usize>, item: T) -> usize {
    match position {
        Some(position) => list[position] = item,
        None => list.push(item),
    }
    position.unwrap_or(list.len() - 1)
}

fn owner_of(key: &Key, metadata: &Fields) -> Option<Key> {
    let owners = metadata.get("ownerReferences").as_array()?;
    let owner = owners.iter().find(|owner| owner["controller"] == true).or(owners.first())?;
    let [kind, name] = ["kind", "name"].map(|field| owner[field].as_str().map(String::from));
    Some(Key { namespace: key.namespace.clone(), kind: kind?, name: name? })
}

/// Its template, and how many pods it wants at a time.
fn read_workload(
    key: &Key,
    object: &mut Fields,
    remarks: &mut Remarks,
) -> Result<(Needs, Option<usize>)> {
    let mut spec = object.table("spec")?;
    let mut template = spec.table("template")?;
    let (mut metadata, pod) = (template.table("metadata")?, template.table("spec")?);
    let (mut labels, has_host_network): (Labels, _) =
        (metadata.take("labels", remarks)?, *pod.get("hostNetwork") == true);
    if key.kind == "Job" {
        labels.extend(
            ["job-name", "batch.kubernetes.io/job-name"]
                .map(|label| (label.into(), key.name.clone())),
        );
    }
    let mut needs = Needs::read(&key.namespace, labels, &metadata, pod, remarks)?;
    template.check_keys::<core::PodTemplateSpec>(remarks);
    needs
        .left_out
        .extend(spec.has("volumeClaimTemplates").then_some("the topology of volumeClaimTemplates"));
    match &*key.kind {
        "Deployment" => spec.check_keys::<apps::DeploymentSpec>(remarks),
        "StatefulSet" => spec.check_keys::<apps::StatefulSetSpec>(remarks),
        "DaemonSet" => spec.check_keys::<apps::DaemonSetSpec>(remarks),
        "Job" => spec.check_keys::<JobSpec>(remarks),
        _ => spec.check_keys::<apps::ReplicaSetSpec>(remarks),
    }
    let replicas = match &*key.kind {
        "DaemonSet" => {
            needs.nodes.tolerances.extend(daemon_tolerances(has_host_network));
            None
        }
        "Job" if spec.flag("suspend")? => {
            remarks.warn("these jobs are suspended, and are left out", key.to_string());
            Some(0)
        }
        "Job" => Some(pods_of_job(&mut spec, &mut object.table("status")?)?),
        _ => Some(spec.count("replicas")?.unwrap_or(1)),
    };
    Ok((needs, replicas))
}

fn pods_of_job(spec: &mut Fields, status: &mut Fields) -> Result<usize> {
    let is_over = |it: &Fields| {
        it.get("status") == "True"
            && ["Complete", "Failed", "SuccessCriteriaMet", "FailureTarget"]
                .iter()
                .any(|end| it.get("type") == end)
    };
    let (parallelism, done) =
        (spec.count("parallelism")?.unwrap_or(1), status.count("succeeded")?.unwrap_or(0));
    Ok(match spec.count("completions")? {
        _ if status.tables("conditions")?.iter().any(is_over) => 0,
        Some(completions) => parallelism.min(completions.saturating_sub(done)),
        // A queue of work starts no more pods once one has succeeded.
        None if done > 0 => 0,
        None => parallelism,
    })
}

/// Those that the controller adds to each of a DaemonSet's pods.
fn daemon_tolerances(has_host_network: bool) -> impl Iterator<Item = Tolerance> {
    let evicting = ["not-ready", "unreachable"].map(|key| (key, "NoExecute"));
    let repelling = ["disk-pressure", "memory-pressure", "pid-pressure", "unschedulable"]
        .into_iter()
        .chain(has_host_network.then_some("network-unavailable"));
    let all = evicting.into_iter().chain(repelling.map(|key| (key, "NoSchedule")));
    all.map(|(key, effect)| Tolerance::of_any_value(format!("node.kubernetes.io/{key}"), effect))
}
