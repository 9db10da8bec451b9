//! What fits each slot of a bundle when taken alone.

use std::ops::Range;

use smallvec::SmallVec;

use super::goal::{Goal, RankedPlacement};
use crate::{
    heuristic::{Cursor, Problem, fit::is_in_domain, option_list::PoolOption},
    model::{Amount, Amounts, Domains, NodeId, Placement},
};

pub(super) struct SlotLists {
    pub(super) all: Vec<RankedPlacement>,
    /// Each slot's stretch of `all`, by rank. Slots for one service share theirs.
    pub(super) spans: SmallVec<[Range<usize>; 6]>,
    /// Whether the nodes left out could do no better than those listed.
    pub(super) complete: bool,
}

impl SlotLists {
    /// `None` if some slot has no candidate. Without `every_node`, a pool is listed by only as many
    /// nodes as the bundle could use, unless the goal tells them apart. A `domain` narrows it to some
    /// nodes, which are in order.
    pub(super) fn list(
        problem: Problem<'_>,
        goal: Goal<'_>,
        every_node: bool,
        domain: Option<&[NodeId]>,
    ) -> Option<Self> {
        let saw_equal_nodes = !every_node && !goal.tells_nodes_apart();
        let lists = Self::fill(Lister::new(problem, goal, every_node, domain))?;
        // A score shows only in use that it reads the node.
        if saw_equal_nodes && goal.tells_nodes_apart() && problem.list.has_pooled() {
            return Self::fill(Lister::new(problem, goal, every_node, domain));
        }
        Some(lists)
    }

    fn fill(mut lister: Lister<'_>) -> Option<Self> {
        let Lister { problem, goal, .. } = lister;
        let Problem { plan, list, .. } = problem;
        let mut spans = SmallVec::<[Range<usize>; 6]>::new();
        let mut left_nodes_out = false;
        for slot in 0..plan.bundle.len() {
            if let Some(twin) = plan.twin(slot) {
                spans.push(spans[twin].clone());
                continue;
            }
            let start = lister.all.len();
            lister.add_named(slot);
            for option in list.pooled(slot) {
                left_nodes_out |= lister.add_pooled(slot, option);
            }
            if lister.all.len() == start {
                return None;
            }
            // Values that are not additive are not known yet, and a score must not be shown false ones.
            if list.additive || !matches!(goal, Goal::Scored(_)) {
                let listed = &mut lister.all[start..];
                for candidate in listed.iter_mut() {
                    candidate.rank = goal.rank(problem, candidate, &[]);
                }
                listed.sort_by(|a, b| a.rank.total_cmp(&b.rank));
            }
            spans.push(start..lister.all.len());
        }
        // A slot can always move to a listed node of its own, unless the bundle has to share nodes.
        let gains_by_sharing = plan.limits.max_nodes.is_some() || !problem.policy_is_private();
        Some(Self { all: lister.all, spans, complete: !(left_nodes_out && gains_by_sharing) })
    }

    pub(super) fn of(&self, slot: usize) -> &[RankedPlacement] {
        &self.all[self.spans[slot].clone()]
    }

    /// The nodes that any slot may use, in order.
    pub(super) fn nodes(&self) -> Vec<NodeId> {
        let mut nodes: Vec<_> = self.all.iter().map(|candidate| candidate.placement.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}

struct Lister<'a> {
    problem: Problem<'a>,
    goal: Goal<'a>,
    every_node: bool,
    domain: Option<&'a [NodeId]>,
    /// How many nodes stand for a pool.
    enough: usize,
    /// How many more are drawn from all over the pool, for a score that reads the node.
    sample: usize,
    /// Under `distinct_by`, those nodes must have different values of the label.
    distinct_by: Option<&'a Domains>,
    /// For a bundle that must be on one node, the least that it takes there. Otherwise it is empty.
    whole_demand: Amounts,
    all: Vec<RankedPlacement>,
}

impl<'a> Lister<'a> {
    fn new(
        problem: Problem<'a>,
        goal: Goal<'a>,
        every_node: bool,
        domain: Option<&'a [NodeId]>,
    ) -> Self {
        let Problem { catalog, plan, .. } = problem;
        let mut every_node = every_node;
        let mut sample = 0;
        if let Goal::Scored(scorer) = goal
            && scorer.reads_node()
        {
            match scorer.sample {
                Some(nodes) if nodes < catalog.nodes.len() => sample = nodes,
                _ => every_node = true,
            }
        }
        let mut enough = usize::MAX;
        let mut distinct_by = None;
        if !every_node {
            let label = plan.label_limits.as_ref().and_then(|limits| limits.distinct_by.as_ref());
            distinct_by = label.and_then(|label| catalog.domains(label));
            let has_one_value_a_pool =
                distinct_by.is_some() && plan.has_pools_for_its_labels(catalog);
            enough = if has_one_value_a_pool { 1 } else { plan.bundle.len() };
        }
        let whole_demand =
            if plan.limits.max_nodes == Some(1) { least_demand(problem) } else { Amounts::new() };
        let all = Vec::with_capacity(64);
        Self { problem, goal, every_node, domain, enough, sample, distinct_by, whole_demand, all }
    }

