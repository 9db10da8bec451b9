//! How far a bundle under repair is over its limits.

use super::tuning::REPAIR;
use crate::{
    heuristic::Problem,
    model::{NodeId, Placement},
};

/// A placement, with its node's position among those in play.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct NodeSpot {
    pub(super) placement: Placement,
    pub(super) node: usize,
}

/// One resource on one node.
struct NodeLimit {
    /// Negative where the limit is broken.
    left: i128,
    /// The room before any placement, which a breach is measured against.
    scale: f64,
    /// Above 1 where a breach has lasted.
    weight: f64,
}

pub(super) struct Loads<'a> {
    problem: Problem<'a>,
    /// By node and then resource. One more resource counts slots, for `distinct_nodes`.
    limits: Vec<NodeLimit>,
    width: usize,
    /// The limits whose weight is above 1.
    weighted: Vec<usize>,
    /// How many slots use each function.
    uses: Vec<u32>,
}

impl<'a> Loads<'a> {
    pub(super) fn new(problem: Problem<'a>, nodes: &[NodeId]) -> Self {
        let Problem { catalog, plan, conditions, .. } = problem;
        let limit =
            |room: u64| NodeLimit { left: room.into(), scale: room.max(1) as f64, weight: 1.0 };
        let slots_on_a_node = if plan.limits.distinct_nodes { 1 } else { plan.bundle.len() as u64 };
        let mut limits = Vec::new();
        for &node in nodes {
            for room in conditions.room.on(node).unwrap_or(&[]) {
                limits.push(limit(room.0));
            }
            limits.push(limit(slots_on_a_node));
        }
        let uses = vec![0; catalog.functions.len()];
        Self { problem, limits, width: catalog.width() + 1, weighted: Vec::new(), uses }
    }

    fn of(&self, node: usize) -> &[NodeLimit] {
        &self.limits[node * self.width..][..self.width]
    }

    fn cost(&self, spot: NodeSpot, resource: usize) -> i128 {
        let costs = self.problem.catalog.cost(spot.placement.function);
        costs.get(resource).map_or(1, |cost| cost.0.into())
    }

    pub(super) fn add(&mut self, spot: NodeSpot) {
        self.uses[spot.placement.function.index()] += 1;
        for resource in 0..self.width {
            self.limits[spot.node * self.width + resource].left -= self.cost(spot, resource);
        }
    }

    pub(super) fn remove(&mut self, spot: NodeSpot) {
        self.uses[spot.placement.function.index()] -= 1;
        for resource in 0..self.width {
            self.limits[spot.node * self.width + resource].left += self.cost(spot, resource);
        }
    }

    pub(super) fn is_over(&self, node: usize) -> bool {
        self.of(node).iter().any(|limit| limit.left < 0)
    }

    /// Whether a spot that has been added breaks `distinct_functions`.
    pub(super) fn repeats_function(&self, spot: NodeSpot) -> bool {
        self.uses_that_count(spot) > 1
    }

    fn uses_that_count(&self, spot: NodeSpot) -> u32 {
        let counts = self.problem.plan.limits.distinct_functions;
        if counts { self.uses[spot.placement.function.index()] } else { 0 }
    }

    /// The share of each resource that adding the spot would leave on its node.
    pub(super) fn shares_left_with(&self, spot: NodeSpot) -> impl Iterator<Item = f64> {
        let resources = self.of(spot.node)[..self.width - 1].iter().enumerate();
        resources.map(move |(r, limit)| (limit.left - self.cost(spot, r)) as f64 / limit.scale)
    }

    /// How far the node would be over its limits with `gained` and without `lost`.
    fn excess(&self, node: usize, gained: Option<NodeSpot>, lost: Option<NodeSpot>) -> f64 {
        let mut excess = 0.0;
        for (resource, limit) in self.of(node).iter().enumerate() {
            let cost = |spot: Option<NodeSpot>| spot.map_or(0, |spot| self.cost(spot, resource));
            let over = cost(gained) - cost(lost) - limit.left;
            if over > 0 {
                excess += limit.weight * (REPAIR.breach + over as f64 / limit.scale);
            }
        }
        excess
    }

    /// What adding the spot does to the excess.
    pub(super) fn harm(&self, spot: NodeSpot) -> f64 {
        self.excess(spot.node, Some(spot), None) - self.excess(spot.node, None, None)
            + f64::from(self.uses_that_count(spot) > 0)
    }

    /// The same, if `spot` takes the place of `displaced`, which goes to `refuge`.
    pub(super) fn harm_of_swap(
        &self,
        spot: NodeSpot,
        displaced: NodeSpot,
        refuge: NodeSpot,
    ) -> f64 {
        self.excess(spot.node, Some(spot), Some(displaced)) - self.excess(spot.node, None, None)
            + self.excess(refuge.node, Some(refuge), None)
            - self.excess(refuge.node, None, None)
            + f64::from(self.uses_that_count(spot) > 0)
    }

    /// Makes the node's broken limits count for more.
    pub(super) fn raise_weights(&mut self, node: usize) {
        for at in node * self.width..(node + 1) * self.width {
            let limit = &mut self.limits[at];
            if limit.left >= 0 {
                continue;
            }
            if limit.weight == 1.0 {
                self.weighted.push(at);
            }
            limit.weight += REPAIR.weight_gain;
        }
    }

    pub(super) fn fade_weights(&mut self) {
        for &at in &self.weighted {
            let weight = &mut self.limits[at].weight;
            *weight = 1.0 + REPAIR.fading_share * (*weight - 1.0);
        }
        self.weighted.retain(|&at| self.limits[at].weight > 1.0);
    }
}
