//! A user's heuristic beside `best`, like for like.

use std::sync::Arc;

use senate_core::{
    BuiltinHeuristic, Embedding, Heuristic, Measurement, Outcome, Proposal, Reaction, Request,
    RunError, Scenario, Settings, Verdict,
};
use serde::Serialize;

use super::sweep::{MakeHeuristic, with_heuristics_from};
use crate::handle::Senate;

/// How one of your heuristics fares against the built-in `best`, when every tenant uses it.
///
/// The repacking chooses most seats of a [flexible](Heuristic::is_flexible) heuristic, so any two
/// flexible ones end up much alike, and well ahead of any that is not. The figure `firm` takes that out.
///
/// [`Comparison`](crate::Comparison) has an example.
///
/// Each figure is a ratio of utility or, in a timed scenario, of utility-seconds. It is `None` if `best`
/// earns nothing.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rating {
    /// The name that it was given in the comparison.
    pub heuristic: String,
    /// The heuristic over `best`, with neither flexible, so that every seat is an answer of its own.
    /// This rates its choices.
    pub firm: Option<f64>,
    /// The heuristic as it is, over `best` as it is. This is what changing to it would do.
    pub as_it_is: Option<f64>,
    /// In that second run, the share of the seats that the heuristic chose itself.
    pub own_seats: Option<f64>,
    /// If it panicked or gave a wrong answer in that run: the first such tenant, and what went wrong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
}

/// What `best` earns in one scenario.
pub(super) struct Yardstick<'a> {
    scenario: &'a Scenario,
    settings: &'a Settings,
    firm: f64,
    as_it_is: f64,
}

impl<'a> Yardstick<'a> {
    pub(super) fn new(scenario: &'a Scenario, settings: &'a Settings) -> Result<Self, RunError> {
        let best: MakeHeuristic = Arc::new(|| Box::new(BuiltinHeuristic::Best));
        let mut this = Self { scenario, settings, firm: 0.0, as_it_is: 0.0 };
        this.firm = earned(&this.run(&held_firm(&best))?);
        this.as_it_is = earned(&this.run(&best)?);
        Ok(this)
    }

    pub(super) fn rate(&self, name: &str, make: &MakeHeuristic) -> Result<Rating, RunError> {
        let over = |outcome: &Outcome, best: f64| (best > 0.0).then(|| earned(outcome) / best);
        let as_it_is = self.run(make)?;
        Ok(Rating {
            heuristic: name.into(),
            firm: over(&self.run(&held_firm(make))?, self.firm),
            as_it_is: over(&as_it_is, self.as_it_is),
            own_seats: as_it_is.stats().seats.own_share(),
            failure: first_failure(&as_it_is),
        })
    }

    fn run(&self, make: &MakeHeuristic) -> Result<Outcome, RunError> {
        Senate::run(&with_heuristics_from(self.scenario.clone(), make), self.settings)
    }
}

fn earned(outcome: &Outcome) -> f64 {
    outcome.history().map_or(outcome.utility(), |history| history.utility_seconds)
}

fn first_failure(outcome: &Outcome) -> Option<String> {
    outcome.tenants().find_map(|tenant| Some(format!("{}: {}", tenant.name(), tenant.failure()?)))
}

fn held_firm(make: &MakeHeuristic) -> MakeHeuristic {
    let make = make.clone();
    Arc::new(move || Box::new(Firm(make())))
}

/// The same heuristic, but not flexible.
struct Firm(Box<dyn Heuristic>);

impl Heuristic for Firm {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self.0.embed(request)
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        self.0.ceiling(request)
    }

    fn accepts(&mut self, proposal: &Proposal<'_>) -> bool {
        self.0.accepts(proposal)
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        self.0.observe(measurement)
    }

    fn learn(&mut self, verdict: &Verdict) {
        self.0.learn(verdict);
    }
}
