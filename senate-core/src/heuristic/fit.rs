//! The one test of whether a bundle cannot fit. It only counts, so it is quick and may miss an
//! obstacle, but one that it finds is real. The search, the clerk and the explanations all use it.

use smallvec::SmallVec;

use super::{interface::Problem, room::Room};
use crate::model::{Amount, Amounts, Cursor, FunctionId, Limits, NodeId, PoolId};

/// Why a bundle cannot fit. `part` is a position among the bundle's different services.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// No node has room for even one instance of the service.
    NoHost { part: usize },
    /// Each slot needs a value of the label `distinct_by` to itself, and only so many have room.
    TooFewLabelValues { found: usize },
    /// Likewise for `distinct_functions`.
    TooFewFunctions { found: usize },
    /// Likewise for `distinct_nodes`.
    TooFewNodes { found: usize },
    /// The nodes that it fits on have too little of a resource between them.
    Shortage { resource: usize, need: Amount, have: Amount },
    /// They have enough, but the roomiest `max_nodes` of them do not.
    ShortageOnMaxNodes { resource: usize, need: Amount, have: Amount },
    /// The nodes hold only so many instances of the service.
    TooFewInstances { part: usize, found: usize },
}

/// Where the instances of one service could go, each taken alone.
pub(crate) struct ServiceHosts {
    instances: usize,
    /// The nodes with room for one instance. A node may be repeated.
    nodes: SmallVec<[NodeId; 16]>,
    /// The least of each resource that an instance takes on any of them.
    least: Amounts,
    /// Whether there may be more nodes. Listing may stop once it has a node for every slot of the
    /// bundle, since then nodes are not what the bundle lacks.
    pub(crate) is_partial: bool,
}

impl ServiceHosts {
    pub(crate) fn new(instances: usize, width: usize) -> Self {
        let least = Amounts::from_elem(Amount(u64::MAX), width);
        Self { instances, nodes: SmallVec::new(), least, is_partial: false }
    }

    /// Records that an instance with this demand fits on the node.
    pub(crate) fn add(&mut self, node: NodeId, demand: &[Amount]) {
        self.nodes.push(node);
        for (least, &amount) in self.least.iter_mut().zip(demand) {
            *least = amount.min(*least);
        }
    }

    /// The most instances that the nodes, which must not be repeated, could hold.
    fn instances_held(&self, room: &Room<'_>, limits: Limits) -> usize {
        let most_on_a_node = if limits.distinct_nodes { 1 } else { self.instances as u64 };
        let mut held = 0;
        for &node in &self.nodes {
            let free = room.on(node).unwrap_or(&[]).iter().zip(&self.least);
            let times = free.filter_map(|(free, least)| free.0.checked_div(least.0));
            held += times.fold(most_on_a_node, u64::min) as usize;
        }
        held
    }
}

/// Tests a bundle of `parts` different services, for each of which `hosts_of` lists the nodes.
pub(crate) fn find_obstacle(
    room: &Room<'_>,
    limits: Limits,
    parts: usize,
    hosts_of: &mut dyn FnMut(usize) -> ServiceHosts,
) -> Option<Obstacle> {
    let mut nodes: SmallVec<[NodeId; 16]> = SmallVec::new();
    let mut needs = Amounts::new();
    let mut slots = 0;
    let mut is_partial = false;
    let mut too_few_instances = None;
    for part in 0..parts {
        let mut hosts = hosts_of(part);
        if hosts.nodes.is_empty() {
            return Some(Obstacle::NoHost { part });
        }
        if hosts.is_partial {
            is_partial = true;
            continue;
        }
        hosts.nodes.sort_unstable();
        hosts.nodes.dedup();
        let found = hosts.instances_held(room, limits);
        if found < hosts.instances {
            too_few_instances.get_or_insert(Obstacle::TooFewInstances { part, found });
        }
        needs.resize(hosts.least.len(), Amount::ZERO);
        for (need, least) in needs.iter_mut().zip(&hosts.least) {
            need.0 = need.0.saturating_add(least.0.saturating_mul(hosts.instances as u64));
        }
        slots += hosts.instances;
        nodes.extend_from_slice(&hosts.nodes);
    }
    if is_partial {
        return too_few_instances;
    }
    nodes.sort_unstable();
    nodes.dedup();
    let usable = limits.max_nodes.map_or(nodes.len(), |max| nodes.len().min(max as usize));
    if limits.distinct_nodes && usable < slots {
        return Some(Obstacle::TooFewNodes { found: usable });
    }
    find_shortage(room, &nodes, usable, &needs).or(too_few_instances)
}

