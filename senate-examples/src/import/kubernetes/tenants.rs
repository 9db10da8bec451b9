//! Writes nodes and gangs into a scenario.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use anyhow::{Result, bail};
use senate_actors::{Rule, Scenario, ScenarioBuilder, Tenant};
use senate_core::internal::{MAX_BUNDLE, MAX_RESOURCES, fold};

use super::{
    Remarks,
    apart::{Domains, spacing, warn_across_gangs},
    node::Node,
    objects::Objects,
    pod::Needs,
    requests::Amounts,
    rules::{CLASS_LABEL, Tables},
    waiting::Gang,
};

const BUILT_IN_PRIORITIES: [(&str, i64); 2] =
    [("system-cluster-critical", 2_000_000_000), ("system-node-critical", 2_000_001_000)];

struct Writer<'a> {
    objects: &'a Objects,
    tables: Tables<'a>,
    builder: ScenarioBuilder,
    /// By topology key.
    domains: BTreeMap<&'a str, Domains>,
    /// The keys that some tenant is spread by.
    spread_by: BTreeSet<&'a str>,
    resources: BTreeSet<&'a str>,
    /// One for each workload that is split, and has at most one pod on a node.
    slots: Vec<String>,
}

pub(super) fn scenario(
    objects: &Objects,
    gangs: Vec<Gang>,
    each_replica: bool,
    remarks: &mut Remarks,
) -> Result<Scenario> {
    warn_across_gangs(&gangs, remarks);
    let gangs: Vec<_> = gangs.iter().filter(|gang| !gang.waiting.is_empty()).collect();
    let pods =
        || gangs.iter().flat_map(|gang| gang.waiting.chunk_by(Rc::ptr_eq)).map(|same| &*same[0]);
    let mut writer = Writer {
        objects,
        tables: Tables::new(&objects.nodes, pods().map(|needs| &needs.nodes)),
        builder: Scenario::builder(),
        domains: BTreeMap::new(),
        spread_by: BTreeSet::new(),
        resources: pods().flat_map(|needs| needs.requests.0.keys()).map(String::as_str).collect(),
        slots: Vec::new(),
    };
    if writer.resources.len() > MAX_RESOURCES {
        bail!(
            "the pods ask for {} kinds of resource, and the limit is {MAX_RESOURCES}",
            writer.resources.len()
        );
    }
    let mut uses = BTreeMap::<_, usize>::new();
    gangs.iter().for_each(|gang| *uses.entry(fold(&gang.key.to_string())).or_default() += 1);
    for gang in gangs {
        let key = &gang.key;
        let name = if uses[&fold(&key.to_string())] > 1 {
            format!("{}/{}/{}", key.namespace, key.kind, key.name)
        } else {
            key.to_string()
        };
        writer.add_gang(&name, gang, each_replica, remarks);
    }
    writer.add_nodes(remarks);
    Ok(writer.builder.build()?)
}

fn in_units(amounts: &Amounts) -> impl Iterator<Item = (&str, String)> {
    amounts.0.iter().map(|(name, amount)| (name.as_str(), format!("{amount}e-3")))
}

fn domain_label(key: &str) -> String {
    format!("senate/domain/{key}")
}

impl<'a> Writer<'a> {
    fn build(&mut self, add: impl FnOnce(ScenarioBuilder) -> ScenarioBuilder) {
        self.builder = add(std::mem::take(&mut self.builder));
    }

    fn priority(&self, name: &str, needs: &Needs, remarks: &mut Remarks) -> i64 {
        let of_class = |class: &String| {
            let built_in = BUILT_IN_PRIORITIES
                .iter()
                .find(|(known, _)| known == class)
                .map(|(_, value)| value);
            self.objects.priority_classes.get(class).or(built_in).copied().unwrap_or_else(|| {
                remarks.warn(
                    format!("the files lack the priority class {class:?}, so it counts as 0"),
                    name,
                );
                0
            })
        };
        needs
            .priority
            .or_else(|| needs.priority_class.as_ref().map(of_class))
            .or(self.objects.default_priority)
            .unwrap_or(0)
    }

    fn is_split(&self, name: &str, gang: &Gang, each_replica: bool, remarks: &mut Remarks) -> bool {
        let (quorum, pods) =
            (self.objects.quorums.get(&gang.key).copied(), gang.waiting.len() + gang.running.len());
        if quorum.is_some_and(|quorum| quorum > 0 && quorum != pods) {
            remarks.warn("a pod group's minMember or minCount is left out, and it needs just the pods that it has", name);
        }
        if gang.waiting.len() > MAX_BUNDLE {
            remarks.note(
                format!("these have over {MAX_BUNDLE} pods, so each is a tenant of its own"),
                name,
            );
        }
        gang.waiting.len() > 1
            && (each_replica || quorum == Some(0) || gang.waiting.len() > MAX_BUNDLE)
    }

