//! What fits each slot of a bundle when taken alone.

use std::{cell::Cell, collections::BTreeSet};

use smallvec::SmallVec;

use super::{Goal, pool_price};
use crate::{
    heuristic::{Cursor, Problem},
    model::{Amount, Amounts, Domains, NodeId, Placement, add, fits},
};

/// Small enough that it parts only values that are equal.
const TIE_BREAK: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) placement: Placement,
    pub(super) value: f64,
    pub(super) price: f64,
    /// Lower is tried first.
    pub(super) rank: f64,
}

thread_local! {
    static SPARE: Cell<Vec<Candidate>> = const { Cell::new(Vec::new()) };
}

pub(super) struct Candidates {
    pub(super) all: Vec<Candidate>,
    /// Each slot's stretch of `all`, by rank. Slots for one service share theirs.
    pub(super) slots: SmallVec<[(usize, usize); 6]>,
    /// Whether the nodes left out could do no better than those listed.
    pub(super) complete: bool,
}

impl Drop for Candidates {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.all));
    }
}

impl Candidates {
    /// `None` if it is plain that the bundle cannot fit. Without `every_node`, a pool is listed by
    /// as many nodes as the bundle could use. `within` narrows it to some nodes, which are in order.
    pub(super) fn list(
        problem: Problem<'_>,
        goal: Goal,
        every_node: bool,
        within: Option<&[NodeId]>,
    ) -> Option<Self> {
        let Problem { catalog, plan, list, conditions, .. } = problem;
        let mut this = Self { all: SPARE.take(), slots: SmallVec::new(), complete: true };
        this.all.clear();
        let enough = if every_node { usize::MAX } else { plan.bundle.len() };
        let whole = (plan.limits.max_nodes == Some(1)).then(|| least_demand(problem));
        let is_within =
            |node: NodeId| within.is_none_or(|nodes| nodes.binary_search(&node).is_ok());
        let by_pool = within.is_none() || plan.has_pools_for_its_labels(catalog);
        let apart =
            plan.label_limits.as_ref().and_then(|it| catalog.domains(it.distinct_by.as_ref()?));
        // Then one node with each value of the label will do, and the pool's nodes may all have the same.
        let one_of_each = apart.filter(|_| !every_node);
        let is_uniform = one_of_each.is_some() && plan.has_pools_for_its_labels(catalog);
        let (enough, mut cut) = (if is_uniform { 1 } else { enough }, false);
        for (slot, &service) in plan.bundle.iter().enumerate() {
            if let Some(twin) = plan.twin(slot) {
                this.slots.push(this.slots[twin]);
                continue;
            }
            let start = this.all.len();
            let mut offer = |function, node, value, price| {
                let placement = Placement::new(service, function, node);
                let mut candidate = Candidate { placement, value, price, rank: 0.0 };
                candidate.rank = rank(problem, goal, &candidate, &[]);
                this.all.push(candidate);
            };
            let node_price =
                |function, node| conditions.prices.of_function(catalog, function, node);
            for option in list.named(slot) {
                if is_within(option.node)
                    && conditions.room.admits(catalog, option.function, option.node, &[])
                {
                    offer(
                        option.function,
                        option.node,
                        option.value,
                        node_price(option.function, option.node),
                    );
                }
            }
            for option in list.pooled(slot) {
                if by_pool && !is_within(catalog.pools().members(option.pool)[0]) {
                    continue;
                }
                let mut values = SmallVec::<[_; 8]>::new();
                let (mut listed, in_pool) = (0, pool_price(problem, goal, option));
                let markup =
                    in_pool - conditions.prices.in_pool(catalog, option.function, option.pool);
                let mut demand = Amounts::from_slice(catalog.cost(option.function));
                for (demand, least) in demand.iter_mut().zip(whole.iter().flatten()) {
                    *demand = *least.max(demand);
                }
                let mut take = |node| {
                    let value = one_of_each.map(|domains| domains.of(node));
                    if !list.is_exception(node) && value.is_none_or(|it| !values.contains(&it)) {
                        values.extend(value);
                        let price = if every_node {
                            node_price(option.function, node) + markup
                        } else {
                            in_pool
                        };
                        offer(option.function, node, option.value, price);
                        listed += 1;
                    }
                    listed == enough
                };
                cut |= match within.filter(|_| !by_pool) {
                    Some(nodes) => nodes.iter().any(|&node| {
                        catalog.pools().of(node) == option.pool
                            && conditions.room.on(node).is_some_and(|room| fits(&demand, room))
                            && take(node)
                    }),
                    None => conditions
                        .room
                        .find_in(catalog, option.pool, &mut Cursor::new(list.offset), &demand, take)
                        .is_some(),
                };
            }
            if this.all.len() == start {
                return None;
            }
            this.all[start..].sort_by(|a, b| a.rank.total_cmp(&b.rank));
            this.slots.push((start, this.all.len()));
        }
        // A slot can always move to a listed node of its own, unless the bundle has to share nodes.
        let gains_by_sharing = plan.limits.max_nodes.is_some() || !problem.policy_is_private();
        this.complete = !(cut && gains_by_sharing);
        let values = |domains: &Domains| {
            this.all.iter().map(|it| domains.of(it.placement.node)).collect::<BTreeSet<_>>().len()
        };
        apart.is_none_or(|domains| values(domains) >= plan.bundle.len()).then_some(())?;
        (!(this.complete && this.is_overfull(problem))).then_some(this)
    }

