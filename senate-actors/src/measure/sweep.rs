//! Scaling measurements over generated scenarios.

use std::{fmt, sync::Arc};

use senate_core::{
    BuiltinPolicy, Family, Heuristic, NetworkGraph, Outcome, Overlay, Pace, RunError, Scenario,
    Settings, Stats, internal::Setup,
};
use serde::Serialize;

use super::memory::{peak_during, resident};
use crate::handle::Senate;

pub(crate) type Factory = Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>;

/// Takes a scenario, its settings and its seed, and gives the outcome and the peak memory.
type Runner =
    dyn Fn(Scenario, &Settings, u64) -> Result<(Outcome, Option<u64>), RunError> + Send + Sync;

/// Runs a family of scenarios at every combination of size, overlay, pace and seed.
#[derive(Clone)]
#[must_use]
pub struct Sweep {
    family: Family,
    network: Option<NetworkGraph>,
    sizes: Vec<usize>,
    overlays: Vec<Overlay>,
    paces: Vec<Pace>,
    seeds: Vec<u64>,
    policy: BuiltinPolicy,
    settings: Settings,
    heuristic: Option<Factory>,
    elsewhere: Option<Arc<Runner>>,
}

/// One run of a [`Sweep`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepRow {
    /// The family that the scenario came from.
    pub family: Family,
    /// The paper's N_o.
    pub orchestrators: usize,
    /// The paper's N_v.
    pub nodes: usize,
    /// The overlay's name.
    pub overlay: String,
    /// The overlay's [diameter](senate_core::Scenario::diameter), the paper's D.
    pub diameter: usize,
    /// The pace that ran.
    pub pace: Pace,
    /// The scenario's seed.
    pub seed: u64,
    /// The sum of the private utilities of the seated.
    pub utility: f64,
    /// The run's upper bound, if it proved one.
    pub upper_bound: Option<f64>,
    /// The utility over the upper bound.
    pub proven_share: Option<f64>,
    /// The share of tenants that were seated.
    pub allocation_ratio: f64,
    /// Time, rounds, messages and bytes.
    pub stats: Stats,
    /// The most memory that the whole process had resident, sampled every 20 ms. Memory that the
    /// allocator keeps from an earlier run counts too, so list sizes from small to large.
    pub peak_memory_bytes: Option<u64>,
    /// The paper's bound on steps, N_o·N_v·D (Theorem VII.2).
    pub step_bound: f64,
    /// The paper's bound on messages, (N_o−1)·N_o·N_v·D (Corollary VII.2.1).
    pub message_bound: f64,
}

impl Sweep {
    /// A sweep over these numbers of orchestrators, with seed 0 and the default overlay.
    pub fn new(family: Family, orchestrators: impl IntoIterator<Item = usize>) -> Self {
        Self {
            family,
            network: None,
            sizes: orchestrators.into_iter().collect(),
            overlays: vec![Overlay::default()],
            paces: Vec::new(),
            seeds: vec![0],
            policy: BuiltinPolicy::default(),
            settings: Settings::new(),
            heuristic: None,
            elsewhere: None,
        }
    }

    /// Generates the scenarios on this network, as [`Family::generate_on`] does.
    pub fn network(self, network: NetworkGraph) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Sets the overlays.
    pub fn overlays(self, overlays: impl IntoIterator<Item = Overlay>) -> Self {
        Self { overlays: overlays.into_iter().collect(), ..self }
    }

    /// Sets the paces, in place of the one in the settings.
    pub fn paces(self, paces: impl IntoIterator<Item = Pace>) -> Self {
        Self { paces: paces.into_iter().collect(), ..self }
    }

    /// Sets the seeds that the scenarios are generated from.
    pub fn seeds(self, seeds: impl IntoIterator<Item = u64>) -> Self {
        Self { seeds: seeds.into_iter().collect(), ..self }
    }

    /// Sets the system policy.
    pub fn policy(self, policy: BuiltinPolicy) -> Self {
        Self { policy, ..self }
    }

    /// Sets how each scenario is run.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Gives every tenant a heuristic from `make`.
    pub fn heuristic(self, make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static) -> Self {
        Self { heuristic: Some(Arc::new(make)), ..self }
    }

    /// For the command's `--hosts`, and not part of the API.
    #[doc(hidden)]
    pub fn elsewhere(self, run: Arc<Runner>) -> Self {
        Self { elsewhere: Some(run), ..self }
    }

    /// Runs them all.
    pub fn run(&self) -> Result<Vec<SweepRow>, RunError> {
        self.rows().collect()
    }

    /// Runs each as it is asked for, which suits a progress bar.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Result<SweepRow, RunError>> + '_ {
        let paces: Vec<_> = self
            .paces
            .iter()
            .copied()
            .map(Some)
            .chain(self.paces.is_empty().then_some(None))
            .collect();
        let mut runs = Vec::new();
        for &size in &self.sizes {
            for overlay in &self.overlays {
                for &pace in &paces {
                    runs.extend(self.seeds.iter().map(|&seed| (size, overlay, pace, seed)));
                }
            }
        }
        runs.into_iter().map(|(size, overlay, pace, seed)| self.measure(size, overlay, pace, seed))
    }

    fn measure(
        &self,
        orchestrators: usize,
        overlay: &Overlay,
        pace: Option<Pace>,
        seed: u64,
    ) -> Result<SweepRow, RunError> {
        let generated = match &self.network {
            Some(network) => self.family.generate_on(network, orchestrators, seed),
            None => self.family.generate(orchestrators, seed),
        };
        let mut scenario = generated?.with_overlay(overlay)?.with_policy(self.policy);
        if let Some(make) = self.heuristic.clone() {
            scenario = scenario.with_heuristics(move || make());
        }
        let settings = pace.into_iter().fold(self.settings.clone(), Settings::pace);
        let (nodes, diameter) = (scenario.catalog().nodes().len(), scenario.diameter());
        let pace = Setup::new(&scenario, &settings, || 1)?.pace();
        let (outcome, peak_memory_bytes) = match &self.elsewhere {
            Some(run) => run(scenario, &settings, seed)?,
            None => run_here(&scenario, &settings)?,
        };
        let step_bound = orchestrators as f64 * nodes as f64 * diameter as f64;
        Ok(SweepRow {
            family: self.family,
            orchestrators,
            nodes,
            overlay: overlay.name().into(),
            diameter,
            pace,
            seed,
            utility: outcome.utility(),
            upper_bound: outcome.upper_bound(),
            proven_share: outcome.proven_share(),
            allocation_ratio: outcome.seated() as f64 / orchestrators as f64,
            stats: outcome.stats().clone(),
            peak_memory_bytes,
            step_bound,
            message_bound: (orchestrators - 1) as f64 * step_bound,
        })
    }
}

fn run_here(scenario: &Scenario, settings: &Settings) -> Result<(Outcome, Option<u64>), RunError> {
    let (finished, sampled) = peak_during(|| {
        let senate = Senate::start(scenario, settings)?;
        senate.settled().map(|outcome| (outcome, resident()))
    });
    finished.map(|(outcome, at_the_end)| (outcome, sampled.max(at_the_end)))
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("family", &self.family)
            .field("sizes", &self.sizes)
            .finish_non_exhaustive()
    }
}
