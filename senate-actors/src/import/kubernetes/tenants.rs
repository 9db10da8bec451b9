//! Writes nodes and gangs into a scenario.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use anyhow::{Result, bail};
use senate_core::{
    Rule, Scenario, ScenarioBuilder, Tenant,
    internal::{MAX_BUNDLE, MAX_RESOURCES, fold},
};

use super::{
    anti_affinity::{Separation, TopologyDomains, warn_across_gangs},
    gangs::Gang,
    node::ClusterNode,
    objects::Objects,
    pod::PodNeeds,
    requests::Quantities,
    utilities::{CLASS_LABEL, UtilityTables},
};
use crate::import::remarks::Remarks;

pub(super) fn scenario(
    objects: &Objects,
    gangs: &[Gang],
    each_replica: bool,
    remarks: &mut Remarks,
) -> Result<Scenario> {
    warn_across_gangs(gangs, remarks);
    let gangs: Vec<_> = gangs.iter().filter(|gang| !gang.waiting.is_empty()).collect();
    let mut node_rules = Vec::new();
    let mut resources = BTreeSet::new();
    let mut uses_of_name = HashMap::<_, usize>::new();
    for gang in &gangs {
        *uses_of_name.entry(fold(&gang.key.to_string())).or_default() += 1;
        for pod in gang.distinct_waiting() {
            node_rules.push(&pod.nodes);
            resources.extend(pod.requests.0.keys().map(String::as_str));
        }
    }
    if resources.len() > MAX_RESOURCES {
        let count = resources.len();
        bail!("the pods ask for {count} kinds of resource, and the limit is {MAX_RESOURCES}");
    }
    let mut converter = Converter {
        objects,
        remarks,
        each_replica,
        tables: UtilityTables::new(&objects.nodes, &node_rules),
        domains: BTreeMap::new(),
        labelled_keys: BTreeSet::new(),
        resources,
        slots: Vec::new(),
    };
    let mut builder = Scenario::builder();
    for gang in gangs {
        let key = &gang.key;
        let mut name = key.to_string();
        if uses_of_name[&fold(&name)] > 1 {
            name = format!("{}/{}/{}", key.namespace, key.kind, key.name);
        }
        builder = converter.add_gang(builder, &name, gang);
    }
    Ok(converter.add_nodes(builder).build()?)
}

struct Converter<'a> {
    objects: &'a Objects,
    remarks: &'a mut Remarks,
    each_replica: bool,
    tables: UtilityTables<'a>,
    /// The domains of each topology key.
    domains: BTreeMap<&'a str, TopologyDomains>,
    /// The topology keys whose domains some tenant refers to, so that the nodes need them as labels.
    labelled_keys: BTreeSet<&'a str>,
    resources: BTreeSet<&'a str>,
    /// The names of the resources that `Spreading::BySlot` has made up.
    slots: Vec<String>,
}

/// How the scenario keeps the waiting pods of a gang apart.
enum Spreading {
    None,
    /// The gang is one tenant, with at most one pod on a node.
    ByNode,
    /// The gang is one tenant, with at most one pod for each value of this label.
    ByLabel(String),
    /// Each pod is a tenant and needs one of this resource, of which each node has one.
    BySlot(String),
}

/// Pods of a gang that ask for the same. They share a service.
struct PodKind<'a> {
    needs: &'a PodNeeds,
    service: String,
    priority: i64,
}

fn in_units(quantities: &Quantities) -> Vec<(&str, String)> {
    quantities.0.iter().map(|(name, amount)| (name.as_str(), format!("{amount}e-3"))).collect()
}

fn domain_label(topology_key: &str) -> String {
    format!("senate/domain/{topology_key}")
}

