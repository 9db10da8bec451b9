//! Scaling measurements over generated scenarios.

use std::{fmt, sync::Arc};

use senate_core::{
    BuiltinPolicy, Family, Heuristic, NetworkGraph, Outcome, Overlay, Pace, RunError, Scenario,
    ScenarioError, Settings, Stats, internal::Setup,
};
use serde::Serialize;

use super::{
    cpu::cpu_seconds_during,
    memory::{peak_during, resident},
};
use crate::handle::Senate;

pub(crate) type MakeHeuristic = Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>;

type Runner = dyn Fn(Scenario, &Settings, u64) -> Result<Outcome, RunError> + Send + Sync;

type Generator = dyn Fn(usize, u64) -> Result<Scenario, ScenarioError> + Send + Sync;

/// Runs a family of scenarios, or the user's own, at every combination of size, overlay, pace and seed.
///
/// ```
/// use senate_actors::{BuiltinHeuristic, Family, Sweep, SweepSummary};
///
/// let sweep = Sweep::new(Family::Metro, [10, 40]).seeds(0..3);
/// let rows = sweep.heuristic(|| Box::new(BuiltinHeuristic::Greedy)).run()?;
/// assert_eq!(rows.len(), 6);
/// for size in SweepSummary::of(&rows) {
///     let rounds = size.spread(|row| row.stats.rounds as f64).unwrap();
///     println!("{} tenants: {:.1} ± {:.1} rounds", size.first().size, rounds.mean, rounds.error);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// With the feature `pages`, `pages::Page::of_sweep` draws the rows.
#[derive(Clone)]
#[must_use]
pub struct Sweep {
    family: Family,
    generator: Option<Arc<Generator>>,
    network: Option<NetworkGraph>,
    sizes: Vec<usize>,
    /// `None` leaves a scenario its own overlay.
    overlays: Vec<Option<Overlay>>,
    paces: Vec<Pace>,
    seeds: Vec<u64>,
    policy: Option<BuiltinPolicy>,
    settings: Settings,
    heuristic: Option<MakeHeuristic>,
    runner: Option<Arc<Runner>>,
}

/// What sets one run of a sweep apart. `None` leaves the scenario or the settings as they are.
#[derive(Clone, Copy)]
struct SweepPoint<'a> {
    size: usize,
    overlay: Option<&'a Overlay>,
    pace: Option<Pace>,
    seed: u64,
}

/// One run of a [`Sweep`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepRow {
    /// The family that the scenario came from, or [`Family::Own`].
    pub family: Family,
    /// The size that was asked for. For a family, that is `orchestrators`.
    pub size: usize,
    /// The paper's N_o: all tenants, the timeline's too.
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
    /// Time, rounds, committees, messages and bytes.
    pub stats: Stats,
    /// All bytes that a network would carry, over the number of orchestrators.
    pub bytes_per_orchestrator: f64,
    /// The CPU time that all threads of the whole process took, from the senate's start until it had shut
    /// down. It is measured on Linux, macOS and FreeBSD, and not for a [`runner`](Sweep::runner).
    pub cpu_seconds: Option<f64>,
    /// The most memory that the whole process had resident, sampled every 20 ms. Memory that the
    /// allocator keeps from an earlier run counts too, so list sizes from small to large. It is not
    /// measured for a [`runner`](Sweep::runner).
    pub peak_memory_bytes: Option<u64>,
    /// The paper's bound on steps, N_o·N_v·D (Theorem VII.2).
    pub step_bound: f64,
    /// The paper's bound on messages, (N_o−1)·N_o·N_v·D (Corollary VII.2.1).
    pub message_bound: f64,
    /// The scenario's [warnings](Scenario::warnings) and [notes](Scenario::notes).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<String>,
}

impl Sweep {
    /// A sweep over these numbers of orchestrators, with seed 0 and the default overlay.
    pub fn new(family: Family, orchestrators: impl IntoIterator<Item = usize>) -> Self {
        Self::of_sizes(family, orchestrators.into_iter().collect())
    }