    pub(super) fn of(&self, slot: usize) -> &[Candidate] {
        &self.all[self.slots[slot].0..self.slots[slot].1]
    }

    /// The nodes that any slot may use, in order.
    pub(super) fn nodes(&self) -> Vec<NodeId> {
        let mut nodes: Vec<_> = self.all.iter().map(|c| c.placement.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Whether counting alone shows that a long bundle cannot fit, where a search would take ages.
    fn is_overfull(&self, problem: Problem<'_>) -> bool {
        let Problem { catalog, plan, conditions, .. } = problem;
        if self.slots.len() <= 4 {
            return false;
        }
        let nodes = self.nodes();
        let usable = plan.limits.max_nodes.map_or(nodes.len(), |max| nodes.len().min(max as usize));
        let lacks = |resource: usize| {
            let cost = |c: &Candidate| u128::from(catalog.cost(c.placement.function)[resource].0);
            let least =
                (0..self.slots.len()).filter_map(|slot| self.of(slot).iter().map(cost).min());
            let rooms = nodes.iter().filter_map(|&node| conditions.room.on(node));
            let mut rooms: Vec<_> = rooms.map(|room| u128::from(room[resource].0)).collect();
            rooms.sort_unstable();
            least.sum::<u128>() > rooms.iter().rev().take(usable).sum()
        };
        let has_too_many_replicas = |slot: usize| {
            let replicas = plan.bundle.iter().filter(|&&service| service == plan.bundle[slot]);
            let holds = |c: &Candidate| {
                let room = conditions.room.on(c.placement.node).unwrap_or(&[]);
                let times = catalog.cost(c.placement.function).iter().zip(room);
                let times = times.filter_map(|(cost, room)| room.0.checked_div(cost.0));
                times.fold(if plan.limits.distinct_nodes { 1 } else { u64::MAX }, u64::min)
            };
            replicas.count() as u64 > self.of(slot).iter().map(holds).fold(0, u64::saturating_add)
        };
        (plan.limits.distinct_nodes && usable < self.slots.len())
            || (0..catalog.width()).any(lacks)
            || (0..self.slots.len()).filter(|&s| plan.twin(s).is_none()).any(has_too_many_replicas)
    }
}

/// The least that the whole bundle takes of each resource.
fn least_demand(Problem { catalog, plan, .. }: Problem<'_>) -> Amounts {
    let mut sum = Amounts::from_elem(Amount::ZERO, catalog.width());
    for &service in &plan.bundle {
        let least = |resource: usize| {
            let functions = catalog.implementations(service).iter();
            functions.map(|&f| catalog.cost(f)[resource]).min().unwrap_or_default()
        };
        add(&mut sum, &(0..catalog.width()).map(least).collect::<Amounts>());
    }
    sum
}

/// The sum of the shares that `amounts` are of the node's capacity.
#[inline]
pub(super) fn share(problem: Problem<'_>, amounts: &[Amount], node: NodeId) -> f64 {
    let shares = amounts.iter().zip(problem.catalog.capacity(node));
    shares.map(|(amount, all)| amount.0 as f64 / all.0.max(1) as f64).sum()
}

#[inline]
pub(super) fn rank(problem: Problem<'_>, goal: Goal, of: &Candidate, placed: &[Placement]) -> f64 {
    let Placement { function, node, .. } = of.placement;
    let Problem { catalog, conditions, .. } = problem;
    let beside = || placed.iter().filter(|p| p.node == node);
    let left = || {
        share(problem, conditions.room.on(node).unwrap_or(&[]), node)
            - beside().map(|p| share(problem, catalog.cost(p.function), node)).sum::<f64>()
    };
    match goal {
        Goal::Best | Goal::Ceiling | Goal::Greedy => of.price - of.value,
        Goal::FirstFit => f64::from(node.0),
        Goal::Pack => left(),
        Goal::BestFit => TIE_BREAK * of.value.abs() * left() - of.value,
        Goal::Spread => (beside().count() * (catalog.width() + 1)) as f64 - left(),
        Goal::Lightest => share(problem, catalog.cost(function), node),
    }
}
