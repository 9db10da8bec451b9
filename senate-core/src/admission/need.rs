//! What a waiting tenant tells the clerk, so that it gets no turn at room that cannot help it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{
    heuristic::{
        Cursor, Plan, Problem, Room,
        fit::{ServiceHosts, find_obstacle},
        within_reach,
    },
    model::{
        Amount, Amounts, Catalog, Limits, MAX_UTILITY, NodeClass, NodeId, PoolId, Pools, fits,
    },
};

/// Conditions that every embedding of a tenant meets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Need {
    /// The nodes that any of its services may use.
    pub(crate) hosts: NodeClass,
    /// One for each different service.
    services: SmallVec<[ServiceNeed; 4]>,
    /// Their demands, one after another.
    demands: Vec<Amount>,
    limits: Limits,
    /// Whether that is all there is to it, so that where one tenant with this need finds no room,
    /// none would.
    pub(crate) is_exact: bool,
    /// Whether no embedding can score more than `Want::worth`.
    pub(crate) worth_is_limit: bool,
    pub(crate) new_nodes: NewNodes,
    pub(crate) links: LinkUse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct ServiceNeed {
    /// How often the bundle has the service.
    instances: u16,
    /// How many functions would do for it, each with its demand.
    demands: u32,
}

/// The links that a tenant's flows may take.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum LinkUse {
    None,
    /// Those between these nodes, which are in order.
    Among(Box<[NodeId]>),
    Any,
}

impl LinkUse {
    fn of(plan: &Plan, catalog: &Catalog) -> Self {
        let Some(traffic) = &plan.traffic else { return Self::None };
        match within_reach(traffic, plan.bundle.len(), catalog) {
            Some(near) => Self::Among(near.into()),
            None => Self::Any,
        }
    }

    pub(crate) fn may_take(&self, ends: [NodeId; 2]) -> bool {
        match self {
            Self::Among(nodes) => ends.iter().all(|end| nodes.binary_search(end).is_ok()),
            Self::Any => true,
            Self::None => false,
        }
    }
}

/// Whether a tenant may use a node that it has not seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum NewNodes {
    Allowed,
    Barred,
    /// Only the tenant can say.
    Unknown,
}

impl NewNodes {
    fn of(plan: &Plan) -> Self {
        if plan.traffic.is_some() || plan.labels().next().is_some() {
            return Self::Unknown;
        }
        match &plan.table {
            Some(table) if !table.has_row_for_all_nodes() => Self::Barred,
            None if plan.utility.is_some() => Self::Unknown,
            _ => Self::Allowed,
        }
    }
}

/// What has become of each pool, in a catalogue whose nodes have changed.
pub(crate) struct PoolChange {
    /// For each old pool, the new pools of its nodes.
    successors: Vec<Vec<PoolId>>,
    all: Vec<PoolId>,
}

impl PoolChange {
    pub(crate) fn new(old: &Pools, new: &Pools) -> Self {
        let mut successors = Vec::with_capacity(old.len());
        for pool in old.ids() {
            let mut pools: Vec<_> = old.members(pool).iter().map(|&node| new.of(node)).collect();
            pools.sort_unstable();
            pools.dedup();
            successors.push(pools);
        }
        Self { successors, all: new.of_nodes().collect() }
    }

    /// The need's hosts can only grow by this, so its conditions stay true.
    pub(crate) fn rewrite(&self, need: &mut Arc<Need>) {
        let mut pools = Vec::new();
        if need.new_nodes == NewNodes::Allowed {
            pools.extend_from_slice(&self.all);
        } else {
            for pool in &need.hosts.pools {
                pools.extend_from_slice(&self.successors[pool.index()]);
            }
            pools.sort_unstable();
            pools.dedup();
        }
        if pools != need.hosts.pools {
            Arc::make_mut(need).hosts.pools = pools;
        }
    }
}

/// A tenant's need, and what meeting it is worth.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Want {
    pub(crate) need: Arc<Need>,
    /// What its best placements are worth together.
    pub(crate) worth: f64,
}

/// How far the clerk may count on the tenant's heuristic.
#[derive(Clone, Copy)]
pub(crate) struct Reliance {
    /// It finds an embedding wherever the senate's search does.
    pub(crate) finds_any_room: bool,
    /// Its answers are worth what the tenant's utility says.
    pub(crate) takes_tenants_utility: bool,
}

impl Want {
    pub(crate) fn of(problem: Problem<'_>, reliance: Reliance) -> Self {
        let Problem { catalog, plan, list, conditions, policy } = problem;
        let mut services = SmallVec::new();
        let mut demands = Vec::new();
        let mut worth = 0.0;
        let mut options = 0;
        let mut functions = 0;
        for slot in plan.first_slots() {
            let named = list.named(slot);
            let pooled = list.pooled(slot);
            let mut service = ServiceNeed { instances: plan.replicas(slot) as u16, demands: 0 };
            for &function in catalog.implementations(plan.bundle[slot]) {
                if named.iter().any(|option| option.function == function)
                    || pooled.iter().any(|option| option.function == function)
                {
                    demands.extend_from_slice(catalog.cost(function));
                    service.demands += 1;
                }
            }
            let values = named.iter().map(|o| o.value).chain(pooled.iter().map(|o| o.value));
            worth += f64::from(service.instances) * values.fold(0.0, f64::max);
            options += named.len() + pooled.len();
            functions += service.demands as usize;
            services.push(service);
        }
        // What it holds counts towards its next seat, so the least room may help.
        if conditions.current.is_some() {
            demands.fill(Amount::ZERO);
        }

        let hosts = hosts_of(problem);
        let any_function_on_any_host =
            options == functions * (hosts.pools.len() + hosts.with.len());
        let has_other_rules =
            problem.has_own_rules() || plan.traffic.is_some() || plan.limits.distinct_functions;
        let has_room_of_its_own = !conditions.room.is_common() || conditions.current.is_some();
        let factor = policy.max_factor(&[], plan.bundle.len());
        let need = Need {
            hosts,
            services,
            demands,
            limits: plan.limits,
            is_exact: reliance.finds_any_room
                && any_function_on_any_host
                && !has_other_rules
                && !has_room_of_its_own,
            worth_is_limit: reliance.takes_tenants_utility && list.additive && factor.is_some(),
            new_nodes: NewNodes::of(plan),
            links: LinkUse::of(plan, catalog),
        };
        Self { need: Arc::new(need), worth: (worth * factor.unwrap_or(1.0)).min(MAX_UTILITY) }
    }
}