impl<'a> Converter<'a> {
    fn add_gang(
        &mut self,
        mut builder: ScenarioBuilder,
        name: &str,
        gang: &'a Gang,
    ) -> ScenarioBuilder {
        let separation = Separation::within(gang, self.remarks);
        let forbidden = self.forbid_occupied_domains(&separation);
        let is_split = self.is_split(name, gang);
        let spreading = if gang.waiting.len() > 1 {
            self.spreading(name, &separation.topology_keys, is_split)
        } else {
            Spreading::None
        };
        for pod in gang.distinct_waiting() {
            for rule in &pod.left_out {
                self.remarks.warn(&format!("{rule} is left out"), name);
            }
        }

        let (kinds, kind_of_each_pod) = self.sort_into_kinds(name, gang);
        for PodKind { needs, service, .. } in &kinds {
            let mut cost = in_units(&needs.requests);
            if let Spreading::BySlot(slot) = &spreading {
                cost.push((slot, "1".into()));
            }
            builder = builder.function(service, cost).service(service, [service]);
        }
        if !is_split {
            let mut tenant = self.tenant(&kinds, &kind_of_each_pod, &forbidden);
            match spreading {
                Spreading::ByNode => tenant = tenant.distinct_nodes(),
                Spreading::ByLabel(label) => tenant = tenant.distinct_by(label),
                Spreading::None | Spreading::BySlot(_) => {}
            }
            return builder.tenant(name, tenant);
        }
        for (number, &kind) in kind_of_each_pod.iter().enumerate() {
            let tenant = self.tenant(&kinds[kind..=kind], &[0], &forbidden);
            builder = builder.tenant(format!("{name}#{number}"), tenant);
        }
        builder
    }

