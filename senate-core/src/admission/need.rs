//! What a waiting tenant tells the clerk, so that it gets no turn at room that cannot help it.

use std::{collections::BTreeSet, sync::Arc};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{
    heuristic::{Cursor, Problem, Room, within_reach},
    model::{
        Amount, Amounts, Catalog, Limits, MAX_UTILITY, NodeClass, NodeId, PoolId, Pools, add, fits,
    },
};

/// Conditions that every embedding of a tenant meets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Need {
    /// The nodes that any of its services may use.
    pub(crate) hosts: NodeClass,
    /// For each different service, how often the bundle has it and how many demands would do.
    parts: SmallVec<[(u16, u32); 4]>,
    /// Those demands, one after another.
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

/// The links that a tenant's flows may take.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum LinkUse {
    None,
    /// Those between these nodes, which are in order.
    Among(Box<[NodeId]>),
    Any,
}

impl LinkUse {
    pub(crate) fn may_take(&self, ends: [NodeId; 2]) -> bool {
        match self {
            Self::Among(nodes) => ends.iter().all(|end| nodes.binary_search(end).is_ok()),
            other => *other == Self::Any,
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

/// What has become of each pool, in a catalogue whose nodes have changed.
pub(crate) struct PoolChange {
    successors: Vec<BTreeSet<PoolId>>,
    all: Vec<PoolId>,
}

impl PoolChange {
    pub(crate) fn new(old: &Pools, new: &Pools) -> Self {
        let successors = |pool| old.members(pool).iter().map(|&node| new.of(node)).collect();
        Self { successors: old.ids().map(successors).collect(), all: new.of_nodes().collect() }
    }

    /// Its hosts can only grow by this, so its conditions stay true.
    pub(crate) fn rewrite(&self, need: &mut Arc<Need>) {
        let successors = need.hosts.pools.iter().flat_map(|pool| &self.successors[pool.index()]);
        let pools = match need.new_nodes {
            NewNodes::Allowed => self.all.clone(),
            _ => successors.copied().collect::<BTreeSet<_>>().into_iter().collect(),
        };
        if pools != need.hosts.pools {
            Arc::make_mut(need).hosts.pools = pools;
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Want {
    pub(crate) need: Arc<Need>,
    /// What its best placements are worth together.
    pub(crate) worth: f64,
}

impl Want {
    pub(crate) fn of(problem: Problem<'_>) -> Self {
        let Problem { catalog, plan, list, conditions, policy } = problem;
        let is_plain =
            plan.has_builtin_heuristic() && !problem.has_own_rules() && plan.traffic.is_none();
        let factor = policy.max_factor(&[], plan.bundle.len());
        let worth_is_limit = plan.has_builtin_heuristic() && list.additive && factor.is_some();
        let links = plan.traffic.as_ref().map_or(LinkUse::None, |traffic| {
            within_reach(traffic, plan.bundle.len(), catalog)
                .map_or(LinkUse::Any, |near| LinkUse::Among(near.into()))
        });
        let new_nodes = match (&plan.table, &plan.utility) {
            _ if plan.traffic.is_some() || plan.labels().next().is_some() => NewNodes::Unknown,
            (Some(table), _) if !table.has_row_for_all_nodes() => NewNodes::Barred,
            (None, Some(_)) => NewNodes::Unknown,
            _ => NewNodes::Allowed,
        };
        let (hosts, parts, demands) = Default::default();
        let mut need = Need {
            hosts,
            parts,
            demands,
            limits: plan.limits,
            is_exact: is_plain,
            worth_is_limit,
            new_nodes,
            links,
        };
        let (mut worth, mut options, mut all_demands) = (0.0, 0, 0);
        for slot in (0..plan.bundle.len()).filter(|&slot| plan.twin(slot).is_none()) {
            let (named, pooled) = (list.named(slot), list.pooled(slot));
            need.hosts.with.extend(named.chunk_by(|a, b| a.node == b.node).map(|on| on[0].node));
            need.hosts.pools.extend(pooled.iter().map(|option| option.pool));
            let valued = named.iter().map(|o| (o.function, o.value));
            let valued = valued.chain(pooled.iter().map(|o| (o.function, o.value)));
            let functions = catalog.implementations(plan.bundle[slot]).iter();
            let allowed = functions.filter(|&&function| valued.clone().any(|o| o.0 == function));
            let demands = allowed.inspect(|&&f| need.demands.extend(catalog.cost(f))).count();
            let count = plan.bundle.iter().filter(|&&other| other == plan.bundle[slot]).count();
            need.parts.push((count as u16, demands as u32));
            worth += count as f64 * valued.fold(0.0, |most, (_, value)| value.max(most));
            (options, all_demands) = (options + named.len() + pooled.len(), all_demands + demands);
        }
        let NodeClass { pools, with, without } = &mut need.hosts;
        pools.sort_unstable();
        pools.dedup();
        with.sort_unstable();
        with.dedup();
        without.extend(list.exceptions().iter().filter(|node| with.binary_search(node).is_err()));
        need.is_exact &= options == all_demands * (pools.len() + with.len())
            && conditions.room.is_common()
            && !plan.limits.distinct_functions;
        // What it holds counts towards its next seat, so the least room may help.
        if conditions.current.is_some() {
            need.demands.fill(Amount::ZERO);
            need.is_exact = false;
        }
        Self { need: Arc::new(need), worth: (worth * factor.unwrap_or(1.0)).min(MAX_UTILITY) }
    }
}

/// The instances of one service.
#[derive(Clone, Copy)]
struct Part<'a> {
    count: usize,
    choices: usize,
    demands: &'a [Amount],
}

impl<'a> Part<'a> {
    fn demands(self) -> impl Iterator<Item = &'a [Amount]> {
        let width = self.demands.len() / self.choices.max(1);
        (0..self.choices).map(move |choice| &self.demands[choice * width..][..width])
    }

    /// The least of each resource that one instance takes.
    fn least(self, width: usize) -> Amounts {
        (0..width)
            .map(|r| self.demands().map(|demand| demand[r]).min().unwrap_or(Amount::ZERO))
            .collect()
    }
}

impl Need {
    fn parts(&self, width: usize) -> impl Iterator<Item = Part<'_>> {
        self.parts.iter().scan(&self.demands[..], move |rest, &(count, choices)| {
            let (demands, others) = rest.split_at_checked(choices as usize * width)?;
            *rest = others;
            Some(Part { count: count.into(), choices: choices as usize, demands })
        })
    }

    /// What one instance of any of its services might take.
    pub(crate) fn demands(&self, width: usize) -> impl Iterator<Item = &[Amount]> {
        self.parts(width).flat_map(Part::demands)
    }

    /// The least of each resource that the whole bundle takes.
    pub(crate) fn total(&self, width: usize) -> Amounts {
        let mut total = Amounts::from_elem(Amount::ZERO, width);
        for part in self.parts(width) {
            for (total, least) in total.iter_mut().zip(part.least(width)) {
                total.0 = total.0.saturating_add(least.0.saturating_mul(part.count as u64));
            }
        }
        total
    }

    /// False only if no embedding fits.
    pub(crate) fn may_fit(&self, catalog: &Catalog, room: &Room<'_>) -> bool {
        let (width, total) = (catalog.width(), self.total(catalog.width()));
        if self.limits.max_nodes == Some(1) {
            return self.find(catalog, room, &total, |_, _| true);
        }
        let length: usize = self.parts(width).map(|part| part.count).sum();
        let mut usable: SmallVec<[NodeId; 16]> = SmallVec::new();
        for part in self.parts(width) {
            let (least, mut instances, start) = (part.least(width), 0_usize, usable.len());
            // With a node for every slot, nodes are not what it lacks.
            self.find(catalog, room, &least, |node, room| {
                if part.demands().any(|demand| fits(demand, room)) {
                    let times = room.iter().zip(&least).filter_map(|(r, d)| r.0.checked_div(d.0));
                    let most = if self.limits.distinct_nodes { 1 } else { length as u64 };
                    instances += times.fold(most, u64::min) as usize;
                    usable.push(node);
                }
                usable.len() - start == length
            });
            if instances < part.count {
                return false;
            }
        }
        usable.sort_unstable();
        usable.dedup();
        let mut all = Amounts::from_elem(Amount::ZERO, width);
        usable.iter().filter_map(|&node| room.on(node)).for_each(|room| add(&mut all, room));
        usable.len() >= length || (!self.limits.distinct_nodes && fits(&total, &all))
    }

    /// Whether `stop` takes any of the hosts that have room for `demand`.
    fn find(
        &self,
        catalog: &Catalog,
        room: &Room<'_>,
        demand: &[Amount],
        mut stop: impl FnMut(NodeId, &[Amount]) -> bool,
    ) -> bool {
        let NodeClass { pools, with, without } = &self.hosts;
        let mut stop =
            |node| room.on(node).is_some_and(|room| fits(demand, room) && stop(node, room));
        with.iter().any(|&node| stop(node))
            || pools.iter().any(|&pool| {
                let is_new =
                    |node| [with, without].iter().all(|set| set.binary_search(&node).is_err());
                room.find_in(catalog, pool, &mut Cursor::new(0), demand, |n| is_new(n) && stop(n))
                    .is_some()
            })
    }
}
