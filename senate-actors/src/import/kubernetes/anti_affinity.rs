//! Required anti-affinity. A scenario can hold it among the pods of one gang.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{
    gangs::Gang, matching::AntiAffinity, node::ClusterNode, pod::PodNeeds, selectors::LabelMap,
};
use crate::import::remarks::Remarks;

/// A domain is the nodes that share a value of one label. A node that lacks the label is a domain of its own.
pub(super) struct TopologyDomains {
    /// The number of each node's domain.
    pub(super) of_nodes: Vec<usize>,
    pub(super) count: usize,
}

impl TopologyDomains {
    pub(super) fn new(nodes: &[ClusterNode], label: &str) -> Self {
        let mut by_value = HashMap::new();
        let mut of_nodes = Vec::new();
        let mut count = 0;
        for node in nodes {
            let domain = match node.labels.get(label) {
                Some(value) => *by_value.entry(value).or_insert(count),
                None => count,
            };
            count = count.max(domain + 1);
            of_nodes.push(domain);
        }
        Self { of_nodes, count }
    }

    pub(super) fn are_single_nodes(&self) -> bool {
        self.count == self.of_nodes.len()
    }
}

fn pods(gang: &Gang) -> impl Iterator<Item = &PodNeeds> {
    gang.distinct_waiting().chain(gang.running.iter().map(|pod| &*pod.needs))
}

fn terms(gang: &Gang) -> BTreeSet<&AntiAffinity> {
    let mut terms = BTreeSet::new();
    for pod in pods(gang) {
        terms.extend(&pod.anti_affinity);
    }
    terms
}

/// What keeps the waiting pods of a gang apart, from each other and from those of its pods that run.
#[derive(Default)]
pub(super) struct Separation<'a> {
    /// No two waiting pods may share a value of these labels.
    pub(super) topology_keys: BTreeSet<&'a str>,
    /// Each is a label and a node's position. No waiting pod may have that node's value of the label.
    pub(super) occupied: BTreeSet<(&'a str, usize)>,
}

impl<'a> Separation<'a> {
    pub(super) fn within(gang: &'a Gang, remarks: &mut Remarks) -> Self {
        let mut separation = Self::default();
        for term in terms(gang) {
            if !term.covers_namespace(&gang.key.namespace) {
                continue;
            }
            let has_term = |pod: &PodNeeds| pod.anti_affinity.contains(term);
            let holders = gang.waiting.iter().filter(|pod| has_term(pod)).count();
            let selected = gang.waiting.iter().filter(|pod| term.selects(&pod.labels)).count();
            let all_have_term = holders == gang.waiting.len();
            let all_are_selected = selected == gang.waiting.len();
            if all_have_term && all_are_selected {
                separation.topology_keys.insert(&term.topology_key);
            } else if holders > 0 && selected > 0 {
                remarks.warn(
                    "required podAntiAffinity among only some of a workload's pods is left out",
                    &gang.key.to_string(),
                );
            }
            for running in &gang.running {
                let is_avoided = all_have_term && term.selects(&running.needs.labels);
                let repels = all_are_selected && has_term(&running.needs);
                if is_avoided || repels {
                    separation.occupied.insert((&term.topology_key, running.node));
                }
            }
        }
        separation
    }
}

/// A gang, with each different set of labels that its pods have.
struct GangLabels<'a> {
    gang: &'a Gang,
    labels: BTreeSet<&'a LabelMap>,
}

/// Warns of each term that bears on a waiting pod, and is about a pod of another gang.
pub(super) fn warn_across_gangs(gangs: &[Gang], remarks: &mut Remarks) {
    let mut by_namespace = BTreeMap::<&str, Vec<GangLabels<'_>>>::new();
    for gang in gangs {
        let mut labels = BTreeSet::new();
        for pod in pods(gang) {
            labels.insert(&pod.labels);
        }
        by_namespace.entry(&gang.key.namespace).or_default().push(GangLabels { gang, labels });
    }
    for gang in gangs {
        if terms(gang).into_iter().any(|term| selects_other_gang(term, gang, &by_namespace)) {
            remarks.warn(
                "required podAntiAffinity towards another workload's pods is left out",
                &gang.key.to_string(),
            );
        }
    }
}

fn selects_other_gang(
    term: &AntiAffinity,
    own: &Gang,
    by_namespace: &BTreeMap<&str, Vec<GangLabels<'_>>>,
) -> bool {
    for (namespace, others) in by_namespace {
        if !term.covers_namespace(namespace) {
            continue;
        }
        for other in others {
            let either_waits = !own.waiting.is_empty() || !other.gang.waiting.is_empty();
            if either_waits
                && !std::ptr::eq(own, other.gang)
                && other.labels.iter().any(|labels| term.selects(labels))
            {
                return true;
            }
        }
    }
    false
}
