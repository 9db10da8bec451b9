//! Required anti-affinity. A scenario can hold it among the pods of one gang.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Remarks,
    matching::{Apart, Labels},
    node::Node,
    pod::Needs,
    waiting::Gang,
};

/// The nodes that share a value of one label. A node that lacks it is a domain of its own.
pub(super) struct Domains {
    pub(super) of_nodes: Vec<usize>,
    pub(super) count: usize,
}

impl Domains {
    pub(super) fn new(nodes: &[Node], key: &str) -> Self {
        let mut known = BTreeMap::new();
        let domain = |(at, node): (usize, &'_ Node)| {
            let next = known.len();
            *known.entry(node.labels.get(key).cloned().ok_or(at)).or_insert(next)
        };
        Self { of_nodes: nodes.iter().enumerate().map(domain).collect(), count: known.len() }
    }

    pub(super) fn are_single_nodes(&self) -> bool {
        self.count == self.of_nodes.len()
    }
}

fn pods(gang: &Gang) -> impl Iterator<Item = &Needs> {
    gang.waiting
        .chunk_by(std::rc::Rc::ptr_eq)
        .map(|same| &*same[0])
        .chain(gang.running.iter().map(|(_, needs)| &**needs))
}

fn terms(gang: &Gang) -> BTreeSet<&Apart> {
    pods(gang).flat_map(|needs| &needs.apart).collect()
}

/// What keeps the waiting pods of a gang apart, from each other and from those of it that run.
#[derive(Default)]
pub(super) struct Spacing<'a> {
    /// No two of them may share a value of these labels.
    pub(super) keys: BTreeSet<&'a str>,
    /// Nor may they join these nodes in one.
    pub(super) taken: BTreeSet<(&'a str, usize)>,
}

pub(super) fn spacing<'a>(gang: &'a Gang, remarks: &mut Remarks) -> Spacing<'a> {
    let mut spacing = Spacing::default();
    for term in terms(gang).into_iter().filter(|term| term.covers_namespace(&gang.key.namespace)) {
        let (has, selects) = (
            |needs: &Needs| needs.apart.contains(term),
            |needs: &Needs| term.selects(&needs.labels),
        );
        let [holders, selected] = [&has as &dyn Fn(&Needs) -> bool, &selects]
            .map(|is| gang.waiting.iter().filter(|it| is(it)).count());
        let all = gang.waiting.len();
        if holders == all && selected == all {
            spacing.keys.insert(&term.topology_key);
        } else if holders > 0 && selected > 0 {
            remarks.warn(
                "required podAntiAffinity among only some of a workload's pods is left out",
                gang.key.to_string(),
            );
        }
        let repelling = gang
            .running
            .iter()
            .filter(|(_, it)| (holders == all && selects(it)) || (selected == all && has(it)));
        spacing.taken.extend(repelling.map(|(node, _)| (&*term.topology_key, *node)));
    }
    spacing
}

/// Warns of each term that bears on a waiting pod, and is about a pod of another gang.
pub(super) fn warn_across_gangs(gangs: &[Gang], remarks: &mut Remarks) {
    let mut by_namespace = BTreeMap::<&str, Vec<(&Gang, BTreeSet<&Labels>)>>::new();
    gangs.iter().for_each(|gang| {
        by_namespace
            .entry(&gang.key.namespace)
            .or_default()
            .push((gang, pods(gang).map(|it| &it.labels).collect()))
    });
    for gang in gangs {
        let reaches_out = |term: &Apart| {
            let others = by_namespace
                .iter()
                .filter(|(namespace, _)| term.covers_namespace(namespace))
                .flat_map(|(_, all)| all);
            let mut others = others.filter(|(other, _)| {
                !std::ptr::eq(gang, *other) && gang.waiting.len() + other.waiting.len() > 0
            });
            others.any(|(_, labels)| labels.iter().any(|labels| term.selects(labels)))
        };
        if terms(gang).into_iter().any(reaches_out) {
            remarks.warn(
                "required podAntiAffinity towards another workload's pods is left out",
                gang.key.to_string(),
            );
        }
    }
}