    fn add_gang(&mut self, name: &str, gang: &'a Gang, each_replica: bool, remarks: &mut Remarks) {
        let (nodes, spacing) = (&self.objects.nodes, spacing(gang, remarks));
        for key in spacing.keys.iter().chain(spacing.taken.iter().map(|(key, _)| key)) {
            self.domains.entry(key).or_insert_with(|| Domains::new(nodes, key));
        }
        let mut barred = Vec::new();
        for &(key, node) in &spacing.taken {
            barred.push(match &self.domains[key] {
                domains if domains.are_single_nodes() => Rule::forbid().node(&nodes[node].name),
                domains => {
                    self.spread_by.insert(key);
                    Rule::forbid().label(domain_label(key), [domains.of_nodes[node].to_string()])
                }
            });
        }

        let is_split = self.is_split(name, gang, each_replica, remarks);
        let keys: Vec<_> = spacing.keys.into_iter().filter(|_| gang.waiting.len() > 1).collect();
        let mut wide: Vec<_> =
            keys.iter().copied().filter(|key| !self.domains[key].are_single_nodes()).collect();
        wide.sort_by_key(|key| self.domains[key].count);
        let has_slot =
            is_split && !keys.is_empty() && self.resources.len() + self.slots.len() < MAX_RESOURCES;
        let slot = has_slot.then(|| format!("senate/slot/{name}"));
        self.slots.extend(slot.clone());
        let unheld = if is_split && !has_slot {
            &keys[..]
        } else {
            &wide[usize::from(!is_split).min(wide.len())..]
        };
        unheld.iter().for_each(|key| {
            remarks.warn(format!("required podAntiAffinity by {key} is left out"), name)
        });

        let mut shapes = Vec::<&Needs>::new();
        let mut positions = BTreeMap::new();
        let mut shape_of = |needs: &'a Rc<Needs>| {
            *positions
                .entry((&needs.requests, &needs.nodes, needs.priority, &needs.priority_class))
                .or_insert_with(|| {
                    shapes.push(needs);
                    shapes.len() - 1
                })
        };
        let pods: Vec<_> = gang.waiting.iter().map(&mut shape_of).collect();
        let rules_left_out =
            gang.waiting.iter().flat_map(|needs| &needs.left_out).collect::<BTreeSet<_>>();
        rules_left_out
            .into_iter()
            .for_each(|rule| remarks.warn(format!("{rule} is left out"), name));
        let services: Vec<_> = (1..=shapes.len())
            .map(|at| if shapes.len() == 1 { name.into() } else { format!("{name}:{at}") })
            .collect();
        let priorities: Vec<_> =
            shapes.iter().map(|needs| self.priority(name, needs, remarks)).collect();
        for (service, needs) in services.iter().zip(&shapes) {
            let cost =
                in_units(&needs.requests).chain(slot.as_deref().map(|slot| (slot, "1".into())));
            self.build(|it| it.function(service, cost).service(service, [service]));
        }
        for (number, pods) in pods.chunks(if is_split { 1 } else { MAX_BUNDLE }).enumerate() {
            let kinds: BTreeSet<_> = pods.iter().copied().collect();
            let rows = kinds.iter().flat_map(|&shape| {
                let rows = self.tables.rows(&shapes[shape].nodes).iter().cloned();
                rows.map(move |row| (shape, row))
            });
            let rows = rows.map(
                |(shape, row)| if kinds.len() > 1 { row.service(&services[shape]) } else { row },
            );
            let mut tenant = rows
                .chain(barred.iter().cloned())
                .fold(Tenant::new(pods.iter().map(|&shape| &services[shape])), Tenant::rule);
            tenant =
                tenant.priority(kinds.iter().map(|&shape| priorities[shape]).max().unwrap_or(0));
            match wide.first() {
                _ if is_split || keys.is_empty() => {}
                Some(key) => {
                    self.spread_by.insert(key);
                    tenant = tenant.distinct_by(domain_label(key));
                }
                None => tenant = tenant.distinct_nodes(),
            }
            self.build(|it| {
                it.tenant(if is_split { format!("{name}#{number}") } else { name.into() }, tenant)
            });
        }
    }

    fn add_nodes(&mut self, remarks: &mut Remarks) {
        let nodes = &self.objects.nodes;
        let offered =
            nodes.iter().flat_map(|node| &node.allocatable.0).filter(|(_, amount)| **amount > 0);
        for (resource, _) in offered {
            if self.resources.len() + self.slots.len() < MAX_RESOURCES {
                self.resources.insert(resource);
            } else if !self.resources.contains(&**resource) {
                remarks.warn(format!("no pod asks for these, and they are over the limit of {MAX_RESOURCES} kinds of resource"), resource);
            }
        }
        for (at, node) in nodes.iter().enumerate() {
            let room = in_units(&node.room).filter(|(name, _)| self.resources.contains(name));
            let room: Vec<_> =
                room.chain(self.slots.iter().map(|slot| (&**slot, "1".into()))).collect();
            let labels = self.labels(at, node);
            self.builder =
                std::mem::take(&mut self.builder).node(&node.name, room).labels(&node.name, labels);
        }
    }

    /// Ours come first, since a scenario cannot tell labels apart by their letter case.
    fn labels(&self, at: usize, node: &Node) -> Vec<(String, String)> {
        let class =
            self.tables.classes.iter().map(|classes| (CLASS_LABEL.into(), classes[at].to_string()));
        let domains = self
            .spread_by
            .iter()
            .map(|key| (domain_label(key), self.domains[key].of_nodes[at].to_string()));
        let taints = node.taints.iter().map(|it| {
            (format!("taint/{}:{}", it.key, it.effect), it.value.clone().unwrap_or_default())
        });
        let mut keys = BTreeSet::new();
        class
            .chain(domains)
            .chain(node.labels.clone())
            .chain(taints)
            .filter(|(key, _)| keys.insert(fold(key)))
            .collect()
    }
}
