//! What a bidder tells the clerk before a division: where it may go and how large it is, but not its worth.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{
    heuristic::{OptionList, Plan},
    model::{
        Amount, Amounts, Catalog, Choice, Endpoint, FunctionId, NodeClass, NodeId, OwnCode,
        Placement, PoolId, ServiceId, add, fits,
    },
};

/// A longer list of nodes is written in terms of pools, where that is shorter.
const LONGEST_PLAIN_LIST: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reach {
    /// Every node that the tenant can use is among these.
    pub(crate) hosts: NodeClass,
    /// The least that the bundle takes, by `size_of`.
    pub(super) size: f32,
    /// The same for equal demands, and mostly near for like ones.
    pub(super) shape: u32,
    /// The smallest function that would do for any of its services.
    pub(super) smallest: FunctionId,
    /// The fewest nodes that hold the bundle, as far as is easily known.
    pub(super) fewest_nodes: u16,
    /// Whether it may value its hosts one by one, so that it loses by having fewer to choose from.
    pub(super) is_choosy: bool,
    pub(super) details: Option<Box<Details>>,
}

/// What few tenants have to add.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Details {
    /// Sets of its hosts, of each of which it wants some: those of one service, or its favourites.
    pub(super) subsets: Vec<NodeClass>,
    pub(super) has_flows: bool,
    /// The fixed ends of its flows, in order.
    pub(super) ends: Vec<NodeId>,
    pub(super) same_by: Option<CompactString>,
    pub(super) distinct_by: Option<CompactString>,
}

/// One number for an amount of several resources: the sum of its shares of the most that any node has.
pub(super) fn size_of(amounts: &[Amount], catalog: &Catalog) -> f64 {
    let shares = amounts.iter().zip(&catalog.pools().most);
    shares.map(|(amount, most)| amount.0 as f64 / most.0.max(1) as f64).sum()
}

/// The demand's place on a Z-order curve, which takes one bit of each resource in turn. Bundles that are dealt
/// out in this order give each committee the same demand for every resource.
fn shape_of(demand: &[Amount], catalog: &Catalog) -> u32 {
    let mut fractions: SmallVec<[u64; 4]> = SmallVec::new();
    for (amount, most) in demand.iter().zip(&catalog.pools().most) {
        // From 0 to 1, and a half for a quarter of the largest node.
        let fraction = amount.0 as f64 / (amount.0 as f64 + most.0.max(1) as f64 / 4.0);
        fractions.push((fraction * u64::MAX as f64) as u64);
    }
    let mut shape = 0;
    for resource in (0..fractions.len()).cycle().take(u32::BITS as usize) {
        shape = shape << 1 | (fractions[resource] >> 63) as u32;
        fractions[resource] <<= 1;
    }
    shape
}

impl Reach {
    /// It may call the tenant's code.
    pub(crate) fn of(plan: &Plan, catalog: &Catalog) -> Self {
        let mut details = Details::of_rules(plan);
        let (hosts, is_choosy) = match plan.listed_nodes(catalog) {
            Some(nodes) => {
                details.subsets = hosts_by_service(plan, &nodes);
                (class_of(nodes, catalog), true)
            }
            None => {
                let list = OptionList::new(plan, catalog, 0);
                let (hosts, is_choosy) = read_options(plan, catalog, &list, &mut details.subsets);
                let has_own_rules = !list.additive || !plan.constraints.is_empty();
                if has_own_rules && let Some(first) = first_hosts(plan, catalog) {
                    details.subsets.push(first);
                }
                (hosts, is_choosy || !list.additive)
            }
        };
        details.subsets.retain(|subset| *subset != hosts);
        details.subsets.sort_unstable();
        details.subsets.dedup();

        let mut reach = Self::of_bundle(plan, catalog, hosts);
        reach.is_choosy = is_choosy || !details.ends.is_empty();
        if details != Details::default() {
            reach.details = Some(Box::new(details));
        }
        reach
    }

    /// As `of`, but it takes users' code to allow every node and to value all alike.
    pub(crate) fn without_user_code(plan: &Plan, catalog: &Catalog) -> Self {
        let has_own_utility = plan.utility.as_ref().is_some_and(|code| !code.is_builtin(OwnCode));
        if !has_own_utility && plan.constraints.is_empty() {
            return Self::of(plan, catalog);
        }
        let mut plan = plan.clone();
        plan.constraints.clear();
        if has_own_utility {
            plan.utility = None;
        }
        Self::of(&plan, catalog)
    }