    /// `pods` has each pod's position in `kinds`.
    fn tenant(&self, kinds: &[PodKind<'_>], pods: &[usize], forbidden: &[Rule]) -> Tenant {
        let mut tenant = Tenant::new(pods.iter().map(|&kind| &kinds[kind].service));
        for kind in kinds {
            for row in self.tables.rows(&kind.needs.nodes) {
                let row = row.clone();
                tenant =
                    tenant.rule(if kinds.len() > 1 { row.service(&kind.service) } else { row });
            }
        }
        for row in forbidden {
            tenant = tenant.rule(row.clone());
        }
        tenant.priority(kinds.iter().map(|kind| kind.priority).max().unwrap_or(0))
    }

    /// The kinds of a gang's waiting pods, and each pod's position among them.
    fn sort_into_kinds(&mut self, name: &str, gang: &'a Gang) -> (Vec<PodKind<'a>>, Vec<usize>) {
        let mut kinds = Vec::new();
        let mut positions = BTreeMap::new();
        let mut kind_of_each_pod = Vec::new();
        for needs in &gang.waiting {
            let asked = (&needs.requests, &needs.nodes, needs.priority, &needs.priority_class);
            let position = *positions.entry(asked).or_insert(kinds.len());
            if position == kinds.len() {
                let service = format!("{name}:{}", position + 1);
                kinds.push(PodKind { needs, service, priority: self.priority(name, needs) });
            }
            kind_of_each_pod.push(position);
        }
        if let [only] = &mut kinds[..] {
            only.service = name.into();
        }
        (kinds, kind_of_each_pod)
    }

    fn priority(&mut self, name: &str, needs: &PodNeeds) -> i64 {
        if let Some(priority) = needs.priority {
            return priority;
        }
        let Some(class) = &needs.priority_class else {
            return self.objects.default_priority.unwrap_or(0);
        };
        if let Some(&priority) = self.objects.priority_classes.get(class) {
            return priority;
        }
        match class.as_str() {
            "system-cluster-critical" => 2_000_000_000,
            "system-node-critical" => 2_000_001_000,
            _ => {
                let text =
                    format!("the files lack the priority class {class:?}, so it counts as 0");
                self.remarks.warn(&text, name);
                0
            }
        }
    }

    /// Whether each of the gang's waiting pods becomes a tenant of its own.
    fn is_split(&mut self, name: &str, gang: &Gang) -> bool {
        let quorum = self.objects.quorums.get(&gang.key).copied();
        let pods = gang.waiting.len() + gang.running.len();
        if quorum.is_some_and(|quorum| quorum > 0 && quorum != pods) {
            let text = "a pod group's minMember or minCount is left out, and it needs just the pods that it has";
            self.remarks.warn(text, name);
        }
        if gang.waiting.len() > MAX_BUNDLE {
            let text = format!("these have over {MAX_BUNDLE} pods, so each is a tenant of its own");
            self.remarks.note(&text, name);
            return true;
        }
        gang.waiting.len() > 1 && (self.each_replica || quorum == Some(0))
    }

    fn domains(&mut self, topology_key: &'a str) -> &TopologyDomains {
        let nodes = &self.objects.nodes;
        self.domains
            .entry(topology_key)
            .or_insert_with(|| TopologyDomains::new(nodes, topology_key))
    }

    /// The rows that keep waiting pods out of the domains in which pods of their gang run.
    fn forbid_occupied_domains(&mut self, separation: &Separation<'a>) -> Vec<Rule> {
        let mut rows = Vec::new();
        for &(key, node) in &separation.occupied {
            let domains = self.domains(key);
            if domains.are_single_nodes() {
                rows.push(Rule::forbid().node(&self.objects.nodes[node].name));
            } else {
                let domain = domains.of_nodes[node].to_string();
                rows.push(Rule::forbid().label(domain_label(key), [domain]));
                self.labelled_keys.insert(key);
            }
        }
        rows
    }

    /// Picks how to keep pods apart by these topology keys, and warns of the keys that this cannot hold.
    fn spreading(&mut self, name: &str, keys: &BTreeSet<&'a str>, is_split: bool) -> Spreading {
        if keys.is_empty() {
            return Spreading::None;
        }
        let mut wider_than_nodes = Vec::new();
        for &key in keys {
            if !self.domains(key).are_single_nodes() {
                wider_than_nodes.push(key);
            }
        }
        let widest = wider_than_nodes.iter().copied().min_by_key(|key| self.domains[key].count);

        let mut left_out = wider_than_nodes;
        let spreading = if is_split && self.has_room_for_a_resource() {
            let slot = format!("senate/slot/{name}");
            self.slots.push(slot.clone());
            Spreading::BySlot(slot)
        } else if is_split {
            left_out = keys.iter().copied().collect();
            Spreading::None
        } else if let Some(widest) = widest {
            left_out.retain(|&key| key != widest);
            self.labelled_keys.insert(widest);
            Spreading::ByLabel(domain_label(widest))
        } else {
            Spreading::ByNode
        };
        for key in left_out {
            self.remarks.warn(&format!("required podAntiAffinity by {key} is left out"), name);
        }
        spreading
    }

    fn has_room_for_a_resource(&self) -> bool {
        self.resources.len() + self.slots.len() < MAX_RESOURCES
    }

    fn add_nodes(&mut self, mut builder: ScenarioBuilder) -> ScenarioBuilder {
        let nodes = &self.objects.nodes;
        for node in nodes {
            for (resource, &amount) in &node.allocatable.0 {
                if amount == 0 || self.resources.contains(resource.as_str()) {
                    continue;
                }
                if self.has_room_for_a_resource() {
                    self.resources.insert(resource);
                } else {
                    let text = format!(
                        "no pod asks for these, and they are over the limit of {MAX_RESOURCES} kinds of resource"
                    );
                    self.remarks.warn(&text, resource);
                }
            }
        }
        for (position, node) in nodes.iter().enumerate() {
            let mut room = in_units(&node.room);
            room.retain(|(resource, _)| self.resources.contains(resource));
            for slot in &self.slots {
                room.push((slot, "1".into()));
            }
            builder =
                builder.node(&node.name, room).labels(&node.name, self.labels(position, node));
        }
        builder
    }

    fn labels(&self, position: usize, node: &ClusterNode) -> Vec<(String, String)> {
        let mut labels = Vec::new();
        let mut taken = HashSet::new();
        // A scenario cannot tell labels apart by their letter case. The first counts, so ours come first.
        let mut add = |key: String, value: String| {
            if taken.insert(fold(&key)) {
                labels.push((key, value));
            }
        };
        if let Some(classes) = &self.tables.classes {
            add(CLASS_LABEL.into(), classes[position].to_string());
        }
        for key in &self.labelled_keys {
            add(domain_label(key), self.domains[key].of_nodes[position].to_string());
        }
        for (key, value) in &node.labels {
            add(key.clone(), value.clone());
        }
        for taint in &node.taints {
            add(format!("taint/{}:{}", taint.key, taint.effect), taint.value.clone());
        }
        labels
    }
}
