//! Checks a heuristic in whole runs of random scenarios.

use std::{ops::Range, sync::Arc};

use parking_lot::Mutex;

use super::{
    Failure,
    random::{simplifications, sketch},
};
use crate::{
    driver::{Runtime, Settings, Setup, Sim},
    heuristic::{Draft, Heuristic, Request},
    model::{Embedding, Placement},
    protocol::message::Reason,
    scenario::{Scenario, ScenarioBuilder},
};

type Factory = Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>;

/// Runs a heuristic for every tenant of [`random_scenario`](super::random_scenario) at each seed,
/// with and without polls. It checks that:
///
/// - it never panics, and every answer is valid and fits its room;
/// - a second run gets the same answers, call for call;
/// - its ceiling, if it gives one, is not below any embedding's surplus.
///
/// A failure carries the smallest failing scenario found.
pub fn check_heuristic(
    make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    seeds: Range<u64>,
) -> Result<(), Failure> {
    let make: Factory = Arc::new(make);
    for seed in seeds {
        let Some(mut smallest) = try_sketch(sketch(seed), &make) else { continue };
        while let Some(smaller) = simplifications(&smallest.sketch)
            .into_iter()
            .find_map(|simpler| try_sketch(simpler, &make))
        {
            smallest = smaller;
        }
        let Counterexample { scenario, problem, .. } = smallest;
        return Err(Failure { seed, problem, scenario: Some(Box::new(scenario)) });
    }
    Ok(())
}

/// A scenario on which the heuristic fails.
struct Counterexample {
    sketch: ScenarioBuilder,
    scenario: Scenario,
    problem: String,
}

fn try_sketch(sketch: ScenarioBuilder, make: &Factory) -> Option<Counterexample> {
    let scenario = sketch.clone().build().ok()?;
    for settings in [Settings::new(), Settings::paper()] {
        if let Err(problem) = run_twice(&scenario, settings, make) {
            return Some(Counterexample { sketch, scenario, problem });
        }
    }
    None
}

fn run_twice(scenario: &Scenario, settings: Settings, make: &Factory) -> Result<(), String> {
    let settings = settings.runtime(Runtime::Direct);
    let first = answers_of_run(scenario, &settings, make)?;
    let second = answers_of_run(scenario, &settings, make)?;
    match first.iter().zip(&second).find(|(first, second)| first != second) {
        Some(((tenant, first), (_, second))) => Err(format!(
            "{tenant}: it is not repeatable: one run got {first:?}, and another {second:?}"
        )),
        None => Ok(()),
    }
}

#[derive(Default)]
struct CallLog {
    answers: Vec<(String, Option<Embedding>)>,
    false_ceiling: Option<String>,
}

/// Every answer of one run, in order.
fn answers_of_run(
    scenario: &Scenario,
    settings: &Settings,
    make: &Factory,
) -> Result<Vec<(String, Option<Embedding>)>, String> {
    let log = Arc::new(Mutex::new(CallLog::default()));
    let make = make.clone();
    let shared = log.clone();
    let watched = scenario
        .clone()
        .with_heuristics(move || Box::new(WatchedHeuristic { inner: make(), log: shared.clone() }));
    let setup = Setup::new(&watched, settings, || 1).map_err(|error| error.to_string())?;
    let mut sim = Sim::new(&setup, setup.journal());
    while sim.step() {}
    let outcome = sim.observer.outcome();
    for tenant in outcome.tenants() {
        // A tenant that fails after it has won keeps its seat, and has only a detail to show for it.
        let failed_when_seated = tenant.is_seated() && tenant.detail().is_some();
        if failed_when_seated || tenant.reason() == Some(Reason::HeuristicFailed) {
            return Err(format!("{}: {}", tenant.name(), tenant.detail().unwrap_or_default()));
        }
    }
    let log = std::mem::take(&mut *log.lock());
    log.false_ceiling.map_or(Ok(log.answers), Err)
}

/// A heuristic whose answers are logged, and whose ceilings are checked.
struct WatchedHeuristic {
    inner: Box<dyn Heuristic>,
    log: Arc<Mutex<CallLog>>,
}

impl Heuristic for WatchedHeuristic {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let answer = self.inner.embed(request);
        self.log.lock().answers.push((request.tenant().into(), answer.clone()));
        answer
    }

    fn is_flexible(&self) -> bool {
        self.inner.is_flexible()
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        let ceiling = self.inner.ceiling(request)?;
        let answer = self.inner.embed(request);
        let mut best =
            answer.as_ref().map_or(0.0, |answer| private_surplus(request, answer).max(0.0));
        // A heuristic that states a utility of its own can only be held to its own answers.
        if answer.is_none_or(|answer| takes_tenants_utility(request, &answer)) {
            best = best.max(best_surplus(request, &mut request.draft()));
        }
        if ceiling.is_nan() || ceiling.max(0.0) < best - 1e-9 * best.max(1.0) {
            let problem = format!(
                "{}: its ceiling is {ceiling}, but an embedding has a surplus of {best}",
                request.tenant()
            );
            self.log.lock().false_ceiling.get_or_insert(problem);
        }
        Some(ceiling)
    }
}

fn takes_tenants_utility(request: &Request<'_>, answer: &Embedding) -> bool {
    let mut draft = request.draft();
    let utility: Option<f64> =
        answer.placements().iter().map(|&placement| draft.place(placement)).sum();
    utility.is_some_and(|utility| (utility - answer.utility()).abs() <= 1e-9 * utility.max(1.0))
}

/// What a ceiling bounds.
fn private_surplus(request: &Request<'_>, embedding: &Embedding) -> f64 {
    let price = |placed: &Placement| request.price(placed.function, placed.node);
    embedding.utility() - embedding.placements().iter().map(price).sum::<f64>()
}

/// Tries every way to complete the draft. It is 0 if none has a surplus.
fn best_surplus(request: &Request<'_>, draft: &mut Draft<'_>) -> f64 {
    let mut best = draft.finish().map_or(0.0, |embedding| private_surplus(request, &embedding));
    let options: Vec<_> = draft.options().collect();
    for (placement, _) in options {
        draft.place(placement);
        best = best.max(best_surplus(request, draft));
        draft.undo();
    }
    best
}