    fn of_bundle(plan: &Plan, catalog: &Catalog, hosts: NodeClass) -> Self {
        let mut demand = Amounts::from_elem(Amount::ZERO, catalog.width());
        let mut smallest = (f64::INFINITY, FunctionId(0));
        for &service in &plan.bundle {
            let functions = catalog.implementations(service).iter();
            let sizes =
                functions.map(|&function| (size_of(catalog.cost(function), catalog), function));
            let Some(least) = sizes.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            add(&mut demand, catalog.cost(least.1));
            if least.0 < smallest.0 {
                smallest = least;
            }
        }
        let size = size_of(&demand, catalog);
        let is_spread = plan.limits.distinct_nodes
            || plan.label_limits.as_ref().is_some_and(|limits| limits.distinct_by.is_some());
        let largest_node = size_of(&catalog.pools().most, catalog);
        let nodes_filled = (size / largest_node).ceil() as usize;
        let fewest_nodes = if is_spread { plan.bundle.len() } else { nodes_filled };
        Self {
            hosts,
            size: size as f32,
            shape: shape_of(&demand, catalog),
            smallest: smallest.1,
            fewest_nodes: fewest_nodes.min(plan.bundle.len()).max(1) as u16,
            is_choosy: false,
            details: None,
        }
    }

    /// Its hosts, and then each subset of them.
    pub(super) fn sets(&self) -> impl Iterator<Item = &NodeClass> {
        let subsets = self.details.iter().flat_map(|details| &details.subsets);
        std::iter::once(&self.hosts).chain(subsets)
    }

    pub(super) fn ends(&self) -> &[NodeId] {
        self.details.as_ref().map_or(&[], |details| &details.ends)
    }

    /// Whether particular nodes decide where it belongs. Any other tenant is dealt out with its like.
    pub(super) fn is_local(&self) -> bool {
        self.is_choosy && (!self.ends().is_empty() || self.sets().any(|set| set.pools.is_empty()))
    }

    /// False for a reach that was made from another catalogue.
    pub(super) fn suits(&self, catalog: &Catalog) -> bool {
        let is_node = |node: &NodeId| node.index() < catalog.nodes.len() && !catalog.is_link(*node);
        let is_pool = |pool: &PoolId| pool.index() < catalog.pools().of_nodes().len();
        self.size.is_finite()
            && self.ends().iter().all(is_node)
            && self.sets().all(|set| set.with.iter().all(is_node) && set.pools.iter().all(is_pool))
    }
}

impl Details {
    fn of_rules(plan: &Plan) -> Self {
        let mut details = Self::default();
        if let Some(limits) = &plan.label_limits {
            details.same_by.clone_from(&limits.same_by);
            details.distinct_by.clone_from(&limits.distinct_by);
        }
        for flow in plan.traffic.iter().flat_map(|traffic| &traffic.flows) {
            details.has_flows = true;
            for end in [flow.from, flow.to] {
                if let Endpoint::Node(node) = end {
                    details.ends.push(node);
                }
            }
        }
        details.ends.sort_unstable();
        details.ends.dedup();
        details
    }
}

/// The nodes are in order.
fn class_of(nodes: Vec<NodeId>, catalog: &Catalog) -> NodeClass {
    if nodes.len() > LONGEST_PLAIN_LIST {
        return NodeClass::of(nodes, catalog.pools());
    }
    NodeClass { with: nodes, ..NodeClass::default() }
}

/// The hosts of each service for which the tenant's table names only some of `nodes`.
fn hosts_by_service(plan: &Plan, nodes: &[NodeId]) -> Vec<NodeClass> {
    let mut subsets = Vec::new();
    let Some(table) = &plan.table else { return subsets };
    for service in plan.services() {
        if let Some(mut with) = table.nodes_named_for(service) {
            with.retain(|node| nodes.binary_search(node).is_ok());
            if with.len() < nodes.len() {
                subsets.push(NodeClass { with, ..NodeClass::default() });
            }
        }
    }
    subsets
}