/// The nodes that any of the tenant's services may use.
fn hosts_of(Problem { plan, list, .. }: Problem<'_>) -> NodeClass {
    let mut pools = Vec::new();
    let mut with = Vec::new();
    for slot in plan.first_slots() {
        for on_node in list.named(slot).chunk_by(|a, b| a.node == b.node) {
            with.push(on_node[0].node);
        }
        pools.extend(list.pooled(slot).iter().map(|option| option.pool));
    }
    pools.sort_unstable();
    pools.dedup();
    with.sort_unstable();
    with.dedup();
    let mut without = list.exceptions().to_vec();
    without.retain(|node| with.binary_search(node).is_err());
    NodeClass { pools, with, without }
}

/// The instances of one service, with the demands of the functions that would do.
#[derive(Clone, Copy)]
struct ServiceDemands<'a> {
    instances: usize,
    choices: usize,
    /// One demand after another.
    amounts: &'a [Amount],
}

impl<'a> ServiceDemands<'a> {
    fn each(self) -> impl Iterator<Item = &'a [Amount]> {
        let width = self.amounts.len() / self.choices.max(1);
        (0..self.choices).map(move |choice| &self.amounts[choice * width..][..width])
    }

    /// The least of each resource that one instance takes.
    fn least(self, width: usize) -> Amounts {
        let least = |resource: usize| self.each().map(|demand| demand[resource]).min();
        (0..width).map(|resource| least(resource).unwrap_or(Amount::ZERO)).collect()
    }
}

impl Need {
    /// It ends early if a need from another host has too few amounts.
    fn by_service(&self, width: usize) -> impl Iterator<Item = ServiceDemands<'_>> {
        let mut rest = &self.demands[..];
        self.services.iter().map_while(move |service| {
            let choices = service.demands as usize;
            let amounts = rest.split_off(..choices * width)?;
            Some(ServiceDemands { instances: service.instances.into(), choices, amounts })
        })
    }

    /// What one instance of any of its services might take.
    pub(crate) fn demands(&self, width: usize) -> impl Iterator<Item = &[Amount]> {
        self.by_service(width).flat_map(ServiceDemands::each)
    }

    /// The least of each resource that the whole bundle takes.
    pub(crate) fn total(&self, width: usize) -> Amounts {
        let mut total = Amounts::from_elem(Amount::ZERO, width);
        for service in self.by_service(width) {
            for (total, least) in total.iter_mut().zip(service.least(width)) {
                total.0 = total.0.saturating_add(least.0.saturating_mul(service.instances as u64));
            }
        }
        total
    }

    /// False only if no embedding fits.
    pub(crate) fn may_fit(&self, catalog: &Catalog, room: &Room<'_>) -> bool {
        let width = catalog.width();
        // A bundle on one node is as one large service, which any host with room will do for.
        if self.limits.max_nodes == Some(1) {
            return self.any_host(catalog, room, &self.total(width), &mut |_, _| true);
        }
        let services: SmallVec<[_; 4]> = self.by_service(width).collect();
        let slots: usize = services.iter().map(|service| service.instances).sum();
        let obstacle = find_obstacle(room, self.limits, services.len(), &mut |part| {
            let service = services[part];
            let mut hosts = ServiceHosts::new(service.instances, width);
            let mut listed = 0;
            self.any_host(catalog, room, &service.least(width), &mut |node, free| {
                let mut is_usable = false;
                for demand in service.each().filter(|demand| fits(demand, free)) {
                    hosts.add(node, demand);
                    is_usable = true;
                }
                listed += usize::from(is_usable);
                listed == slots
            });
            hosts.is_partial = listed == slots;
            hosts
        });
        obstacle.is_none()
    }

    /// Shows `accept` each host that has room for `demand`, and that room, until it says true.
    fn any_host(
        &self,
        catalog: &Catalog,
        room: &Room<'_>,
        demand: &[Amount],
        accept: &mut dyn FnMut(NodeId, &[Amount]) -> bool,
    ) -> bool {
        let NodeClass { pools, with, without } = &self.hosts;
        let mut offer =
            |node| room.on(node).is_some_and(|free| fits(demand, free) && accept(node, free));
        if with.iter().any(|&node| offer(node)) {
            return true;
        }
        let is_named =
            |node| with.binary_search(&node).is_ok() || without.binary_search(&node).is_ok();
        pools.iter().any(|&pool| {
            let offer_others = |node| !is_named(node) && offer(node);
            room.find_in(catalog, pool, &mut Cursor::new(0), demand, offer_others).is_some()
        })
    }
}
