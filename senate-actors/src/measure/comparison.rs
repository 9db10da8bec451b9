//! One scenario under several methods, side by side.

use std::{collections::BTreeMap, fmt, sync::Arc, time::Instant};

use senate_core::{
    Admission, BuiltinPolicy, Election, ElectionRule, Heuristic, History, RunError, Scenario,
    Settings,
    internal::{best_fit, first_come},
};
use serde::Serialize;

use super::{
    rating::{Rating, Yardstick},
    sweep::{MakeHeuristic, with_heuristics_from},
};
use crate::handle::Senate;

/// Rates a scenario's start under central first-come placement, the paper's DORA, the default, each
/// built-in system policy, any heuristics and election rules of your own, and central best fit. The timeline is left out.
///
/// A [timed](Scenario::is_timed) scenario is instead played to its end under each kind of admission,
/// with its own heuristics and then with each of your heuristics and rules.
///
/// Each heuristic of yours also gets a [`Rating`] against the built-in `best`.
///
/// ```
/// use senate_actors::{Comparison, Family, Request};
///
/// let dearest = |request: &mut Request<'_>| request.search().by(|place| place.price());
/// let scenario = Family::Metro.generate(40, 1)?;
/// let compared = Comparison::new(&scenario).heuristic("dearest", move || Box::new(dearest)).run()?;
/// assert!(compared.ratings[0].firm.unwrap() < 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Comparison {
    scenario: Scenario,
    settings: Settings,
    heuristics: Vec<(String, MakeHeuristic)>,
    election_rules: Vec<Arc<dyn ElectionRule>>,
    #[cfg(feature = "optimum")]
    time_limit: Option<std::time::Duration>,
}

/// The result of a [`Comparison`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// How many tenants there are.
    pub orchestrators: usize,
    /// Each method and what it reached.
    pub rows: Vec<Contender>,
    /// Each of your heuristics against `best`, in the order that they were added.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ratings: Vec<Rating>,
    /// The optimum, if the integer program was solved to the end.
    pub optimum: Option<f64>,
    /// The least upper bound that the runs with the scenario's own heuristics proved.
    pub upper_bound: Option<f64>,
    /// The methods that were asked for and have no row, each with the reason.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub left_out: BTreeMap<String, String>,
}

/// One method's line in a comparison.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Contender {
    /// `first-come`, `paper`, `default`, a policy's name, a heuristic's, an election rule's alone or with
    /// `/default`, `best-fit` or `solver`. Over time: `first-come`, `priced`, `preempt` or `priced+preempt`,
    /// after any heuristic's or rule's name and a `/`.
    pub method: String,
    /// The sum of the private utilities of the seated.
    pub utility: f64,
    /// The utility over the optimum or, failing that, over the upper bound. Over time, the utility-seconds
    /// over those of the best row.
    pub share: Option<f64>,
    /// How many tenants were seated.
    pub seated: usize,
    /// The share of the seats that the tenants' heuristics chose themselves, and not the repacking; `None`
    /// for a central method, or if there was no seat.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_seats: Option<f64>,
    /// Rounds taken; `None` for a central method.
    pub rounds: Option<u64>,
    /// Messages sent; `None` for a central method.
    pub messages: Option<u64>,
    /// Wall time.
    pub seconds: f64,
    /// For a timed scenario.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<History>,
}

impl Contender {
    fn central(method: &str, (utility, seated): (f64, usize), started: Instant) -> Self {
        let seconds = started.elapsed().as_secs_f64();
        Self {
            method: method.into(),
            utility,
            share: None,
            seated,
            own_seats: None,
            rounds: None,
            messages: None,
            seconds,
            history: None,
        }
    }
}

