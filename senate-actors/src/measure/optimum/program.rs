//! Runs the solver on a thread of its own, within a time limit.

use std::{
    io,
    sync::mpsc::{self, RecvTimeoutError},
    time::{Duration, Instant},
};

use senate_core::{
    BuiltinHeuristic, BuiltinPolicy, Outcome, RunError, Runtime, Scenario, Settings,
    internal::Formulation,
};

use super::{
    answer::{Optimum, Unproven},
    lp,
    search::{SolverNews, search},
};
use crate::{engine::spawn, handle::Senate};

/// How long after its time limit the solver may still hand in what it has.
const GRACE: Duration = Duration::from_millis(500);

/// The share of the utility that the solver, or the bound of a run, may be off by.
const TOLERANCE: f64 = 2e-9;

/// The integer program for a scenario's start: the most private utility that fits.
///
/// It honours `max_nodes`, `distinct_nodes`, `distinct_functions`, labels and flows. The system policy, the
/// heuristics and the timeline play no part. It needs the feature `optimum`.
///
/// ```
/// use std::time::Duration;
///
/// use senate_actors::{Family, IntegerProgram, Senate, Settings};
///
/// let scenario = Family::Paper.generate(3, 1)?;
/// let optimum = IntegerProgram::new(&scenario)?.solve(Duration::from_secs(60))?;
/// assert!(optimum.utility >= Senate::run(&scenario, &Settings::new())?.utility());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct IntegerProgram(Formulation);

impl IntegerProgram {
    /// Writes the scenario's start as a program.
    ///
    /// # Errors
    ///
    /// [`RunError::Input`] if a tenant has a custom constraint or a utility that is not additive, or if
    /// there would be over 5,000,000 binaries.
    pub fn new(scenario: &Scenario) -> Result<Self, RunError> {
        Ok(Self(Formulation::new(scenario)?))
    }

    /// Writes the program in CPLEX LP format, for HiGHS or another solver.
    ///
    /// # Errors
    ///
    /// It fails if `writer` does.
    pub fn write_lp(&self, mut writer: impl io::Write) -> io::Result<()> {
        lp::write(&self.0, &mut writer)
    }

    /// Solves it with microlp, starting from a senate's own allocation.
    ///
    /// It returns within about half a second of the limit. The solver looks at the clock only
    /// now and then, so on a large program its thread may run on for a while.
    ///
    /// # Errors
    ///
    /// It fails if the senate that it starts from fails, or if the solver's thread cannot start. To reach the
    /// time limit is no error, and nor is a failure of the solver: [`Optimum::unproven`] tells of those.
    pub fn solve(&self, time_limit: Duration) -> Result<Optimum, RunError> {
        let started = Instant::now();
        let time_limit = time_limit.min(Duration::from_secs(u32::MAX.into()));
        let mut best =
            Optimum { utility: 0.0, proven: false, unproven: None, upper_bound: None, seated: 0 };
        let start = match self.run_senate(time_limit + GRACE / 2) {
            Ok(outcome) => outcome,
            Err(RunError::NoAgreement { .. }) => {
                return Ok(Optimum { unproven: Some(Unproven::TimeLimit), ..best });
            }
            Err(error) => return Err(error),
        };
        best.utility = start.utility();
        best.seated = start.seated();
        best.upper_bound = start.upper_bound();
        let ending = self.improve(&mut best, &start, started + time_limit)?;
        Ok(self.conclude(best, ending))
    }

    /// The allocation that the solver starts from.
    fn run_senate(&self, deadline: Duration) -> Result<Outcome, RunError> {
        let scenario = self.0.scenario.clone().with_policy(BuiltinPolicy::Private);
        let scenario = scenario.with_heuristics(|| Box::new(BuiltinHeuristic::Best));
        Senate::run(&scenario, &Settings::new().runtime(Runtime::Direct).deadline(deadline))
    }

    /// Takes the solver's allocations and bounds into `best`. It returns why the solver has stopped.
    fn improve(
        &self,
        best: &mut Optimum,
        start: &Outcome,
        deadline: Instant,
    ) -> Result<Unproven, RunError> {
        let program = self.0.clone();
        let chosen = self.0.columns_of(start);
        let (sender, receiver) = mpsc::channel();
        let solver = spawn("senate-solver", move || {
            // Nobody listens once the time limit has passed.
            let tell = |news| drop(sender.send(news));
            let ending = search(&program, &chosen, deadline, &tell);
            tell(SolverNews::Ended(ending));
        })?;
        loop {
            let time_left = (deadline + GRACE).saturating_duration_since(Instant::now());
            match receiver.recv_timeout(time_left) {
                Ok(SolverNews::Bound(bound)) => {
                    // The solver may choose the senate's own allocation, so no true bound is below that.
                    if bound < best.utility * (1.0 - TOLERANCE) {
                        return Ok(Unproven::SolverFailed);
                    }
                    let bound = bound * (1.0 + TOLERANCE / 2.0);
                    best.upper_bound =
                        Some(best.upper_bound.map_or(bound, |known| known.min(bound)));
                }
                Ok(SolverNews::Found { utility, seated }) => {
                    if utility > best.utility {
                        best.utility = utility;
                        best.seated = seated;
                    }
                }
                Ok(SolverNews::Ended(why)) => {
                    return Ok(if solver.join().is_ok() { why } else { Unproven::SolverFailed });
                }
                Err(RecvTimeoutError::Timeout) => return Ok(Unproven::TimeLimit),
                Err(RecvTimeoutError::Disconnected) => return Ok(Unproven::SolverFailed),
            }
        }
    }

    /// The optimum is proven if it meets its bound, and no step between utilities could hide in the
    /// solver's tolerance.
    fn conclude(&self, mut best: Optimum, ending: Unproven) -> Optimum {
        let within_tolerance = best.utility * (1.0 + TOLERANCE);
        let meets_bound = best.upper_bound.is_some_and(|bound| bound <= within_tolerance);
        if !meets_bound {
            best.unproven = Some(ending);
        } else if self.0.grain() > best.utility * TOLERANCE {
            best.proven = true;
            best.upper_bound = Some(best.utility);
        } else {
            best.unproven = Some(Unproven::Precision);
            best.upper_bound = Some(within_tolerance);
        }
        best
    }
}
