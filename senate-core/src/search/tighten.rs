//! A lone bidder has no rival to avoid, so among equal nodes it takes the one that it fills best.
//! That keeps large rooms whole for those who come later.

use smallvec::SmallVec;

use crate::{
    heuristic::{Problem, RoomMeasure, Tightest},
    model::{
        Amounts, Catalog, Embedding, FunctionId, NodeId, Placement, Placements, PoolId, subtract,
    },
};

/// Moves each service in turn to the tightest node on which it is worth as much and costs no more.
/// A service stays on a node that the tenant has singled out from its pool.
pub(crate) fn tighten(problem: Problem<'_>, embedding: &mut Embedding) {
    let plan = problem.plan;
    // With more to it than each placement's own value, another node may not be as good.
    let policy_counts_nodes = plan.bundle.len() > 1 && !problem.policy_is_private();
    if problem.has_own_code() || plan.traffic.is_some() || policy_counts_nodes {
        return;
    }
    for slot in 0..plan.bundle.len() {
        if let Some(search) = TighterNode::new(problem, &embedding.placements, slot) {
            embedding.placements[slot].node = search.find();
        }
    }
}

/// How much a node's room counts for one function.
///
/// The resource that the function takes the largest share of counts by what is free. One that it
/// does not take counts by the node's capacity: so the function keeps off nodes that have what
/// others need, and what those others happen to use there does not sway it. The rest count as a
/// mix of the two.
struct Weights {
    of_free: SmallVec<[f64; 4]>,
    of_capacity: SmallVec<[f64; 4]>,
}

impl Weights {
    fn new(catalog: &Catalog, function: FunctionId) -> Self {
        let cost = catalog.cost(function);
        let scale = |resource: usize| catalog.pools().most[resource].0.max(1) as f64;
        let share = |resource: usize| cost[resource].0 as f64 / scale(resource);
        let largest = (0..cost.len()).map(share).fold(f64::MIN_POSITIVE, f64::max);
        let mut weights = Self { of_free: SmallVec::new(), of_capacity: SmallVec::new() };
        for resource in 0..cost.len() {
            let importance = share(resource) / largest;
            weights.of_free.push(importance / scale(resource));
            weights.of_capacity.push((1.0 - importance) / scale(resource));
        }
        weights
    }

    /// The nodes of a pool have like capacities, so its first speaks for them.
    fn in_pool(&self, catalog: &Catalog, pool: PoolId) -> RoomMeasure<'_> {
        let capacity = catalog.capacity(catalog.pools().members(pool)[0]);
        let base =
            capacity.iter().zip(&self.of_capacity).map(|(all, weight)| weight * all.0 as f64);
        RoomMeasure { base: base.sum(), weights: &self.of_free }
    }
}

/// The search for one slot.
struct TighterNode<'a> {
    problem: Problem<'a>,
    slot: usize,
    placement: Placement,
    value: f64,
    price: f64,
    /// The bundle's other placements. Those before `slot` are settled.
    others: Placements,
    weights: Weights,
}

impl<'a> TighterNode<'a> {
    fn new(problem: Problem<'a>, placements: &[Placement], slot: usize) -> Option<Self> {
        let Problem { catalog, conditions, .. } = problem;
        let mut others = Placements::from_slice(placements);
        let placement = others.remove(slot);
        let Placement { function, node, .. } = placement;
        Some(Self {
            problem,
            slot,
            placement,
            value: pooled_value(problem, slot, function, node)?,
            price: conditions.prices.of_function(catalog, function, node),
            others,
            weights: Weights::new(catalog, function),
        })
    }

    fn find(&self) -> NodeId {
        let Problem { catalog, list, conditions, .. } = self.problem;
        let Placement { function, node, .. } = self.placement;
        let mut best = Tightest { node, room: self.room_on(node) };
        // The index does not know the room where the bundle has settled, or on the exceptions.
        let settled = self.others[..self.slot].iter().map(|settled| settled.node);
        let mut previous = None;
        for node in settled.chain(conditions.room.exceptions.nodes()) {
            if previous != Some(node)
                && pooled_value(self.problem, self.slot, function, node) == Some(self.value)
            {
                self.consider(node, &mut best);
            }
            previous = Some(node);
        }
        for option in list.pooled(self.slot) {
            if option.function == function && option.value == self.value {
                let measure = self.weights.in_pool(catalog, option.pool);
                let demand = catalog.cost(function);
                let accept = |node| !list.is_exception(node) && self.is_as_good(node);
                conditions.room.find_tighter(
                    catalog,
                    option.pool,
                    demand,
                    &measure,
                    &mut best,
                    &accept,
                );
            }
        }
        best.node
    }

    fn consider(&self, node: NodeId, best: &mut Tightest) {
        if !self.is_as_good(node) {
            return;
        }
        let room = self.room_on(node);
        if room < best.room {
            *best = Tightest { node, room };
        }
    }

    /// The slots that are yet to move do not count. If they did, a bundle would hold itself on
    /// whatever roomy node it started from.
    fn room_on(&self, node: NodeId) -> f64 {
        let Problem { catalog, conditions, .. } = self.problem;
        let mut free = Amounts::from_slice(conditions.room.on(node).unwrap_or(&[]));
        for settled in self.others[..self.slot].iter().filter(|settled| settled.node == node) {
            subtract(&mut free, catalog.cost(settled.function));
        }
        self.weights.in_pool(catalog, catalog.pools().of(node)).of(free.iter().copied())
    }

    /// For a node of the same value.
    fn is_as_good(&self, node: NodeId) -> bool {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        let function = self.placement.function;
        conditions.room.admits(catalog, function, node, &self.others)
            && conditions.prices.of_function(catalog, function, node) <= self.price
            && plan.limits_allow(catalog, Placement { node, ..self.placement }, &self.others)
    }
}

/// `None` unless a pooled option stands for the node.
fn pooled_value(
    problem: Problem<'_>,
    slot: usize,
    function: FunctionId,
    node: NodeId,
) -> Option<f64> {
    let Problem { catalog, list, .. } = problem;
    if list.is_exception(node) {
        return None;
    }
    let pool = catalog.pools().of(node);
    let mut options = list.pooled(slot).iter();
    Some(options.find(|option| option.function == function && option.pool == pool)?.value)
}
