//! What a heuristic is shown.

use super::{Draft, OptionList, Plan, Prices, Room, route::cheapest_path};
use crate::{
    model::{
        Amount, BuiltinPolicy, Catalog, Embedding, Endpoint, FlowRequest, FunctionId, LinkId,
        NodeId, Path, Placement, Policy, Random, ServiceId,
    },
    search::{Goal, search},
};

/// The state of the sitting, as far as a heuristic sees it.
#[derive(Clone)]
pub(crate) struct Conditions<'a> {
    pub(crate) room: Room<'a>,
    pub(crate) prices: &'a Prices,
    pub(crate) lost: &'a [NodeId],
    pub(crate) current: Option<&'a Embedding>,
    /// What an embedding must be worth to be bid at all.
    pub(crate) reserve: Option<&'a Prices>,
    /// Whether nobody else bids.
    pub(crate) is_alone: bool,
    /// Whether room beyond the common one has to be taken from others.
    pub(crate) displaces: bool,
}

impl<'a> Conditions<'a> {
    pub(crate) fn new(room: Room<'a>, prices: &'a Prices) -> Self {
        Self {
            room,
            prices,
            lost: &[],
            current: None,
            reserve: None,
            is_alone: false,
            displaces: false,
        }
    }
}

/// A validated embedding and its global utility.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scored {
    pub(crate) embedding: Embedding,
    pub(crate) score: f64,
}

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
    /// Whether the tenant's code or its labels have to be asked about each placement, in the bundle's order.
    #[inline]
    pub(crate) fn has_own_rules(&self) -> bool {
        self.has_own_code() || self.plan.label_limits.is_some()
    }

    #[inline]
    pub(crate) fn has_own_code(&self) -> bool {
        !self.list.additive || !self.plan.constraints.is_empty()
    }

    /// A slot that may go anywhere in a pool owes only the pool's price.
    #[inline]
    pub(crate) fn reserve_price(&self, embedding: &Embedding) -> f64 {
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

    pub(crate) fn policy_is_private(&self) -> bool {
        self.policy.as_builtin() == Some(BuiltinPolicy::Private)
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
        self.problem.conditions.room.on(node).filter(|_| !self.catalog().is_link(node))
    }

    /// The nodes on which the tenant was outvoted in this sitting. Links are not among them.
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
        let of_routes = self.problem.conditions.prices.of_routes(self.catalog(), embedding);
        self.score(embedding) - embedding.placements.iter().map(price).sum::<f64>() - of_routes
    }

    /// The tenant's flows, in the order that its routes must follow.
    pub fn flows(&self) -> &'a [FlowRequest] {
        self.problem.plan.traffic.as_ref().map_or(&[], |traffic| &traffic.flows)
    }

    /// The most latency that its flows may have together, in milliseconds; infinite if there is no limit.
    pub fn max_latency(&self) -> f64 {
        self.problem.plan.traffic.as_ref().map_or(f64::INFINITY, |traffic| traffic.max_latency)
    }

    /// The most bandwidth that the embedding may take on a link, or `None` if it may not use the link.
    pub fn link_room(&self, link: LinkId) -> Option<Amount> {
        let row = self.catalog().topology.links.get(link.index())?.row;
        self.problem.conditions.room.on(row).map(|room| room[0])
    }

    /// The price of this much bandwidth on a link, in units of utility; 0 without polls.
    pub fn link_price(&self, link: LinkId, bandwidth: Amount) -> f64 {
        let (catalog, prices) = (self.catalog(), self.problem.conditions.prices);
        catalog
            .topology
            .links
            .get(link.index())
            .map_or(0.0, |it| prices.of_link(catalog, it.row) * bandwidth.0 as f64)
    }

    /// The cheapest path found that has room for the bandwidth, within `max_latency` milliseconds. Among
    /// equally cheap ones, it takes the least from the fullest links.
    pub fn path(
        &self,
        from: NodeId,
        to: NodeId,
        bandwidth: Amount,
        max_latency: f64,
    ) -> Option<Path> {
        let [from, to] = [from, to].map(Endpoint::Node);
        cheapest_path(self.problem, FlowRequest { from, to, bandwidth, max_latency })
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