impl Comparison {
    /// A comparison on this scenario, with its own heuristics.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: if scenario.is_timed() {
                scenario.clone()
            } else {
                scenario.clone().without_timeline()
            },
            settings: Settings::new(),
            heuristics: Vec::new(),
            election_rules: Vec::new(),
            #[cfg(feature = "optimum")]
            time_limit: None,
        }
    }

    /// Sets how the runs are made. The `paper` row overrides the polls and the election.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Adds a row in which every tenant has a heuristic from `make`, and a [`Rating`] of it.
    pub fn heuristic(
        mut self,
        name: impl Into<String>,
        make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    ) -> Self {
        self.heuristics.push((name.into(), Arc::new(make)));
        self
    }

    /// Adds two rows in which nodes pick their winners by this rule.
    ///
    /// The row `NAME` differs from `paper` in the rule alone. It has no polls, so the vote places
    /// everyone. The row `NAME/default` differs from `default` in the rule alone, and shows how much of
    /// that difference is left after the repacking.
    ///
    /// A timed scenario gets a row for each kind of admission instead, with the comparison's settings.
    pub fn election_rule(mut self, rule: impl ElectionRule + 'static) -> Self {
        self.election_rules.push(Arc::new(rule));
        self
    }

    /// Adds a row for the integer program, solved for at most this long, if the scenario can be
    /// written as one and a solution is found. If not, [`Compared::left_out`] says why.
    #[cfg(feature = "optimum")]
    pub fn optimum(self, time_limit: std::time::Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Runs every method.
    ///
    /// # Errors
    ///
    /// Fails with the error of the first run that gives no outcome, as [`Senate::run`] does.
    pub fn run(&self) -> Result<Compared, RunError> {
        let mut compared =
            if self.scenario.is_timed() { self.run_over_time()? } else { self.run_the_start()? };
        if !self.heuristics.is_empty() {
            let best = Yardstick::new(&self.scenario, &self.settings)?;
            for (name, make) in &self.heuristics {
                compared.ratings.push(best.rate(name, make)?);
            }
        }
        Ok(compared)
    }

    fn run_the_start(&self) -> Result<Compared, RunError> {
        let Self { scenario, settings, .. } = self;
        let mut compared = Compared::empty();
        compared.orchestrators = scenario.tenants().len();

        let started = Instant::now();
        compared.rows.push(Contender::central("first-come", first_come(scenario), started));
        compared.add("paper", scenario, &settings.clone().polls(0).election(Election::Greedy))?;
        let mut bounds = vec![compared.add("default", scenario, settings)?];
        for &policy in BuiltinPolicy::ALL {
            let under_policy = scenario.clone().with_policy(policy);
            bounds.push(compared.add(policy.name(), &under_policy, settings)?);
        }
        compared.upper_bound = bounds.into_iter().flatten().reduce(f64::min);
        for (name, make) in &self.heuristics {
            compared.add(name, &with_heuristics_from(scenario.clone(), make), settings)?;
        }
        for rule in &self.election_rules {
            let with_rule = settings.clone().election_rule(rule.clone());
            compared.add(rule.name(), scenario, &with_rule.clone().polls(0))?;
            compared.add(&format!("{}/default", rule.name()), scenario, &with_rule)?;
        }
        let started = Instant::now();
        compared.rows.push(Contender::central("best-fit", best_fit(scenario), started));
        #[cfg(feature = "optimum")]
        if let Some(time_limit) = self.time_limit
            && let Err(why) = compared.add_solver(scenario, time_limit)
        {
            compared.left_out.insert("solver".into(), why);
        }

        if let Some(best) = compared.optimum.or(compared.upper_bound) {
            for row in &mut compared.rows {
                row.share = Some(share(row.utility, best));
            }
        }
        Ok(compared)
    }

    fn run_over_time(&self) -> Result<Compared, RunError> {
        let mut compared = Compared::empty();
        #[cfg(feature = "optimum")]
        if self.time_limit.is_some() {
            let why = "the integer program has no time in it";
            compared.left_out.insert("solver".into(), why.into());
        }
        compared.add_each_admission("", &self.scenario, &self.settings)?;
        for (name, make) in &self.heuristics {
            let scenario = with_heuristics_from(self.scenario.clone(), make);
            compared.add_each_admission(&format!("{name}/"), &scenario, &self.settings)?;
        }
        for rule in &self.election_rules {
            let with_rule = self.settings.clone().election_rule(rule.clone());
            compared.add_each_admission(
                &format!("{}/", rule.name()),
                &self.scenario,
                &with_rule,
            )?;
        }

        let earned =
            |row: &Contender| row.history.as_ref().map_or(0.0, |history| history.utility_seconds);
        let best = compared.rows.iter().map(earned).fold(0.0, f64::max);
        for row in &mut compared.rows {
            row.share = Some(share(earned(row), best));
        }
        if let Some(history) = &compared.rows[0].history {
            compared.orchestrators = history.arrivals as usize;
        }
        Ok(compared)
    }
}

/// Where nothing can be earned, every method has earned all of it.
fn share(earned: f64, best: f64) -> f64 {
    if best > 0.0 { earned / best } else { 1.0 }
}

impl Compared {
    fn empty() -> Self {
        Self {
            orchestrators: 0,
            rows: Vec::new(),
            ratings: Vec::new(),
            optimum: None,
            upper_bound: None,
            left_out: BTreeMap::new(),
        }
    }

    /// Adds the solver's row, or says why there is none.
    #[cfg(feature = "optimum")]
    fn add_solver(
        &mut self,
        scenario: &Scenario,
        time_limit: std::time::Duration,
    ) -> Result<(), String> {
        let started = Instant::now();
        let program = super::IntegerProgram::new(scenario).map_err(|error| error.to_string())?;
        let optimum = program.solve(time_limit).map_err(|error| error.to_string())?;
        if optimum.proven {
            self.optimum = Some(optimum.utility);
        } else if optimum.seated == 0 {
            return Err("it found no allocation within its time limit".into());
        }
        self.rows.push(Contender::central("solver", (optimum.utility, optimum.seated), started));
        Ok(())
    }

    fn add_each_admission(
        &mut self,
        prefix: &str,
        scenario: &Scenario,
        settings: &Settings,
    ) -> Result<(), RunError> {
        for (name, admission, preempt) in [
            ("first-come", Admission::FirstCome, false),
            ("priced", Admission::Priced, false),
            ("preempt", Admission::FirstCome, true),
            ("priced+preempt", Admission::Priced, true),
        ] {
            let settings = settings.clone().admission(admission).preempt(preempt);
            self.add(&format!("{prefix}{name}"), scenario, &settings)?;
        }
        Ok(())
    }

    /// Adds a run's row, and returns its bound.
    fn add(
        &mut self,
        method: &str,
        scenario: &Scenario,
        settings: &Settings,
    ) -> Result<Option<f64>, RunError> {
        let outcome = Senate::run(scenario, settings)?;
        let stats = outcome.stats();
        self.rows.push(Contender {
            method: method.into(),
            utility: outcome.utility(),
            share: None,
            seated: outcome.seated(),
            own_seats: stats.seats.own_share(),
            rounds: Some(stats.rounds),
            messages: Some(stats.messages),
            seconds: stats.agreement_seconds,
            history: outcome.history().cloned(),
        });
        Ok(outcome.upper_bound())
    }
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparison").field("scenario", &self.scenario).finish_non_exhaustive()
    }
}
