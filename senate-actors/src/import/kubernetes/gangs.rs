//! Counts each pod once: it takes room on its node, or waits with the others of its workload.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use anyhow::{Result, bail};
use senate_core::internal::MAX_IMPORTED_TENANTS;

use super::{
    objects::{ObjectKey, Objects, Pod, Workload},
    pod::PodNeeds,
};
use crate::import::remarks::Remarks;

/// Pods that are seated all together, or not at all.
pub(super) struct Gang {
    pub(super) key: ObjectKey,
    pub(super) waiting: Vec<Rc<PodNeeds>>,
    pub(super) running: Vec<BoundPod>,
}

impl Gang {
    /// The waiting pods, with one standing for all the replicas of a template.
    pub(super) fn distinct_waiting(&self) -> impl Iterator<Item = &PodNeeds> {
        self.waiting.chunk_by(Rc::ptr_eq).map(|replicas| &*replicas[0])
    }
}

/// A pod that has a node.
pub(super) struct BoundPod {
    /// The node's position in `Objects::nodes`.
    pub(super) node: usize,
    pub(super) needs: Rc<PodNeeds>,
}

/// Sorts the pods into gangs. It also takes what runs, and what DaemonSets will run, out of the nodes' room.
pub(super) fn gather(
    objects: &mut Objects,
    reschedule: bool,
    remarks: &mut Remarks,
) -> Result<Vec<Gang>> {
    let mut census = PodCensus::default();
    for pod in &objects.pods {
        census.add_pod(pod, objects, reschedule, remarks);
    }
    for workload in &objects.workloads {
        let is_owned = workload.owner.as_ref().is_some_and(|key| objects.workload(key).is_some());
        if is_owned {
            continue;
        }
        match workload.spec.replicas {
            Some(replicas) => census.add_missing_replicas(workload, replicas)?,
            None => census.add_missing_daemons(workload, objects, remarks),
        }
    }
    for pod in census.taking_room {
        objects.nodes[pod.node].take_room(&pod.needs.requests, remarks);
    }
    Ok(census.gangs)
}

#[derive(Default)]
struct PodCensus {
    gangs: Vec<Gang>,
    gang_positions: BTreeMap<ObjectKey, usize>,
    /// For each owner, how many of its pods the files have.
    pod_counts: BTreeMap<ObjectKey, usize>,
    /// Each DaemonSet, with each node on which it has a pod already.
    daemons: BTreeSet<(ObjectKey, usize)>,
    taking_room: Vec<BoundPod>,
    /// How many pods the workloads want beyond those in the files.
    missing_replicas: usize,
}

impl PodCensus {
    /// The gang of the pod's group or, if it has none, of its owner.
    fn gang(&mut self, owner: &ObjectKey, needs: &PodNeeds) -> &mut Gang {
        let key = match &needs.group {
            Some(group) => ObjectKey {
                namespace: owner.namespace.clone(),
                kind: "PodGroup".into(),
                name: group.clone(),
            },
            None => owner.clone(),
        };
        if let Some(&position) = self.gang_positions.get(&key) {
            return &mut self.gangs[position];
        }
        let position = self.gangs.len();
        self.gang_positions.insert(key.clone(), position);
        self.gangs.push(Gang { key, waiting: Vec::new(), running: Vec::new() });
        &mut self.gangs[position]
    }

    fn add_pod(&mut self, pod: &Pod, objects: &Objects, reschedule: bool, remarks: &mut Remarks) {
        let owner = objects.top_owner(pod);
        // Such pods exist for their node, so they neither move nor wait for one another.
        let belongs_to_node = owner.kind == "DaemonSet" || owner.kind == "Node";
        let stays = belongs_to_node || !reschedule;
        let node_name = if stays { pod.node.as_ref() } else { None };
        let node = node_name.and_then(|name| objects.node_position(name));
        if let Some(node) = node {
            self.taking_room.push(BoundPod { node, needs: pod.needs.clone() });
            if belongs_to_node {
                self.daemons.insert((owner.clone(), node));
            }
        }
        if pod.is_terminating {
            return;
        }
        *self.pod_counts.entry(owner.clone()).or_default() += 1;

        if let Some(node) = node {
            self.gang(&owner, &pod.needs).running.push(BoundPod { node, needs: pod.needs.clone() });
        } else if let Some(unknown_node) = node_name {
            if belongs_to_node {
                let text = "these pods belong to a node that the files lack, and are left out";
                remarks.warn(text, &pod.key.to_string());
            } else {
                let option = remarks.option("--reschedule", "`reschedule(true)`");
                let text = format!(
                    "these pods run on a node that the files lack, so they find no place without {option}"
                );
                remarks.warn(&text, &pod.key.to_string());
                self.add_lone_pod(pod, Some(unknown_node));
            }
        } else if !belongs_to_node {
            self.gang(&owner, &pod.needs).waiting.push(pod.needs.clone());
        } else if objects.workload(&owner).is_none() {
            // If the files had its DaemonSet, that would take the room for it.
            self.add_lone_pod(pod, None);
        }
    }

    /// Lets a pod wait apart from its workload and its group.
    fn add_lone_pod(&mut self, pod: &Pod, bound_to: Option<&String>) {
        let mut needs = PodNeeds::clone(&pod.needs);
        needs.group = None;
        if needs.nodes.name.is_none() {
            needs.nodes.name = bound_to.cloned();
        }
        self.gang(&pod.key, &needs).waiting.push(Rc::new(needs));
    }

    fn add_missing_replicas(&mut self, workload: &Workload, replicas: usize) -> Result<()> {
        let key = &workload.key;
        let missing = replicas.saturating_sub(self.pod_counts.get(key).copied().unwrap_or(0));
        self.missing_replicas += missing;
        if self.missing_replicas > MAX_IMPORTED_TENANTS {
            bail!(
                "with {} {key}, there are over {MAX_IMPORTED_TENANTS} pods, which is the limit",
                key.kind
            );
        }
        let template = &workload.spec.template;
        self.gang(key, template).waiting.extend(std::iter::repeat_n(template.clone(), missing));
        Ok(())
    }

    fn add_missing_daemons(
        &mut self,
        daemon_set: &Workload,
        objects: &Objects,
        remarks: &mut Remarks,
    ) {
        let key = &daemon_set.key;
        let template = &daemon_set.spec.template;
        for rule in &template.left_out {
            remarks.warn(&format!("{rule} is left out"), &key.to_string());
        }
        for (position, node) in objects.nodes.iter().enumerate() {
            if !template.nodes.allow(node) || self.daemons.contains(&(key.clone(), position)) {
                continue;
            }
            if node.could_hold(&template.requests) {
                self.taking_room.push(BoundPod { node: position, needs: template.clone() });
            } else {
                let text = format!(
                    "the DaemonSet {key} would not fit these nodes even if they were empty, and takes no room there"
                );
                remarks.warn(&text, &node.name);
            }
        }
    }
}
