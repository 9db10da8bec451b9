//! What a heuristic is shown.

use super::{Conditions, Draft, Goal, OptionList, Plan, search};
use crate::model::{
    Amount, BuiltinPolicy, Catalog, Embedding, FunctionId, NodeId, Placement, Policy, Random,
    ServiceId,
};

/// The facts that one call of a heuristic works from.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) plan: &'a Plan,
    pub(crate) list: &'a OptionList,
    pub(crate) policy: &'a dyn Policy,
    pub(crate) conditions: &'a Conditions<'a>,
}

impl Problem<'_> {
    /// Whether the tenant's code has to be asked about each placement, in the bundle's order.
    #[inline]
    pub(super) fn has_own_rules(&self) -> bool {
        !self.list.additive || !self.plan.constraints.is_empty()
    }

    /// A slot that may go anywhere in a pool owes only the pool's price.
    #[inline]
    pub(super) fn reserve_price(&self, embedding: &Embedding) -> f64 {
        let (Some(reserve), catalog) = (self.conditions.reserve, self.catalog) else { return 0.0 };
        let price = |(slot, &Placement { function, node, .. })| match self
            .list
            .is_pooled(catalog, slot, node)
        {
            true => reserve.in_pool(catalog, function, catalog.pools().of(node)),
            false => reserve.of_function(catalog, function, node),
        };
        embedding.placements().iter().enumerate().map(price).sum()
    }

    pub(super) fn policy_is_private(&self) -> bool {
        self.policy.name() == BuiltinPolicy::Private.name()
    }
}

/// One call for an embedding: the bundle, the room for it, and what things cost.
pub struct Request<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) tenant: &'a str,
    pub(crate) random: &'a mut Random,
}

impl<'a> Request<'a> {
    /// The tenant's name.
    pub fn tenant(&self) -> &'a str {
        self.tenant
    }

    /// The services to place, in the order that the embedding must follow.
    pub fn bundle(&self) -> &'a [ServiceId] {
        &self.problem.plan.bundle
    }

    /// The nodes, functions and services.
    pub fn catalog(&self) -> &'a Catalog {
        self.problem.catalog
    }

    /// The most that the embedding may take on a node, or `None` if it may not use the node.
    /// It includes what the tenant's present seat holds there.
    pub fn room(&self, node: NodeId) -> Option<&'a [Amount]> {
        self.problem.conditions.room.on(node)
    }

    /// The nodes on which the tenant was outvoted in this sitting.
    pub fn lost(&self) -> &'a [NodeId] {
        self.problem.conditions.lost
    }

    /// The seat that the tenant holds while it embeds again.
    pub fn current(&self) -> Option<&'a Embedding> {
        self.problem.conditions.current
    }

    /// The price of one instance of a function on a node, in units of utility: that of the polls, or
    /// in a sitting without any the standing price. It is 0 where there is neither.
    pub fn price(&self, function: FunctionId, node: NodeId) -> f64 {
        let Problem { catalog, conditions, .. } = self.problem;
        let known = function.index() < catalog.functions.len();
        if known { conditions.prices.of_function(catalog, function, node) } else { 0.0 }
    }

    /// The embedding's global utility: how the system policy scores it.
    pub fn score(&self, embedding: &Embedding) -> f64 {
        self.problem.policy.score(embedding.utility, &embedding.placements)
    }

    /// The embedding's score minus its price: what a heuristic should maximise.
    pub fn surplus(&self, embedding: &Embedding) -> f64 {
        let price = |p: &Placement| self.price(p.function, p.node);
        self.score(embedding) - embedding.placements.iter().map(price).sum::<f64>()
    }

    /// An empty embedding to fill in, which checks each placement as it is added.
    pub fn draft(&self) -> Draft<'a> {
        Draft::new(self.problem)
    }

    /// A true value for [`Heuristic::ceiling`](crate::Heuristic::ceiling) under the tenant's own
    /// utility. It is `None` if that is not additive and has too many embeddings to try.
    pub fn ceiling(&self) -> Option<f64> {
        search(self.problem, Goal::Ceiling).ceiling
    }

    /// The tenant's random source, seeded from the scenario's seed and the tenant's id.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }
}
