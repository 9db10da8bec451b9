//! The study's three heuristics. They differ in what they know of latency, and when they scale.

use senate_actors::{Catalog, Draft, Embedding, Heuristic, Measurement, NodeId, Reaction, Request};

use super::{
    network::{bundle, speed},
    traffic::{MS_PER_RULE, STAGES},
};

pub const FLOWS_PER_FIREWALL: f64 = 25.0;
pub const RULES_PER_FIREWALL: f64 = 5_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChainStrategy {
    /// Sees the network only.
    Path,
    /// Also sees each middlebox's nominal latency, and scales on traffic.
    Middlebox,
    /// Also knows what rules cost, and scales on their number.
    ServiceSpecific,
}

impl ChainStrategy {
    pub const ALL: [Self; 3] = [Self::Path, Self::Middlebox, Self::ServiceSpecific];

    pub fn name(self) -> &'static str {
        match self {
            Self::Path => "path",
            Self::Middlebox => "middlebox",
            Self::ServiceSpecific => "service-specific",
        }
    }
}

pub struct ChainPlacer {
    strategy: ChainStrategy,
    rules: f64,
    firewalls: usize,
}

impl ChainPlacer {
    pub fn new(strategy: ChainStrategy) -> Self {
        Self { strategy, rules: 0.0, firewalls: 1 }
    }

    /// The latency that this strategy expects of the chain.
    fn estimate(&self, chain: &Embedding, catalog: &Catalog) -> f64 {
        let path: f64 = chain.routes().iter().map(|path| path.latency(catalog)).sum();
        let time = |stage: usize, ms: f64| {
            ms / speed(catalog, chain.placements()[stage].node).unwrap_or(1.0)
        };
        let nominal: f64 = STAGES.iter().enumerate().map(|(stage, (_, ms))| time(stage, *ms)).sum();
        let scan = time(0, MS_PER_RULE * self.rules / self.firewalls as f64);
        match self.strategy {
            ChainStrategy::Path => path,
            ChainStrategy::Middlebox => path + nominal,
            ChainStrategy::ServiceSpecific => path + nominal + scan,
        }
    }

    /// Puts each service on its node, and further firewalls beside the first. The draft routes the flows.
    fn place_on(&self, nodes: [NodeId; 3], mut draft: Draft<'_>) -> Option<Embedding> {
        for node in nodes.into_iter().chain(std::iter::repeat_n(nodes[0], self.firewalls - 1)) {
            let (placement, _) = draft.options().find(|(placement, _)| placement.node == node)?;
            draft.place(placement)?;
        }
        draft.finish()
    }
}

impl Heuristic for ChainPlacer {
    /// The quickest chain that fits.
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let catalog = request.catalog();
        let nodes: Vec<_> =
            catalog.nodes().filter(|&node| speed(catalog, node).is_some()).collect();
        let mut chains = Vec::new();
        for &firewall in &nodes {
            for &monitor in &nodes {
                for &nat in &nodes {
                    if let Some(chain) = self.place_on([firewall, monitor, nat], request.draft()) {
                        chains.push(chain);
                    }
                }
            }
        }
        chains
            .into_iter()
            .min_by(|a, b| self.estimate(a, catalog).total_cmp(&self.estimate(b, catalog)))
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        let &[flows_per_second, rules] = &measurement.values[..] else { return Reaction::Stay };
        let for_traffic = (flows_per_second / FLOWS_PER_FIREWALL).ceil();
        let wanted = match self.strategy {
            ChainStrategy::Path => 1.0,
            ChainStrategy::Middlebox => for_traffic,
            ChainStrategy::ServiceSpecific => for_traffic.max((rules / RULES_PER_FIREWALL).ceil()),
        };
        self.rules = rules;
        if wanted as usize == self.firewalls {
            return Reaction::Stay;
        }
        self.firewalls = wanted as usize;
        Reaction::Rebundle(bundle(self.firewalls))
    }
}
