//! The exact optimum, from a central solver that sees everything.

mod lp;
mod search;

use std::{
    io,
    sync::mpsc::{self, RecvTimeoutError},
    time::{Duration, Instant},
};

use search::{Progress, search};
use senate_core::{
    BuiltinHeuristic, BuiltinPolicy, RunError, Runtime, Scenario, Settings,
    internal::{Formulation, Role},
};
use serde::Serialize;

use crate::{engine::spawn, handle::Senate};

/// How long after its time limit the solver may still hand in what it has.
const GRACE: Duration = Duration::from_millis(500);

/// The share of the utility that the solver, or the bound of a run, may be off by.
const TOLERANCE: f64 = 2e-9;

/// The integer program for a scenario's start: the most private utility that fits.
///
/// It honours `max_nodes`, `distinct_nodes`, `distinct_functions`, labels and flows. The system policy, the
/// heuristics and the timeline play no part. It needs the feature `optimum`.
#[derive(Clone, Debug)]
pub struct IntegerProgram(Formulation);

/// The best allocation found for an [`IntegerProgram`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The utility of an allocation that fits, checked in exact arithmetic.
    pub utility: f64,
    /// Whether none is better by a billionth or more, nor by the least step between its values.
    pub proven: bool,
    /// If it is not proven, why.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unproven: Option<Unproven>,
    /// A limit on the optimum, if one is known.
    pub upper_bound: Option<f64>,
    /// How many tenants the allocation seats.
    pub seated: usize,
}

/// Why an [`Optimum`] is not proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unproven {
    /// The time limit passed.
    TimeLimit,
    /// The utilities differ by less than the solver can tell at their size.
    Precision,
    /// The solver gave up, or gave an answer that breaks its own rows.
    SolverFailed,
}

impl IntegerProgram {
    /// It is an error if a tenant has a custom constraint or a utility that is not additive, or if
    /// there would be over 5,000,000 binaries.
    pub fn new(scenario: &Scenario) -> Result<Self, RunError> {
        Ok(Self(Formulation::new(scenario)?))
    }

    /// Writes the program in CPLEX LP format, for HiGHS or another solver.
    pub fn write_lp(&self, writer: impl io::Write) -> io::Result<()> {
        lp::write(&self.0, writer)
    }

    /// Solves it with microlp, starting from a senate's own allocation.
    ///
    /// It returns within about half a second of the limit. The solver looks at the clock only
    /// now and then, so on a large program its thread may run on for a while.
    pub fn solve(&self, time_limit: Duration) -> Result<Optimum, RunError> {
        let started = Instant::now();
        let time_limit = time_limit.min(Duration::from_secs(u32::MAX.into()));
        let scenario = self
            .0
            .scenario
            .clone()
            .with_policy(BuiltinPolicy::Private)
            .with_heuristics(|| Box::new(BuiltinHeuristic::Best));
        let start = match Senate::run(
            &scenario,
            &Settings::new().runtime(Runtime::Direct).deadline(time_limit + GRACE / 2),
        ) {
            Ok(outcome) => outcome,
            Err(RunError::NoAgreement { .. }) => {
                let unproven = Some(Unproven::TimeLimit);
                return Ok(Optimum {
                    utility: 0.0,
                    proven: false,
                    unproven,
                    upper_bound: None,
                    seated: 0,
                });
            }
            Err(error) => return Err(error),
        };
        let (mut utility, mut seated, mut bound) =
            (start.utility(), start.seated(), start.upper_bound());
        let (program, chosen, (tell, progress)) =
            (self.0.clone(), self.0.columns_of(&start), mpsc::channel());
        let solver = spawn("senate-solver", move || {
            search(&program, &chosen, started + time_limit, |step| drop(tell.send(step)))
        })?;
        let mut ending = loop {
            let left = (time_limit + GRACE).saturating_sub(started.elapsed());
            match progress.recv_timeout(left) {
                // The senate's own allocation is among those that the solver may choose.
                Ok(Progress::Bound(most)) if most < utility * (1.0 - TOLERANCE) => {
                    break Unproven::SolverFailed;
                }
                Ok(Progress::Bound(most)) => {
                    let most = most * (1.0 + TOLERANCE / 2.0);
                    bound = Some(bound.map_or(most, |known| known.min(most)));
                }
                Ok(Progress::Found(chosen)) => {
                    let columns = || {
                        self.0
                            .columns
                            .iter()
                            .zip(&chosen)
                            .filter(|(_, chosen)| **chosen)
                            .map(|(column, _)| column)
                    };
                    let found = columns().fold(0.0, |sum, column| sum + column.value);
                    if found > utility {
                        (utility, seated) =
                            (found, columns().filter(|column| column.role == Role::Seated).count());
                    }
                }
                Ok(Progress::Ended(why)) => {
                    break solver.join().map_or(Unproven::SolverFailed, |()| why);
                }
                Err(RecvTimeoutError::Timeout) => break Unproven::TimeLimit,
                Err(RecvTimeoutError::Disconnected) => break Unproven::SolverFailed,
            }
        };
        let is_tight = bound.is_some_and(|bound| bound <= utility * (1.0 + TOLERANCE));
        let proven = is_tight && self.0.grain() > utility * TOLERANCE;
        if is_tight {
            (ending, bound) = (
                Unproven::Precision,
                Some(if proven { utility } else { utility * (1.0 + TOLERANCE) }),
            );
        }
        Ok(Optimum {
            utility,
            proven,
            unproven: (!proven).then_some(ending),
            upper_bound: bound,
            seated,
        })
    }
}