    fn add_named(&mut self, slot: usize) {
        let Problem { catalog, plan, list, conditions, .. } = self.problem;
        for option in list.named(slot) {
            if is_in_domain(self.domain, option.node)
                && conditions.room.holds(option.node, catalog.cost(option.function))
            {
                self.all.push(RankedPlacement {
                    placement: Placement::new(plan.bundle[slot], option.function, option.node),
                    value: option.value,
                    price: conditions.prices.of_function(catalog, option.function, option.node),
                    rank: 0.0,
                });
            }
        }
    }

    /// Says whether it stopped before it had seen every node with room.
    fn add_pooled(&mut self, slot: usize, option: &PoolOption) -> bool {
        let problem = self.problem;
        let Problem { catalog, plan, conditions, .. } = problem;
        let pool_price = self.goal.pool_price(problem, option);
        let markup = pool_price - conditions.prices.in_pool(catalog, option.function, option.pool);
        let mut demand = Amounts::from_slice(catalog.cost(option.function));
        for (demand, &whole) in demand.iter_mut().zip(&self.whole_demand) {
            *demand = whole.max(*demand);
        }
        let mut label_values = SmallVec::<[Option<usize>; 8]>::new();
        let first = self.all.len();
        let mut listed = 0;
        let has_more = problem.walk_pool(option.pool, self.domain, &demand, &mut |node| {
            let label_value = self.distinct_by.map(|domains| domains.of(node));
            if label_value.is_some_and(|value| label_values.contains(&value)) {
                return false;
            }
            let mut price = pool_price;
            if self.every_node || problem.has_surcharge(option, node) {
                price = conditions.prices.of_function(catalog, option.function, node) + markup;
            } else {
                listed += 1;
                if let Some(value) = label_value {
                    label_values.push(value);
                }
            }
            let placement = Placement::new(plan.bundle[slot], option.function, node);
            self.all.push(RankedPlacement { placement, value: option.value, price, rank: 0.0 });
            listed == self.enough
        });
        if has_more && self.sample > 0 {
            for node in self.draw_sample(option, &demand, first) {
                let placement = Placement::new(plan.bundle[slot], option.function, node);
                let price = conditions.prices.of_function(catalog, option.function, node) + markup;
                self.all.push(RankedPlacement { placement, value: option.value, price, rank: 0.0 });
            }
        }
        has_more
    }

    /// Nodes with room that are not among those listed from `first` on. Neighbours in a pool's index have
    /// like room, so each is looked for from another point in it.
    fn draw_sample(&self, option: &PoolOption, demand: &[Amount], first: usize) -> Vec<NodeId> {
        let Problem { catalog, list, conditions, .. } = self.problem;
        let listed = &self.all[first..];
        let stride = u32::MAX / (self.sample as u32 + 1);
        let mut offset = list.offset;
        let mut drawn = Vec::new();
        while drawn.len() < self.sample {
            offset = offset.wrapping_add(stride);
            let is_new = |node| {
                !list.is_exception(node)
                    && is_in_domain(self.domain, node)
                    && !drawn.contains(&node)
                    && listed.iter().all(|other| other.placement.node != node)
            };
            let cursor = &mut Cursor::new(offset);
            match conditions.room.find_in(catalog, option.pool, cursor, demand, is_new) {
                Some(node) => drawn.push(node),
                None => break,
            }
        }
        drawn
    }
}

/// The least that the whole bundle takes of each resource.
fn least_demand(Problem { catalog, plan, .. }: Problem<'_>) -> Amounts {
    let mut sum = Amounts::from_elem(Amount::ZERO, catalog.width());
    for &service in &plan.bundle {
        for (resource, sum) in sum.iter_mut().enumerate() {
            let functions = catalog.implementations(service).iter();
            let least = functions.map(|&function| catalog.cost(function)[resource].0).min();
            sum.0 = sum.0.saturating_add(least.unwrap_or(0));
        }
    }
    sum
}
