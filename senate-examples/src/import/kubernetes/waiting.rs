//! Counts each pod once: it takes room on its node, or waits with the others of its workload.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use anyhow::{Result, bail};
use senate_core::internal::MAX_TENANTS;

use super::{
    Remarks,
    objects::{Key, Objects, Pod},
    pod::Needs,
};

/// Pods that are seated all together, or not at all.
pub(super) struct Gang {
    pub(super) key: Key,
    pub(super) waiting: Vec<Rc<Needs>>,
    /// Those that already have a node, by its position.
    pub(super) running: Vec<(usize, Rc<Needs>)>,
}

#[derive(Default)]
struct Gangs {
    list: Vec<Gang>,
    positions: BTreeMap<Key, usize>,
}

impl Gangs {
    /// That of the pod's group or, if it has none, of its workload.
    fn of(&mut self, member: &Key, needs: &Needs) -> &mut Gang {
        let group = needs.group.clone().map(|name| Key {
            namespace: member.namespace.clone(),
            kind: "PodGroup".into(),
            name,
        });
        let position = *self
            .positions
            .entry(group.unwrap_or_else(|| member.clone()))
            .or_insert_with_key(|key| {
                self.list.push(Gang { key: key.clone(), waiting: Vec::new(), running: Vec::new() });
                self.list.len() - 1
            });
        &mut self.list[position]
    }
}

impl Objects {
    /// The highest owner that the files have or that its name gives away, or else the pod itself.
    fn member_of(&self, pod: &Pod) -> Key {
        let Some(owner) = &pod.owner else { return pod.key.clone() };
        if let Some(workload) = self.workload(owner) {
            return workload
                .owner
                .as_ref()
                .filter(|it| self.workload(it).is_some())
                .unwrap_or(owner)
                .clone();
        }
        let hash = pod.needs.labels.get("pod-template-hash").filter(|_| owner.kind == "ReplicaSet");
        match hash.and_then(|hash| owner.name.strip_suffix(hash)?.strip_suffix('-')) {
            Some(name) => Key { kind: "Deployment".into(), name: name.into(), ..owner.clone() },
            None => owner.clone(),
        }
    }
}

/// It takes what runs, and what DaemonSets will run, out of the nodes' room.
pub(super) fn gangs(
    objects: &mut Objects,
    reschedule: bool,
    remarks: &mut Remarks,
) -> Result<Vec<Gang>> {
    let (mut gangs, mut pods_of) = (Gangs::default(), BTreeMap::<_, usize>::new());
    let (mut daemons, mut taken) = (BTreeSet::new(), Vec::new());
    for pod in &objects.pods {
        let member = objects.member_of(pod);
        // These exist for their node, so they neither move nor wait for one another.
        let is_of_node = ["DaemonSet", "Node"].contains(&&*member.kind);
        let bound = pod.node.as_ref().filter(|_| !reschedule || is_of_node);
        let node = bound.and_then(|name| objects.node_position(name));
        taken.extend(node.map(|node| (node, pod.needs.clone())));
        daemons.extend(node.filter(|_| is_of_node).map(|node| (member.clone(), node)));
        if pod.is_terminating {
            continue;
        }
        *pods_of.entry(member.clone()).or_default() += 1;
        match (bound, node) {
            (_, Some(node)) => {
                gangs.of(&member, &pod.needs).running.push((node, pod.needs.clone()))
            }
            (None, _) if !is_of_node => {
                gangs.of(&member, &pod.needs).waiting.push(pod.needs.clone())
            }
            (None, _) if objects.workload(&member).is_some() => {}
            (Some(_), _) if is_of_node => remarks.warn(
                "these pods belong to a node that the files lack, and are left out",
                pod.key.to_string(),
            ),
            _ => {
                if bound.is_some() {
                    remarks.warn("these pods run on a node that the files lack, so they find no place without --reschedule", pod.key.to_string());
                }
                let mut needs = Needs { group: None, ..Needs::clone(&pod.needs) };
                needs.nodes.name = needs.nodes.name.or(bound.cloned());
                gangs.of(&pod.key, &needs).waiting.push(needs.into());
            }
        }
    }
    let mut total = 0;
    for workload in objects
        .workloads
        .iter()
        .filter(|it| it.owner.as_ref().is_none_or(|owner| objects.workload(owner).is_none()))
    {
        let (key, template) = (&workload.key, &workload.template);
        if let Some(replicas) = workload.replicas {
            let missing = replicas.saturating_sub(pods_of.get(key).copied().unwrap_or(0));
            total += missing;
            if total > MAX_TENANTS {
                bail!(
                    "with {} {key}, there are over {MAX_TENANTS} pods, which is the limit",
                    key.kind
                );
            }
            gangs.of(key, template).waiting.extend(std::iter::repeat_n(template.clone(), missing));
            continue;
        }
        template
            .left_out
            .iter()
            .for_each(|rule| remarks.warn(format!("{rule} is left out"), key.to_string()));
        let nodes = objects.nodes.iter().enumerate().filter(|(at, node)| {
            template.nodes.allow(node) && !daemons.contains(&(key.clone(), *at))
        });
        for (at, node) in nodes {
            if node.could_hold(&template.requests) {
                taken.push((at, template.clone()));
            } else {
                remarks.warn(format!("the DaemonSet {key} would not fit these nodes even if they were empty, and takes no room there"), &node.name);
            }
        }
    }
    taken.into_iter().for_each(|(node, needs)| objects.nodes[node].give(&needs.requests, remarks));
    Ok(gangs.list)
}
