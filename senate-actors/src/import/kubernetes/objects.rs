//! The objects that bear on placement, sorted by kind.

use std::{collections::BTreeMap, fmt, rc::Rc};

use anyhow::{Result, bail};
use serde_json::Value;

use super::{
    documents::Object, fields::Fields, known_keys, node::ClusterNode, pod::PodNeeds,
    selectors::LabelMap, workload::WorkloadSpec,
};
use crate::import::remarks::Remarks;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ObjectKey {
    pub(super) namespace: String,
    pub(super) kind: String,
    pub(super) name: String,
}

impl fmt::Display for ObjectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.namespace, self.name)
    }
}

pub(super) struct Pod {
    pub(super) key: ObjectKey,
    pub(super) owner: Option<ObjectKey>,
    pub(super) needs: Rc<PodNeeds>,
    /// The node whose room the pod has taken.
    pub(super) node: Option<String>,
    pub(super) is_terminating: bool,
}

pub(super) struct Workload {
    pub(super) key: ObjectKey,
    pub(super) owner: Option<ObjectKey>,
    pub(super) spec: WorkloadSpec,
}

/// Nodes, pods and workloads are each in the order of the files.
#[derive(Default)]
pub(super) struct Objects {
    pub(super) nodes: Vec<ClusterNode>,
    pub(super) pods: Vec<Pod>,
    pub(super) workloads: Vec<Workload>,
    pub(super) priority_classes: BTreeMap<String, i64>,
    pub(super) default_priority: Option<i64>,
    /// For each pod group, how many of its pods must run together; 0 if it is no gang.
    pub(super) quorums: BTreeMap<ObjectKey, usize>,
    /// Where each of the nodes, pods and workloads is in its list.
    positions: BTreeMap<ObjectKey, usize>,
}

fn nonempty_text(value: &Value) -> Option<&str> {
    value.as_str().filter(|text| !text.is_empty())
}

fn is_node_pod_or_workload(api_group: &str, kind: &str) -> bool {
    match kind {
        "Node" | "Pod" | "ReplicationController" => api_group.is_empty(),
        "Deployment" | "StatefulSet" | "ReplicaSet" | "DaemonSet" => {
            matches!(api_group, "" | "apps" | "extensions")
        }
        "Job" => matches!(api_group, "" | "batch"),
        _ => false,
    }
}

impl Objects {
    pub(super) fn add(&mut self, object: Object, remarks: &mut Remarks) -> Result<()> {
        let key = self.key_of(&object)?;
        let version = object.get("apiVersion").and_then(Value::as_str).unwrap_or("");
        let api_group = version.split_once('/').map_or("", |(group, _)| group).to_owned();
        let owner = format!("{} {}", key.kind, key.to_string().trim_start_matches('/'));
        let mut object = Fields::new(object, &owner);
        if is_node_pod_or_workload(&api_group, &key.kind) {
            return self.add_node_pod_or_workload(key, object, remarks);
        }
        match (api_group.as_str(), key.kind.as_str()) {
            ("scheduling.k8s.io", "PriorityClass") => {
                self.add_priority_class(key.name, &mut object, remarks)?;
            }
            (_, "PodGroup") => self.add_pod_group(key, &mut object)?,
            ("", "LimitRange" | "ResourceQuota") => {
                remarks.warn(&format!("{} is left out", key.kind), &key.to_string());
            }
            _ if object.mentions("containers") && key.kind != "CustomResourceDefinition" => {
                remarks.warn("these hold pods, but are of a kind that is left out", &owner);
            }
            _ => remarks.note("these kinds run no pods, and are passed over", &key.kind),
        }
        Ok(())
    }

    /// The key's name is empty if the object has none.
    fn key_of(&self, object: &Object) -> Result<ObjectKey> {
        let Some(kind) = object.get("kind").and_then(nonempty_text) else {
            bail!("an object has no kind")
        };
        let metadata = object.get("metadata").unwrap_or(&Value::Null);
        let name = if let Some(name) = nonempty_text(&metadata["name"]) {
            name.to_owned()
        } else if let Some(prefix) = nonempty_text(&metadata["generateName"]) {
            format!("{prefix}{}", self.positions.len())
        } else {
            String::new()
        };
        let namespace = match kind {
            "Node" => "",
            _ => nonempty_text(&metadata["namespace"]).unwrap_or("default"),
        };
        Ok(ObjectKey { namespace: namespace.into(), kind: kind.into(), name })
    }

    fn add_priority_class(
        &mut self,
        name: String,
        object: &mut Fields,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let value = object.take("value")?;
        self.priority_classes.insert(name, value);
        if object.flag("globalDefault")? {
            self.default_priority = Some(self.default_priority.unwrap_or(value).min(value));
        }
        if object.get("preemptionPolicy") == "Never" {
            remarks.warn("preemptionPolicy is left out", object.owner());
        }
        Ok(())
    }

