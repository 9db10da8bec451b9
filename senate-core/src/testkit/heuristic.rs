//! Checks a heuristic in whole runs, of random scenarios or of the user's.

use std::{ops::Range, sync::Arc};

use parking_lot::Mutex;

use super::{
    Failure,
    stories::{Story, simplifications},
    watched_heuristic::{CallLog, CeilingCheck, LoggedAnswer, WatchedHeuristic},
};
use crate::{
    admission::Admission,
    driver::{Runtime, Settings, Setup, Sim},
    heuristic::Heuristic,
    scenario::{Registry, Scenario, ScenarioBuilder},
};

/// Runs a heuristic for every tenant of three small scenarios at each seed: a
/// [`random_scenario`](super::random_scenario), a [`random_network`](super::random_network) with labels
/// and flows, and one that goes on over time. In that one, tenants come, leave, evict each other and embed
/// again, and nodes are added, resized and drained. It checks that:
///
/// - the heuristic never panics, and every answer is valid and fits its room, with any routes;
/// - a second run gets the same answers, call for call;
/// - its ceiling, if it gives one, is not below any embedding's surplus.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Path, Request, testkit};
///
/// let careless = |request: &mut Request<'_>| {
///     let found = request.search().best()?;
///     let node = found.placements()[0].node;
///     Some(found.with_routes(request.flows().iter().map(|_| Path::new([node]))))
/// };
/// let failure = testkit::check_heuristic(move || Box::new(careless), 0..20).unwrap_err();
/// assert!(failure.problem().contains("route"));
/// ```
///
/// # Errors
///
/// It gives the first check that fails, with the smallest failing scenario found.
pub fn check_heuristic(
    make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    seeds: Range<u64>,
) -> Result<(), Failure> {
    let check = Check { make: Arc::new(make), ceilings: CeilingCheck::EveryEmbedding };
    for story in Story::ALL {
        for seed in seeds.clone() {
            let Some(found) = check.try_sketch(story.sketch(seed)) else { continue };
            let Counterexample { scenario, problem, .. } = check.shrink(found);
            return Err(Failure { seed: Some(seed), problem, scenario: Some(Box::new(scenario)) });
        }
    }
    Ok(())
}

/// The checks of [`check_heuristic`], on a scenario of your own and its whole timeline. Every tenant gets
/// the heuristic. It runs on the simulator, whatever runtime the settings name. A ceiling is held against
/// the best embedding that the senate's search finds.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Family, Request, Settings, testkit};
///
/// let cheapest = |request: &mut Request<'_>| request.search().by(|place| -place.price());
/// let scenario = Family::Chains.generate(20, 1)?;
/// testkit::check_heuristic_on(move || Box::new(cheapest), &scenario, &Settings::new())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// It gives the first check that fails. It also fails if the scenario cannot run with these settings, or if
/// the heuristic is never called.
pub fn check_heuristic_on(
    make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    scenario: &Scenario,
    settings: &Settings,
) -> Result<(), Failure> {
    let check = Check { make: Arc::new(make), ceilings: CeilingCheck::BestFound };
    let problem = match check.run_twice(scenario, &settings.clone().runtime(Runtime::Sim)) {
        Ok(0) => "the heuristic was never asked for an embedding, so nothing was checked".into(),
        Ok(_) => return Ok(()),
        Err(problem) => problem,
    };
    Err(Failure { seed: None, problem, scenario: None })
}

/// A scenario on which the heuristic fails.
struct Counterexample {
    sketch: ScenarioBuilder,
    scenario: Scenario,
    problem: String,
}

struct Check {
    make: Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>,
    ceilings: CeilingCheck,
}

impl Check {
    fn try_sketch(&self, sketch: ScenarioBuilder) -> Option<Counterexample> {
        let scenario = sketch.clone().build().ok()?;
        let mut all_settings = vec![Settings::new(), Settings::paper()];
        if scenario.is_timed() {
            all_settings.push(Settings::new().admission(Admission::Priced).preempt(true));
        }
        for settings in all_settings {
            if let Err(problem) = self.run_twice(&scenario, &settings.runtime(Runtime::Direct)) {
                return Some(Counterexample { sketch, scenario, problem });
            }
        }
        None
    }

    fn shrink(&self, mut smallest: Counterexample) -> Counterexample {
        while let Some(smaller) =
            simplifications(&smallest.sketch).into_iter().find_map(|sketch| self.try_sketch(sketch))
        {
            smallest = smaller;
        }
        smallest
    }

    /// Gives the number of answers in a run.
    fn run_twice(&self, scenario: &Scenario, settings: &Settings) -> Result<usize, String> {
        let first = self.answers_of_run(scenario, settings)?;
        let second = self.answers_of_run(scenario, settings)?;
        if let Some((first, second)) = first.iter().zip(&second).find(|(a, b)| a != b) {
            let tenant = &first.tenant;
            return Err(format!(
                "{tenant}: it is not repeatable: one run got {first}, and another {second}"
            ));
        }
        if first.len() != second.len() {
            let [one, other] = [first.len(), second.len()];
            return Err(format!(
                "it is not repeatable: one run asked for {one} embeddings, and another for {other}"
            ));
        }
        Ok(first.len())
    }

    /// Every answer of one run, in order.
    fn answers_of_run(
        &self,
        scenario: &Scenario,
        settings: &Settings,
    ) -> Result<Vec<LoggedAnswer>, String> {
        let log = Arc::new(Mutex::new(CallLog::default()));
        let make = self.make.clone();
        let ceilings = self.ceilings;
        let shared = log.clone();
        let watched = scenario.clone().with_heuristics_for_all(move || {
            Box::new(WatchedHeuristic::new(&*make, ceilings, shared.clone()))
        });
        let ended = play(&watched, settings);
        let log = std::mem::take(&mut *log.lock());
        if let Some(problem) = log.first_problem {
            return Err(problem);
        }
        ended?;
        Ok(log.answers)
    }
}

/// Plays the scenario to its end, and fails if a tenant's code has failed by then.
fn play(scenario: &Scenario, settings: &Settings) -> Result<(), String> {
    let setup = Setup::new(scenario, settings, || 1).map_err(|error| error.to_string())?;
    let mut sim = Sim::new(&setup, setup.journal());
    let mut registry = Registry::new(scenario);
    while !sim.is_resting() && sim.step() {}
    for change in scenario.timeline() {
        sim.apply(registry.accept(change, true).map_err(|error| error.to_string())?);
        while !sim.is_resting() && sim.step() {}
    }
    let outcome = sim.observer.outcome();
    for tenant in outcome.tenants() {
        if let Some(why) = tenant.failure() {
            return Err(format!("{}: {why}", tenant.name()));
        }
    }
    match outcome.false_ceilings().next() {
        Some(tenant) => Err(format!("{tenant}: one of its answers exceeds its ceiling")),
        None => Ok(()),
    }
}
