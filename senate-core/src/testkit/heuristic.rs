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
    let failing = |sketch: ScenarioBuilder| {
        let scenario = sketch.clone().build().ok()?;
        let problem = [Settings::new(), Settings::paper()]
            .into_iter()
            .find_map(|s| examine(&scenario, s, &make).err())?;
        Some((sketch, scenario, problem))
    };
    for seed in seeds {
        let Some(mut smallest) = failing(sketch(seed)) else { continue };
        while let Some(smaller) = simplifications(&smallest.0).into_iter().find_map(failing) {
            smallest = smaller;
        }
        return Err(Failure { seed, problem: smallest.2, scenario: Some(Box::new(smallest.1)) });
    }
    Ok(())
}

fn examine(scenario: &Scenario, settings: Settings, make: &Factory) -> Result<(), String> {
    let settings = settings.runtime(Runtime::Direct);
    let (first, second) =
        (observe(scenario, &settings, make)?, observe(scenario, &settings, make)?);
    match first.iter().zip(&second).find(|(first, second)| first != second) {
        Some(((tenant, first), (_, second))) => Err(format!(
            "{tenant}: it is not repeatable: one run got {first:?}, and another {second:?}"
        )),
        None => Ok(()),
    }
}

#[derive(Default)]
struct Log {
    answers: Vec<(String, Option<Embedding>)>,
    false_ceiling: Option<String>,
}

/// Every answer of one run, in order.
fn observe(
    scenario: &Scenario,
    settings: &Settings,
    make: &Factory,
) -> Result<Vec<(String, Option<Embedding>)>, String> {
    let log = Arc::new(Mutex::new(Log::default()));
    let (make, shared) = (make.clone(), log.clone());
    let watched = scenario
        .clone()
        .with_heuristics(move || Box::new(Watched { inner: make(), log: shared.clone() }));
    let setup = Setup::new(&watched, settings, || 1).map_err(|error| error.to_string())?;
    let mut sim = Sim::new(&setup, setup.journal());
    while sim.step() {}
    let outcome = sim.observer.outcome();
    let failed = outcome.tenants().find(|t| {
        t.reason() == Some(Reason::HeuristicFailed) || (t.is_seated() && t.detail().is_some())
    });
    if let Some(tenant) = failed {
        return Err(format!("{}: {}", tenant.name(), tenant.detail().unwrap_or_default()));
    }
    let log = std::mem::take(&mut *log.lock());
    log.false_ceiling.map_or(Ok(log.answers), Err)
}

struct Watched {
    inner: Box<dyn Heuristic>,
    log: Arc<Mutex<Log>>,
}

impl Heuristic for Watched {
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
        let surplus = |embedding: &Embedding| {
            embedding.utility()
                - embedding
                    .placements()
                    .iter()
                    .map(|p| request.price(p.function, p.node))
                    .sum::<f64>()
        };
        let mut best = answer.as_ref().map_or(0.0, surplus).max(0.0);
        // A heuristic that states a utility of its own can only be held to its own answers.
        if answer.is_none_or(|answer| takes_tenants_utility(request, &answer)) {
            each_embedding(&mut request.draft(), &mut |embedding| {
                best = best.max(surplus(embedding))
            });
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

fn each_embedding(draft: &mut Draft<'_>, visit: &mut impl FnMut(&Embedding)) {
    draft.finish().iter().for_each(&mut *visit);
    for placement in draft.options().map(|(placement, _)| placement).collect::<Vec<Placement>>() {
        draft.place(placement);
        each_embedding(draft, visit);
        draft.undo();
    }
}
