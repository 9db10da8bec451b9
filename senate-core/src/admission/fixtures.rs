//! A small cluster for the unit tests of this folder.

use std::sync::Arc;

use super::{chances::Chances, need::Want, occupancy::Occupancy};
use crate::{
    heuristic::{Conditions, Prices},
    model::{Amount, Catalog, NodeId, Rule, TenantId},
    scenario::{Scenario, ScenarioBuilder, Tenant},
};

/// The nodes `a` and `b`, of 4 cpu each.
pub(super) struct TwoNodes {
    pub(super) catalog: Arc<Catalog>,
    pub(super) occupancy: Occupancy,
}

pub(super) fn cpus(count: u64) -> [Amount; 1] {
    [Amount(1000 * count)]
}

fn builder() -> ScenarioBuilder {
    Scenario::builder().node("a", [("cpu", 4)]).node("b", [("cpu", 4)])
}

impl TwoNodes {
    pub(super) fn with_free(free: [u64; 2]) -> Self {
        let catalog = builder().build().unwrap().catalog.clone();
        let mut occupancy = Occupancy::new(&catalog);
        let [a, b] = free.map(cpus);
        let rooms = [(NodeId(0), Some(&a[..])), (NodeId(1), Some(&b[..]))];
        occupancy.set_free(&catalog, rooms.into_iter());
        Self { catalog, occupancy }
    }

    pub(super) fn chances(&self) -> Chances<'_> {
        Chances { catalog: &self.catalog, occupancy: &self.occupancy, prices: None, preempt: false }
    }

    /// What a tenant wants that needs so many cpus on this node.
    pub(super) fn want(node: &str, cpus: u32, worth: f64) -> Want {
        let tenant = Tenant::new(["s"]).rule(Rule::worth(worth).node(node));
        let scenario =
            builder().function("f", [("cpu", cpus)]).service("s", ["f"]).tenant("t", tenant);
        let mut embedder = scenario.build().unwrap().embedder(TenantId(0));
        // The clerk counts on its worth only once it has been seen to embed.
        let empty = Self::with_free([4, 4]);
        embedder.embed(&Conditions::new(empty.occupancy.free().room(), &Prices::default()));
        let nodes = Self::with_free([0, 0]);
        embedder.want(&Conditions::new(nodes.occupancy.free().room(), &Prices::default())).unwrap()
    }
}
