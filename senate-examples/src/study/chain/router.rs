//! The study's three heuristics. They differ in what they know of latency, and when they scale.

use senate_actors::{Draft, Embedding, Heuristic, Measurement, NodeId, Reaction, Request};

use super::network::{MS_PER_RULE, Point, SINK, SOURCE, STAGES, Site, latency};

pub const FLOWS_PER_FIREWALL: f64 = 25.0;
pub const RULES_PER_FIREWALL: f64 = 5_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Sees the network only.
    Path,
    /// Also sees each middlebox's nominal latency, and scales on traffic.
    Middlebox,
    /// Also knows what rules cost, and scales on their number.
    ServiceSpecific,
}

impl Strategy {
    pub const ALL: [Self; 3] = [Self::Path, Self::Middlebox, Self::ServiceSpecific];

    pub fn name(self) -> &'static str {
        ["path", "middlebox", "service-specific"][self as usize]
    }
}

pub struct Router {
    strategy: Strategy,
    sites: Vec<Site>,
    rules: f64,
    firewalls: usize,
}

pub fn bundle(firewalls: usize) -> Vec<String> {
    let others = STAGES[1..].iter().map(|(service, _)| *service);
    std::iter::repeat_n("firewall", firewalls).chain(others).map(String::from).collect()
}

impl Router {
    pub fn new(strategy: Strategy, sites: Vec<Site>) -> Self {
        Self { strategy, sites, rules: 0.0, firewalls: 1 }
    }

    /// The latency that this strategy expects of a chain with one node for each stage.
    fn estimate(&self, route: [usize; 3]) -> f64 {
        let places = route.map(|node| self.sites[node].place);
        let hops: Vec<Point> = [SOURCE].into_iter().chain(places).chain([SINK]).collect();
        let path: f64 = hops.windows(2).map(|hop| latency(hop[0], hop[1])).sum();
        let nominal: f64 =
            route.iter().zip(STAGES).map(|(&node, (_, ms))| ms / self.sites[node].speed).sum();
        let scan = MS_PER_RULE * self.rules / self.firewalls as f64 / self.sites[route[0]].speed;
        match self.strategy {
            Strategy::Path => path,
            Strategy::Middlebox => path + nominal,
            Strategy::ServiceSpecific => path + nominal + scan,
        }
    }

    /// Puts the firewalls on the route's first node and the other services on the rest.
    fn follow(&self, route: [usize; 3], mut draft: Draft<'_>) -> Option<Embedding> {
        for node in std::iter::repeat_n(route[0], self.firewalls).chain([route[1], route[2]]) {
            let (placement, _) =
                draft.options().find(|(placement, _)| placement.node == NodeId::new(node))?;
            draft.place(placement)?;
        }
        draft.finish()
    }
}

impl Heuristic for Router {
    /// The quickest route that fits.
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let nodes = self.sites.len();
        let mut routes: Vec<_> = (0..nodes.pow(3))
            .map(|at| [at / nodes / nodes, at / nodes % nodes, at % nodes])
            .collect();
        routes.sort_by(|&a, &b| self.estimate(a).total_cmp(&self.estimate(b)));
        routes.into_iter().find_map(|route| self.follow(route, request.draft()))
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        let &[flows_per_second, rules] = &measurement.values[..] else { return Reaction::Stay };
        let for_traffic = (flows_per_second / FLOWS_PER_FIREWALL).ceil();
        let wanted = match self.strategy {
            Strategy::Path => 1.0,
            Strategy::Middlebox => for_traffic,
            Strategy::ServiceSpecific => for_traffic.max((rules / RULES_PER_FIREWALL).ceil()),
        };
        self.rules = rules;
        if std::mem::replace(&mut self.firewalls, wanted as usize) == self.firewalls {
            return Reaction::Stay;
        }
        Reaction::Rebundle(bundle(self.firewalls))
    }
}
