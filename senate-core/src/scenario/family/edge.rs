//! The families `paper`, `metro` and `mixed`, which share the paper's functions and services.

use compact_str::format_compact;
use smallvec::SmallVec;

use crate::{
    model::{Choice, NodeId, OwnCode, Random, Utility, mix},
    scenario::{Scenario, ScenarioBuilder, Tenant},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EdgeRecipe {
    Paper,
    Metro,
    Mixed,
}

const TENANTS_PER_NODE: usize = 4;
/// Outside `paper`, a tenant may use at most this many nodes.
const NODES_PER_TENANT: usize = 8;

// The sizes are those of the instance that the paper's authors published with their prototype.
const RESOURCES: [&str; 4] = ["cpu", "memory", "bandwidth", "gpu"];
const NODES: [[u32; 3]; 4] =
    [[16, 4096, 2048], [12, 4096, 2048], [12, 8192, 4096], [4, 2048, 1024]];
const FUNCTIONS: [[u32; 3]; 9] = [
    [3, 512, 128],
    [1, 256, 256],
    [1, 512, 128],
    [2, 1024, 256],
    [1, 256, 512],
    [3, 768, 256],
    [2, 1024, 512],
    [1, 256, 128],
    [1, 512, 256],
];
const SERVICES: [&[u32]; 6] = [&[1, 2, 3], &[3, 4], &[2, 4, 5], &[2, 6], &[4, 7, 8], &[1, 8, 9]];

/// Each allowed placement is worth `weight` times a whole number from 5 to 100. Values are drawn on
/// demand, so no table is stored.
struct DrawnUtility {
    seed: u64,
    weight: f64,
    nodes: SmallVec<[NodeId; 8]>,
}

impl Utility for DrawnUtility {
    fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        let placement = choice.placement();
        if !self.nodes.contains(&placement.node) {
            return None;
        }
        let key = u64::from(placement.node.0) << 16
            | u64::from(placement.service.0) << 8
            | u64::from(placement.function.0);
        Some(self.weight * (5 + mix(self.seed, key) % 96) as f64)
    }

    fn is_additive(&self) -> bool {
        true
    }

    fn is_builtin(&self, _: OwnCode) -> bool {
        true
    }

    fn nodes(&self) -> Option<Vec<NodeId>> {
        Some(self.nodes.to_vec())
    }
}

pub(super) fn generate(recipe: EdgeRecipe, tenants: usize, random: &mut Random) -> ScenarioBuilder {
    let nodes = match recipe {
        EdgeRecipe::Paper => NODES.len(),
        EdgeRecipe::Metro | EdgeRecipe::Mixed => (tenants / TENANTS_PER_NODE).max(1),
    };
    let mut builder = recipe.functions_and_services();
    for node in 0..nodes {
        let capacity = recipe.draw_capacity(node, random);
        builder = builder.node(format_compact!("n{node}"), by_resource(&capacity));
    }
    let mut ranks: Vec<_> = (0..tenants).collect();
    random.shuffle(&mut ranks);
    for (index, rank) in ranks.into_iter().enumerate() {
        let quantile = (rank as f64 + 0.5) / tenants as f64;
        let bundle = recipe.draw_bundle(random);
        let utility = recipe.draw_utility(nodes, quantile, random);
        let tenant = Tenant::new(bundle.iter().map(|service| format_compact!("s{}", service + 1)));
        builder = builder.tenant(format_compact!("o{index}"), tenant.utility(utility));
    }
    builder
}

fn by_resource(amounts: &[u32]) -> impl Iterator<Item = (&'static str, &u32)> {
    RESOURCES.into_iter().zip(amounts)
}

impl EdgeRecipe {
    fn functions_and_services(self) -> ScenarioBuilder {
        let mut functions: Vec<&[u32]> = FUNCTIONS.iter().map(|cost| &cost[..]).collect();
        let mut services = SERVICES.to_vec();
        if self == Self::Mixed {
            // One more service, whose two functions each need a GPU.
            functions.push(&[1, 1024, 128, 1]);
            functions.push(&[2, 512, 256, 1]);
            services.push(&[10, 11]);
        }
        let mut builder = Scenario::builder();
        for (number, cost) in (1..).zip(functions) {
            builder = builder.function(format!("f{number}"), by_resource(cost));
        }
        for (number, functions) in (1..).zip(services) {
            let functions = functions.iter().map(|function| format!("f{function}"));
            builder = builder.service(format!("s{number}"), functions);
        }
        builder
    }

    fn draw_capacity(self, node: usize, random: &mut Random) -> Vec<u32> {
        match self {
            Self::Paper => NODES[node].to_vec(),
            Self::Metro => NODES[random.below(NODES.len())].to_vec(),
            Self::Mixed => {
                let quarters = [1, 1, 2, 2, 4, 4, 8, 16][random.below(8)];
                let gpus = if node.is_multiple_of(6) { 1 + random.below(3) as u32 } else { 0 };
                let [cpu, memory, bandwidth] = NODES[random.below(3)].map(|all| all * quarters / 4);
                vec![cpu, memory, bandwidth, gpus]
            }
        }
    }

    /// Positions among the services.
    fn draw_bundle(self, random: &mut Random) -> Vec<usize> {
        if self == Self::Mixed {
            let length = 1 + random.below(6);
            return (0..length).map(|_| random.below(SERVICES.len() + 1)).collect();
        }
        // Any set of services but the empty one, as a bit for each.
        let chosen = 1 + random.below((1 << SERVICES.len()) - 1);
        (0..SERVICES.len()).filter(|service| chosen >> service & 1 == 1).collect()
    }

    /// `quantile` is the tenant's place among all by value, from the top.
    fn draw_utility(self, nodes: usize, quantile: f64, random: &mut Random) -> DrawnUtility {
        let mut utility = DrawnUtility { seed: random.bits(), weight: 1.0, nodes: SmallVec::new() };
        match self {
            Self::Paper => utility.nodes.extend((0..nodes).map(NodeId::new)),
            Self::Metro => {
                let first = random.below(nodes);
                for node in first..first + NODES_PER_TENANT {
                    utility.nodes.push(NodeId::new(node % nodes));
                }
                utility.weight = [1.0, 1.0, 2.0, 3.0][random.below(4)];
            }
            Self::Mixed => {
                // The weights have a Pareto tail of index 0.8.
                utility.weight = (1.0 / (quantile * quantile.sqrt().sqrt())).min(1000.0).round();
                for _ in 0..NODES_PER_TENANT {
                    // Squaring the draw makes the first nodes popular.
                    let draw = random.unit();
                    utility.nodes.push(NodeId::new((draw * draw * nodes as f64) as usize));
                }
            }
        }
        utility.nodes.sort_unstable();
        utility.nodes.dedup();
        utility
    }
}
