//! What a heuristic can ask of its request.

use std::fmt;

use super::{conditions::Purpose, draft::Draft, interface::Request, route::cheapest_path};
use crate::model::{
    Amount, Catalog, Embedding, Endpoint, FlowRequest, FunctionId, LinkId, NodeId, Path, Placement,
    Random, ServiceId,
};

impl<'a> Request<'a> {
    /// The tenant's name.
    pub fn tenant(&self) -> &'a str {
        self.tenant
    }

    /// Why the heuristic is called, and so whether its answer binds the tenant.
    pub fn purpose(&self) -> Purpose {
        self.problem.conditions.purpose
    }

    /// The services to place, in the order that the embedding must follow.
    pub fn bundle(&self) -> &'a [ServiceId] {
        &self.problem.plan.bundle
    }

    /// The nodes, functions and services.
    pub fn catalog(&self) -> &'a Catalog {
        self.problem.catalog
    }

    /// The nodes that the tenant's utility, labels and limits on latency leave for a service of its bundle,
    /// in order, whether or not they have [room](Self::room). Its constraints are not asked, and nor is a
    /// utility that is not [additive](crate::Utility::is_additive), since their answers depend on the rest
    /// of the bundle. A [`Draft`] asks them.
    pub fn allowed_nodes(&self, service: ServiceId) -> Vec<NodeId> {
        let Some(slot) = self.bundle().iter().position(|&own| own == service) else {
            return Vec::new();
        };
        let options = self.problem.list.all(self.catalog(), slot);
        let mut nodes: Vec<_> = options.map(|option| option.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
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

    /// The price of one instance of a function on a node, in units of utility: that of the polls,
    /// and at least the standing price. It is 0 where there is neither.
    pub fn price(&self, function: FunctionId, node: NodeId) -> f64 {
        let catalog = self.catalog();
        if function.index() >= catalog.functions.len() {
            return 0.0;
        }
        self.problem.conditions.prices.of_function(catalog, function, node)
    }

    /// The embedding's global utility: how the system policy scores it.
    pub fn score(&self, embedding: &Embedding) -> f64 {
        self.problem.policy.score(embedding.utility, &embedding.placements)
    }

    /// The embedding's score minus its price: what a heuristic should maximise.
    pub fn surplus(&self, embedding: &Embedding) -> f64 {
        let price = |placed: &Placement| self.price(placed.function, placed.node);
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

    /// The utility that the tenant loses for each millisecond of each flow.
    pub fn latency_cost(&self) -> f64 {
        self.problem.plan.traffic.as_ref().map_or(0.0, |traffic| traffic.latency_cost)
    }

    /// The most bandwidth that the embedding may take on a link, or `None` if it may not use the link.
    pub fn link_room(&self, link: LinkId) -> Option<Amount> {
        let row = self.catalog().topology.links.get(link.index())?.row;
        self.problem.conditions.room.on(row).map(|room| room[0])
    }

    /// The price of this much bandwidth on a link, in units of utility; 0 without polls.
    pub fn link_price(&self, link: LinkId, bandwidth: Amount) -> f64 {
        let catalog = self.catalog();
        let Some(link) = catalog.topology.links.get(link.index()) else { return 0.0 };
        self.problem.conditions.prices.of_link(catalog, link.row) * bandwidth.0 as f64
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
        let from = Endpoint::Node(from);
        let to = Endpoint::Node(to);
        cheapest_path(self.problem, FlowRequest { from, to, bandwidth, max_latency })
    }

    /// An empty embedding to fill in, which checks each placement as it is added.
    pub fn draft(&self) -> Draft<'a> {
        Draft::new(self.problem)
    }

    /// The tenant's random source, seeded from the scenario's seed and the tenant's id.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let catalog = self.catalog();
        let bundle: Vec<_> = self.bundle().iter().map(|&id| catalog.service_name(id)).collect();
        let lost: Vec<_> = self.lost().iter().map(|&id| catalog.node_name(id)).collect();
        f.debug_struct("Request")
            .field("tenant", &self.tenant)
            .field("purpose", &self.purpose())
            .field("bundle", &bundle)
            .field("flows", &self.flows().len())
            .field("lost", &lost)
            .field("current", &self.current().map(|seat| catalog.describe(seat.placements())))
            .finish_non_exhaustive()
    }
}