    fn of_sizes(family: Family, sizes: Vec<usize>) -> Self {
        Self {
            family,
            generator: None,
            network: None,
            sizes,
            overlays: vec![None],
            paces: Vec::new(),
            seeds: vec![0],
            policy: None,
            settings: Settings::new(),
            heuristic: None,
            runner: None,
        }
    }

    /// A sweep over the scenarios that `generate` makes from a size and a seed. Each keeps its overlay and
    /// policy unless those are set here, and its timeline is played.
    ///
    /// ```
    /// use senate_actors::{Scenario, Sweep, SweepSummary, Tenant};
    ///
    /// let generate = |size: usize, seed: u64| {
    ///     let cluster = Scenario::builder().seed(seed).node("big", [("cpu", 8)]);
    ///     let mut cluster = cluster.function("worker", [("cpu", 2)]).service("work", ["worker"]);
    ///     for index in 0..size {
    ///         cluster = cluster.tenant(format!("t{index}"), Tenant::new(["work"]));
    ///     }
    ///     cluster.build()
    /// };
    /// let rows = Sweep::from_fn(generate, [2, 8]).seeds(0..3).run()?;
    /// let seated = SweepSummary::of(&rows)[1].spread(|row| row.allocation_ratio).unwrap();
    /// assert_eq!((seated.runs, seated.mean, seated.error), (3, 0.5, 0.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_fn(
        generate: impl Fn(usize, u64) -> Result<Scenario, ScenarioError> + Send + Sync + 'static,
        sizes: impl IntoIterator<Item = usize>,
    ) -> Self {
        Self { generator: Some(Arc::new(generate)), ..Self::new(Family::Own, sizes) }
    }

    /// Generates the scenarios on this network, as [`Family::generate_on`] does.
    pub fn network(self, network: NetworkGraph) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Sets the overlays.
    pub fn overlays(self, overlays: impl IntoIterator<Item = Overlay>) -> Self {
        Self { overlays: overlays.into_iter().map(Some).collect(), ..self }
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
        Self { policy: Some(policy), ..self }
    }

    /// Sets how each scenario is run.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Gives every tenant a heuristic from `make`, as [`Scenario::with_heuristics_for_all`] does.
    pub fn heuristic(self, make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static) -> Self {
        Self { heuristic: Some(Arc::new(make)), ..self }
    }

    /// Has `run` take the place of a senate in this process, for example to start hosts on other machines. It
    /// gets each scenario, its settings and the seed that it was generated from.
    ///
    /// ```
    /// use senate_actors::{Family, Senate, Sweep};
    ///
    /// let sweep = Sweep::new(Family::Paper, [5]).runner(|scenario, settings, seed| {
    ///     Senate::run(&scenario, &settings.clone().loss(0.01).seed(seed))
    /// });
    /// assert!(sweep.run()?[0].utility > 0.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn runner(
        self,
        run: impl Fn(Scenario, &Settings, u64) -> Result<Outcome, RunError> + Send + Sync + 'static,
    ) -> Self {
        Self { runner: Some(Arc::new(run)), ..self }
    }

    /// Runs them all.
    ///
    /// # Errors
    ///
    /// The first run that fails ends the sweep. The error is [`RunError::Input`] if a scenario cannot be
    /// generated, or does not go with an overlay or the settings. Otherwise it is that of [`Senate::run`], or
    /// of the [`runner`](Self::runner).
    pub fn run(&self) -> Result<Vec<SweepRow>, RunError> {
        self.rows().collect()
    }

    /// Runs each as it is asked for, which suits a progress bar.
    ///
    /// # Errors
    ///
    /// An item fails for the same causes as [`run`](Self::run), and the later items can still be run.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Result<SweepRow, RunError>> + '_ {
        self.points().into_iter().map(|point| self.measure(point))
    }

    fn points(&self) -> Vec<SweepPoint<'_>> {
        let mut paces: Vec<_> = self.paces.iter().copied().map(Some).collect();
        if paces.is_empty() {
            paces.push(None);
        }
        let mut points = Vec::new();
        for &size in &self.sizes {
            for overlay in &self.overlays {
                for &pace in &paces {
                    for &seed in &self.seeds {
                        points.push(SweepPoint { size, overlay: overlay.as_ref(), pace, seed });
                    }
                }
            }
        }
        points
    }

    fn scenario(&self, point: SweepPoint<'_>) -> Result<Scenario, ScenarioError> {
        let SweepPoint { size, seed, .. } = point;
        let mut scenario = match (&self.network, &self.generator) {
            (Some(network), _) => self.family.generate_on(network, size, seed)?,
            (None, Some(generate)) => generate(size, seed)
                .map_err(|why| why.within(format!("size {size}, seed {seed}")))?,
            (None, None) => self.family.generate(size, seed)?,
        };
        if let Some(overlay) = point.overlay {
            scenario = scenario.with_overlay(overlay)?;
        }
        if let Some(policy) = self.policy {
            scenario = scenario.with_policy(policy);
        }
        if let Some(make) = &self.heuristic {
            scenario = with_heuristics_from(scenario, make);
        }
        Ok(scenario)
    }

    fn measure(&self, point: SweepPoint<'_>) -> Result<SweepRow, RunError> {
        let SweepPoint { size, seed, .. } = point;
        let scenario = self.scenario(point)?;
        let mut settings = self.settings.clone();
        if let Some(pace) = point.pace {
            settings = settings.pace(pace);
        }
        // These are read first, since a runner takes the scenario.
        let nodes = scenario.catalog().nodes().len();
        let diameter = scenario.diameter();
        let pace = Setup::new(&scenario, &settings, || 1)?.pace();
        let overlay = scenario.overlay_name().to_owned();
        let mut remarks = scenario.warnings().to_vec();
        remarks.extend(scenario.notes().map(String::from));

        let (outcome, ProcessUsage { cpu_seconds, peak_memory_bytes }) = match &self.runner {
            Some(run) => (run(scenario, &settings, seed)?, ProcessUsage::default()),
            None => run_here(&scenario, &settings)?,
        };
        let orchestrators = outcome.tenants().len();
        let step_bound = orchestrators as f64 * nodes as f64 * diameter as f64;
        Ok(SweepRow {
            family: self.family,
            size,
            orchestrators,
            nodes,
            overlay,
            diameter,
            pace,
            seed,
            utility: outcome.utility(),
            upper_bound: outcome.upper_bound(),
            proven_share: outcome.proven_share(),
            allocation_ratio: outcome.seated() as f64 / orchestrators.max(1) as f64,
            stats: outcome.stats().clone(),
            bytes_per_orchestrator: outcome.stats().bytes as f64 / orchestrators.max(1) as f64,
            cpu_seconds,
            peak_memory_bytes,
            step_bound,
            remarks,
            message_bound: orchestrators.saturating_sub(1) as f64 * step_bound,
        })
    }
}

pub(super) fn with_heuristics_from(scenario: Scenario, make: &MakeHeuristic) -> Scenario {
    let make = make.clone();
    scenario.with_heuristics_for_all(move || make())
}

/// What a run took of this process.
#[derive(Default)]
struct ProcessUsage {
    cpu_seconds: Option<f64>,
    peak_memory_bytes: Option<u64>,
}

fn run_here(scenario: &Scenario, settings: &Settings) -> Result<(Outcome, ProcessUsage), RunError> {
    let run = || {
        let senate = Senate::start(scenario, settings)?;
        senate.play(scenario).map(|outcome| (outcome, resident()))
    };
    let ((finished, cpu_seconds), sampled) = peak_during(|| cpu_seconds_during(run));
    let (outcome, at_the_end) = finished?;
    Ok((outcome, ProcessUsage { cpu_seconds, peak_memory_bytes: sampled.max(at_the_end) }))
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("family", &self.family)
            .field("sizes", &self.sizes)
            .finish_non_exhaustive()
    }
}
