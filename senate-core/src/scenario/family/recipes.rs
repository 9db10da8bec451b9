//! The families by name.

use super::{
    chains, cluster,
    edge::{self, EdgeRecipe},
};
use crate::{
    model::{MAX_TENANTS, Random, ScenarioError, ScenarioErrorKind::Unsupported, keywords, mix},
    scenario::{NetworkGraph, Scenario},
};

keywords! {
    /// A recipe for scenarios.
    ///
    /// ```
    /// # use senate_core as senate_actors;
    /// use senate_actors::Family;
    ///
    /// let scenario = Family::Metro.generate(100, 7)?;
    /// assert_eq!(scenario.tenants().len(), 100);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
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
    /// The family's scenario with this many tenants, from 1 to 10,000,000. The same arguments give
    /// the same scenario.
    ///
    /// # Errors
    ///
    /// It fails if the number of tenants is out of that range, or the family is [`Own`](Self::Own).
    pub fn generate(self, orchestrators: usize, seed: u64) -> Result<Scenario, ScenarioError> {
        let random = &mut random_for(orchestrators, seed)?;
        let builder = match self {
            Self::Paper => edge::generate(EdgeRecipe::Paper, orchestrators, random),
            Self::Metro => edge::generate(EdgeRecipe::Metro, orchestrators, random),
            Self::Mixed => edge::generate(EdgeRecipe::Mixed, orchestrators, random),
            Self::Cluster => cluster::generate(orchestrators, random),
            Self::Chains => {
                let network = chains::network(orchestrators, random);
                return self.generate_on(&network, orchestrators, seed);
            }
            Self::Own => {
                return Err(ScenarioError::of_kind(
                    Unsupported,
                    "the family own stands for a function of yours, and generates nothing",
                ));
            }
        };
        builder.seed(seed).build()
    }

    /// [`generate`](Self::generate), with a node for each vertex of this graph.
    ///
    /// # Errors
    ///
    /// It fails if the family is not [`Chains`](Self::Chains), the number of tenants is out of range, or the
    /// graph's vertices and links cannot be a scenario's.
    pub fn generate_on(
        self,
        network: &NetworkGraph,
        orchestrators: usize,
        seed: u64,
    ) -> Result<Scenario, ScenarioError> {
        if self != Self::Chains {
            return Err(ScenarioError::of_kind(
                Unsupported,
                format!("the family {self} has no flows, so it takes no network"),
            ));
        }
        let random = &mut random_for(orchestrators, mix(seed, 1))?;
        let builder =
            chains::generate(network, orchestrators, random).map_err(ScenarioError::new)?;
        builder.seed(seed).build()
    }
}