/// Returns the tenant's hosts, and whether it is choosy. It adds the subsets that it finds.
fn read_options(
    plan: &Plan,
    catalog: &Catalog,
    list: &OptionList,
    subsets: &mut Vec<NodeClass>,
) -> (NodeClass, bool) {
    let mut hosts = NodeClass::default();
    let mut is_choosy = false;
    for slot in plan.first_slots() {
        let values = SiteValues::of(list, slot, catalog);
        let all = values.sites_from(f64::NEG_INFINITY, catalog);
        hosts.pools.extend_from_slice(&all.pools);
        hosts.with.extend(values.nodes.iter().map(|&(node, _)| node));
        subsets.push(all);
        if let Some(least) = values.least_of_favourites() {
            subsets.push(values.sites_from(least, catalog));
        }
        is_choosy |= values.tells_nodes_apart();
    }
    hosts.pools.sort_unstable();
    hosts.pools.dedup();
    hosts.with.sort_unstable();
    hosts.with.dedup();
    if hosts.pools.is_empty() {
        hosts = class_of(hosts.with, catalog);
    }
    (hosts, is_choosy)
}

/// The most that one service is worth on each site that can hold it. Both lists are in order.
struct SiteValues {
    pools: Vec<(PoolId, f64)>,
    nodes: Vec<(NodeId, f64)>,
}

impl SiteValues {
    fn of(list: &OptionList, slot: usize, catalog: &Catalog) -> Self {
        let mut pools = Vec::new();
        for option in list.pooled(slot) {
            if fits(catalog.cost(option.function), catalog.most_in(option.pool)) {
                keep_best(&mut pools, option.pool, option.value);
            }
        }
        pools.sort_unstable_by_key(|&(pool, _)| pool);
        let mut nodes = Vec::new();
        for option in list.named(slot) {
            if fits(catalog.cost(option.function), catalog.capacity(option.node)) {
                keep_best(&mut nodes, option.node, option.value);
            }
        }
        Self { pools, nodes }
    }

    /// The sites where the service is worth at least this much.
    fn sites_from(&self, least: f64, catalog: &Catalog) -> NodeClass {
        let pools = self.pools.iter().filter(|site| site.1 >= least).map(|site| site.0);
        let nodes = self.nodes.iter().filter(|site| site.1 >= least).map(|site| site.0);
        let class =
            NodeClass { pools: pools.collect(), with: nodes.collect(), without: Vec::new() };
        if class.pools.is_empty() { class_of(class.with, catalog) } else { class }
    }

    /// Its favourites are the nodes that it likes better than any pool, or else its best pools if it has
    /// worse ones.
    fn least_of_favourites(&self) -> Option<f64> {
        let best_pool = self.pools.iter().map(|site| site.1).reduce(f64::max)?;
        let better_nodes = self.nodes.iter().map(|site| site.1).filter(|&value| value > best_pool);
        let has_worse_pool = self.pools.iter().any(|site| site.1 < best_pool);
        better_nodes.reduce(f64::min).or(has_worse_pool.then_some(best_pool))
    }

    fn tells_nodes_apart(&self) -> bool {
        match self.pools.iter().map(|site| site.1).reduce(f64::max) {
            Some(best_pool) => self.nodes.iter().any(|site| site.1 > best_pool),
            None => self.nodes.iter().any(|site| site.1 != self.nodes[0].1),
        }
    }
}

/// The values for one site come one after another.
fn keep_best<S: PartialEq>(best: &mut Vec<(S, f64)>, site: S, value: f64) {
    match best.last_mut() {
        Some(last) if last.0 == site => last.1 = last.1.max(value),
        _ => best.push((site, value)),
    }
}

/// The nodes on which the tenant's own code lets its first service start, if those are under half of all.
/// Nothing can be asked about the other services, since they depend on the first.
fn first_hosts(plan: &Plan, catalog: &Catalog) -> Option<NodeClass> {
    let service: ServiceId = *plan.bundle.first()?;
    let nodes = catalog.nodes();
    let most = nodes.len() / 2;
    let mut allowed = Vec::new();
    for node in nodes {
        let is_allowed = catalog.implementations(service).iter().any(|&function| {
            let choice = Choice::new(catalog, Placement { service, function, node }, &[]);
            plan.allows(&choice) && plan.value(&choice).is_some()
        });
        if is_allowed {
            allowed.push(node);
        }
        if allowed.len() > most {
            return None;
        }
    }
    Some(class_of(allowed, catalog))
}