    fn add_pod_group(&mut self, key: ObjectKey, object: &mut Fields) -> Result<()> {
        let mut spec = object.table("spec")?;
        let mut policy = spec.table("schedulingPolicy")?;
        let min_member = spec.count("minMember")?;
        let min_count = policy.table("gang")?.count("minCount")?;
        if let Some(quorum) = min_member.or(min_count) {
            self.quorums.insert(key, quorum);
        } else if policy.has("basic") {
            self.quorums.insert(key, 0);
        }
        Ok(())
    }

    fn add_node_pod_or_workload(
        &mut self,
        key: ObjectKey,
        mut object: Fields,
        remarks: &mut Remarks,
    ) -> Result<()> {
        if key.name.is_empty() {
            return Err(object.error("metadata.name", "it is missing, or is no text"));
        }
        let mut metadata = object.table("metadata")?;
        let labels = metadata.take("labels")?;
        metadata.warn_of_unknown(known_keys::METADATA, remarks);
        let earlier = self.positions.get(&key).copied();
        if earlier.is_some() {
            remarks.warn("these are given more than once, and the last counts", object.owner());
        }
        let position = match key.kind.as_str() {
            "Node" => {
                let node = ClusterNode::read(key.name.clone(), labels, &mut object, remarks)?;
                replace_or_push(&mut self.nodes, earlier, node)
            }
            "Pod" => {
                let pod = read_pod(&key, labels, &metadata, &mut object, remarks)?;
                replace_or_push(&mut self.pods, earlier, pod)
            }
            kind => {
                let mut spec =
                    WorkloadSpec::read(kind, &key.namespace, &key.name, &mut object, remarks)?;
                if metadata.has("deletionTimestamp") {
                    spec.replicas = Some(0);
                }
                let workload =
                    Workload { key: key.clone(), owner: owner_of(&key, &metadata), spec };
                replace_or_push(&mut self.workloads, earlier, workload)
            }
        };
        object.warn_of_unknown(&["apiVersion", "kind", "status"], remarks);
        self.positions.insert(key, position);
        Ok(())
    }

    pub(super) fn workload(&self, key: &ObjectKey) -> Option<&Workload> {
        self.workloads.get(*self.positions.get(key)?).filter(|workload| workload.key == *key)
    }

    pub(super) fn node_position(&self, name: &str) -> Option<usize> {
        let key = ObjectKey { namespace: String::new(), kind: "Node".into(), name: name.into() };
        self.positions.get(&key).copied()
    }

    /// The pod's highest owner that the files have or that a name gives away, or else the pod itself.
    pub(super) fn top_owner(&self, pod: &Pod) -> ObjectKey {
        let Some(owner) = &pod.owner else { return pod.key.clone() };
        if let Some(workload) = self.workload(owner) {
            return match &workload.owner {
                Some(higher) if self.workload(higher).is_some() => higher.clone(),
                _ => owner.clone(),
            };
        }
        // A Deployment names its ReplicaSets after itself and the hash of their template.
        if owner.kind == "ReplicaSet"
            && let Some(hash) = pod.needs.labels.get("pod-template-hash")
            && let Some(name) = owner.name.strip_suffix(&format!("-{hash}"))
        {
            let namespace = owner.namespace.clone();
            return ObjectKey { namespace, kind: "Deployment".into(), name: name.into() };
        }
        owner.clone()
    }
}

/// Gives the item's position.
fn replace_or_push<T>(list: &mut Vec<T>, position: Option<usize>, item: T) -> usize {
    match position {
        Some(position) => list[position] = item,
        None => list.push(item),
    }
    position.unwrap_or(list.len() - 1)
}

fn owner_of(key: &ObjectKey, metadata: &Fields) -> Option<ObjectKey> {
    let owners = metadata.get("ownerReferences").as_array()?;
    let owner = owners.iter().find(|owner| owner["controller"] == true).or(owners.first())?;
    Some(ObjectKey {
        namespace: key.namespace.clone(),
        kind: owner["kind"].as_str()?.into(),
        name: owner["name"].as_str()?.into(),
    })
}

fn read_pod(
    key: &ObjectKey,
    labels: LabelMap,
    metadata: &Fields,
    object: &mut Fields,
    remarks: &mut Remarks,
) -> Result<Pod> {
    let phase = object.table("status")?.text("phase")?;
    let has_ended = matches!(phase.as_deref(), Some("Succeeded" | "Failed"));
    let mut needs =
        PodNeeds::read(&key.namespace, labels, metadata, object.table("spec")?, remarks)?;
    // A pod with no phase is a manifest, and has yet to find out whether it fits the node that it names.
    let bound_to = if phase.is_some() { needs.nodes.name.take() } else { None };
    Ok(Pod {
        key: key.clone(),
        owner: owner_of(key, metadata),
        needs: Rc::new(needs),
        node: if has_ended { None } else { bound_to },
        is_terminating: has_ended || metadata.has("deletionTimestamp"),
    })
}
