//! Generated scenarios of any size.

use compact_str::format_compact;
use smallvec::SmallVec;

use super::{NetworkGraph, Scenario, ScenarioBuilder, Tenant, chains, cluster};
use crate::model::{Choice, MAX_TENANTS, NodeId, Random, ScenarioError, Utility, keywords, mix};

keywords! {
    /// A recipe for scenarios.
    Family, "family" {
        /// The paper's evaluation: 4 nodes, 9 functions and 6 services. Each service is in a
        /// bundle with probability ½, and each placement is worth 5 to 100.
        Paper = "paper",
        /// The same catalogue on a node for every four tenants. A tenant may use 8 adjacent
        /// nodes, and its values are weighted by 1, 1, 2 or 3.
        Metro = "metro",
        /// Heavy-tailed tenant values, nodes up to 16 times apart in size, a GPU on one node in
        /// six, popular nodes, and bundles of 1 to 6.
        Mixed = "mixed",
        /// A crowded data centre: five kinds of machine, some with GPUs, and twelve kinds of job
        /// with up to 5 replicas. A tenant may use any node, and values them all alike.
        Cluster = "cluster",
        /// Service chains: traffic passes 2 to 4 services on its way between two nodes, within a limit
        /// on latency. The network is a ragged grid, with a node for every ten tenants.
        Chains = "chains",
    } unlisted {
        /// Marks the rows of a sweep over the user's own scenarios. It generates none.
        Own = "own"
    }
}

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
struct Drawn {
    seed: u64,
    weight: f64,
    nodes: SmallVec<[NodeId; 8]>,
}

impl Utility for Drawn {
    fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        let placement = choice.placement();
        let key = u64::from(placement.node.0) << 16
            | u64::from(placement.service.0) << 8
            | u64::from(placement.function.0);
        self.nodes
            .contains(&placement.node)
            .then(|| self.weight * (5 + mix(self.seed, key) % 96) as f64)
    }

    fn is_additive(&self) -> bool {
        true
    }

    fn nodes(&self) -> Option<Vec<NodeId>> {
        Some(self.nodes.to_vec())
    }
}

fn random_for(orchestrators: usize, seed: u64) -> Result<Random, ScenarioError> {
    if !(1..=MAX_TENANTS).contains(&orchestrators) {
        let why = format!(
            "the number of orchestrators must be from 1 to {MAX_TENANTS}, not {orchestrators}"
        );
        return Err(ScenarioError::new(why));
    }
    Ok(Random::new(mix(seed, orchestrators as u64)))
}

impl Family {
    /// The family's scenario with this many tenants, from 1 to 2,000,000. The same arguments give
    /// the same scenario.
    pub fn generate(self, orchestrators: usize, seed: u64) -> Result<Scenario, ScenarioError> {
        let mut random = random_for(orchestrators, seed)?;
        if self == Self::Own {
            return Err(ScenarioError::new(
                "the family own stands for a function of yours, and generates nothing",
            ));
        }
        if self == Self::Chains {
            return self.generate_on(
                &chains::network(orchestrators, &mut random),
                orchestrators,
                seed,
            );
        }
        if self == Self::Cluster {
            return cluster::generate(orchestrators, &mut random).seed(seed).build();
        }
        let nodes = if self == Self::Paper { NODES.len() } else { (orchestrators / 4).max(1) };
        let mut builder = self.catalogue().seed(seed);
        for node in 0..nodes {
            builder = builder.node(
                format_compact!("n{node}"),
                RESOURCES.into_iter().zip(self.capacity(node, &mut random)),
            );
        }
        let mut ranks: Vec<_> = (0..orchestrators).collect();
        random.shuffle(&mut ranks);
        for (index, rank) in ranks.into_iter().enumerate() {
            let quantile = (rank as f64 + 0.5) / orchestrators as f64;
            let tenant = Tenant::new(
                self.bundle(&mut random).into_iter().map(|s| format_compact!("s{}", s + 1)),
            );
            builder = builder.tenant(
                format_compact!("o{index}"),
                tenant.utility(self.utility(nodes, quantile, &mut random)),
            );
        }
        builder.build()
    }

    /// [`generate`](Self::generate), with a node for each vertex of this graph. It is for
    /// [`Chains`](Self::Chains), and an error for a family that has no flows.
    pub fn generate_on(
        self,
        network: &NetworkGraph,
        orchestrators: usize,
        seed: u64,
    ) -> Result<Scenario, ScenarioError> {
        if self != Self::Chains {
            return Err(ScenarioError::new(format!(
                "the family {self} has no flows, so it takes no network"
            )));
        }
        let random = &mut random_for(orchestrators, mix(seed, 1))?;
        chains::generate(network, orchestrators, random)
            .map_err(ScenarioError::new)?
            .seed(seed)
            .build()
    }

    fn catalogue(self) -> ScenarioBuilder {
        let mut builder = Scenario::builder();
        for (function, cost) in (1..).zip(FUNCTIONS) {
            builder = builder.function(format!("f{function}"), RESOURCES.into_iter().zip(cost));
        }
        for (service, functions) in (1..).zip(SERVICES) {
            builder = builder.service(
                format!("s{service}"),
                functions.iter().map(|function| format!("f{function}")),
            );
        }
        if self == Self::Mixed {
            builder = builder
                .function("f10", RESOURCES.into_iter().zip([1, 1024, 128, 1]))
                .function("f11", RESOURCES.into_iter().zip([2, 512, 256, 1]))
                .service("s7", ["f10", "f11"]);
        }
        builder
    }

    fn capacity(self, node: usize, random: &mut Random) -> Vec<u32> {
        match self {
            Self::Paper => NODES[node].to_vec(),
            Self::Metro => NODES[random.below(NODES.len())].to_vec(),
            _ => {
                let quarters = [1, 1, 2, 2, 4, 4, 8, 16][random.below(8)];
                let gpus = if node.is_multiple_of(6) { 1 + random.below(3) as u32 } else { 0 };
                NODES[random.below(3)]
                    .iter()
                    .map(|amount| amount * quarters / 4)
                    .chain([gpus])
                    .collect()
            }
        }
    }

    fn bundle(self, random: &mut Random) -> Vec<usize> {
        if self == Self::Mixed {
            let length = 1 + random.below(6);
            return (0..length).map(|_| random.below(SERVICES.len() + 1)).collect();
        }
        let chosen = 1 + random.below((1 << SERVICES.len()) - 1);
        (0..SERVICES.len()).filter(|service| chosen >> service & 1 == 1).collect()
    }

    /// `quantile` is the tenant's place among all by value, from the top.
    fn utility(self, nodes: usize, quantile: f64, random: &mut Random) -> Drawn {
        let seed = random.bits();
        let (weight, mut allowed): (f64, SmallVec<_>) = match self {
            Self::Paper => (1.0, (0..nodes).map(NodeId::new).collect()),
            Self::Metro => {
                let first = random.below(nodes);
                (
                    [1.0, 1.0, 2.0, 3.0][random.below(4)],
                    (first..first + 8).map(|n| NodeId::new(n % nodes)).collect(),
                )
            }
            _ => {
                // A Pareto tail of index 0.8, and the square of a uniform draw for popularity.
                let weight = (1.0 / (quantile * quantile.sqrt().sqrt())).min(1000.0).round();
                let mut popular = || {
                    let draw = random.unit();
                    NodeId::new((draw * draw * nodes as f64) as usize)
                };
                (weight, (0..8).map(|_| popular()).collect())
            }
        };
        allowed.sort_unstable();
        allowed.dedup();
        Drawn { seed, weight, nodes: allowed }
    }
}