/// Compares `needs` with what all the nodes have, and with what the roomiest `usable` of them have.
fn find_shortage(
    room: &Room<'_>,
    nodes: &[NodeId],
    usable: usize,
    needs: &[Amount],
) -> Option<Obstacle> {
    let sum = |amounts: &[u64]| Amount(amounts.iter().copied().fold(0, u64::saturating_add));
    for (resource, &need) in needs.iter().enumerate() {
        let mut amounts: SmallVec<[u64; 16]> = SmallVec::new();
        for &node in nodes {
            amounts.push(room.on(node).map_or(0, |free| free[resource].0));
        }
        let have = sum(&amounts);
        if need > have {
            return Some(Obstacle::Shortage { resource, need, have });
        }
        if usable < nodes.len() {
            amounts.sort_unstable();
            let have = sum(&amounts[nodes.len() - usable..]);
            if need > have {
                return Some(Obstacle::ShortageOnMaxNodes { resource, need, have });
            }
        }
    }
    None
}

impl Problem<'_> {
    /// Tests the tenant's bundle. It lists at most `enough` nodes of a pool for each function. That
    /// must be at least the bundle's length, and more can only reveal more.
    /// A `domain` narrows it to the nodes with one value of the label `same_by`, which are in order.
    pub(crate) fn obstacle(&self, domain: Option<&[NodeId]>, enough: usize) -> Option<Obstacle> {
        let Problem { catalog, plan, conditions, .. } = *self;
        let distinct_by = plan.label_limits.as_ref().and_then(|limits| limits.distinct_by.as_ref());
        let domains = distinct_by.and_then(|label| catalog.domains(label));
        let slots: SmallVec<[usize; 8]> = plan.first_slots().collect();
        let mut functions = SmallVec::new();
        let mut label_values = Vec::new();
        let mut is_partial = false;
        let counted = find_obstacle(&conditions.room, plan.limits, slots.len(), &mut |part| {
            let hosts = self.hosts_of(slots[part], domain, enough, &mut functions);
            is_partial |= hosts.is_partial;
            if let Some(domains) = domains {
                label_values.extend(hosts.nodes.iter().filter_map(|&node| domains.of(node)));
            }
            hosts
        });
        if let Some(Obstacle::NoHost { .. }) = counted {
            return counted;
        }
        // Where pools follow the label, any node of a pool shows the value that all of them have.
        if domains.is_some() && (!is_partial || plan.has_pools_for_its_labels(catalog)) {
            label_values.sort_unstable();
            label_values.dedup();
            if label_values.len() < plan.bundle.len() {
                return Some(Obstacle::TooFewLabelValues { found: label_values.len() });
            }
        }
        if plan.limits.distinct_functions && functions.len() < plan.bundle.len() {
            return Some(Obstacle::TooFewFunctions { found: functions.len() });
        }
        counted
    }

    /// Also adds to `functions` those that fit somewhere, each once.
    fn hosts_of(
        &self,
        slot: usize,
        domain: Option<&[NodeId]>,
        enough: usize,
        functions: &mut SmallVec<[FunctionId; 8]>,
    ) -> ServiceHosts {
        let Problem { catalog, plan, list, conditions, .. } = *self;
        let mut hosts = ServiceHosts::new(plan.replicas(slot), catalog.width());
        let mut add = |function, node| {
            hosts.add(node, catalog.cost(function));
            if !functions.contains(&function) {
                functions.push(function);
            }
        };
        for option in list.named(slot) {
            if is_in_domain(domain, option.node)
                && conditions.room.holds(option.node, catalog.cost(option.function))
            {
                add(option.function, option.node);
            }
        }
        let mut is_partial = false;
        for option in list.pooled(slot) {
            let demand = catalog.cost(option.function);
            let mut listed = 0;
            self.walk_pool(option.pool, domain, demand, &mut |node| {
                add(option.function, node);
                listed += 1;
                listed == enough
            });
            is_partial |= listed == enough;
        }
        ServiceHosts { is_partial, ..hosts }
    }

    /// Shows `stop` the nodes that the pool's options stand for and that have room for `demand`,
    /// until it says true. It gives whether it did.
    pub(crate) fn walk_pool(
        &self,
        pool: PoolId,
        domain: Option<&[NodeId]>,
        demand: &[Amount],
        stop: &mut dyn FnMut(NodeId) -> bool,
    ) -> bool {
        let Problem { catalog, plan, list, conditions, .. } = *self;
        let pools = catalog.pools();
        let mut stop = |node| !list.is_exception(node) && stop(node);
        if let Some(nodes) = domain {
            if !plan.has_pools_for_its_labels(catalog) {
                let is_usable =
                    |node| pools.of(node) == pool && conditions.room.holds(node, demand);
                return nodes.iter().any(|&node| is_usable(node) && stop(node));
            }
            // The pool lies wholly inside the domain, or wholly outside.
            if !is_in_domain(domain, pools.members(pool)[0]) {
                return false;
            }
        }
        conditions
            .room
            .find_in(catalog, pool, &mut Cursor::new(list.offset), demand, stop)
            .is_some()
    }
}

pub(crate) fn is_in_domain(domain: Option<&[NodeId]>, node: NodeId) -> bool {
    domain.is_none_or(|nodes| nodes.binary_search(&node).is_ok())
}
