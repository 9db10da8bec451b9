//! What fits each slot of a bundle when taken alone.

use std::ops::Range;

use smallvec::SmallVec;

use super::goal::{Goal, RankedPlacement, has_surcharge};
use crate::{
    heuristic::{Problem, fit::is_in_domain, option_list::PoolOption},
    model::{Amount, Amounts, Domains, NodeId, Placement},
};

pub(super) struct Candidates {
    pub(super) all: Vec<RankedPlacement>,
    /// Each slot's stretch of `all`, by rank. Slots for one service share theirs.
    pub(super) spans: SmallVec<[Range<usize>; 6]>,
    /// Whether the nodes left out could do no better than those listed.
    pub(super) complete: bool,
}

impl Candidates {
    /// `None` if some slot has no candidate. Without `every_node`, a pool is listed by only as many
    /// nodes as the bundle could use. A `domain` narrows it to some nodes, which are in order.
    pub(super) fn list(
        problem: Problem<'_>,
        goal: Goal,
        every_node: bool,
        domain: Option<&[NodeId]>,
    ) -> Option<Self> {
        let Problem { plan, list, .. } = problem;
        let mut lister = Lister::new(problem, goal, every_node, domain);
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
            let listed = &mut lister.all[start..];
            for candidate in listed.iter_mut() {
                candidate.rank = goal.rank(problem, candidate, &[]);
            }
            listed.sort_by(|a, b| a.rank.total_cmp(&b.rank));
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
    goal: Goal,
    every_node: bool,
    domain: Option<&'a [NodeId]>,
    /// How many nodes stand for a pool.
    enough: usize,
    /// Under `distinct_by`, those nodes must have different values of the label.
    distinct_by: Option<&'a Domains>,
    /// For a bundle that must be on one node, the least that it takes there. Otherwise it is empty.
    whole_demand: Amounts,
    all: Vec<RankedPlacement>,
}

impl<'a> Lister<'a> {
    fn new(
        problem: Problem<'a>,
        goal: Goal,
        every_node: bool,
        domain: Option<&'a [NodeId]>,
    ) -> Self {
        let Problem { catalog, plan, .. } = problem;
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
        Self { problem, goal, every_node, domain, enough, distinct_by, whole_demand, all }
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
        let mut listed = 0;
        problem.walk_pool(option.pool, self.domain, &demand, &mut |node| {
            let label_value = self.distinct_by.map(|domains| domains.of(node));
            if label_value.is_some_and(|value| label_values.contains(&value)) {
                return false;
            }
            let mut price = pool_price;
            if self.every_node || has_surcharge(problem, option, node) {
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
        })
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
