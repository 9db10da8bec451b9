//! The exact optimum, from a central solver that sees everything.

mod lp;

use std::{
    io,
    sync::mpsc,
    time::{Duration, Instant},
};

use good_lp::{
    Expression, ProblemVariables, Solution, SolutionStatus, SolverModel, WithTimeLimit, variable,
};
use senate_core::{
    BuiltinHeuristic, BuiltinPolicy, RunError, Runtime, Scenario, Settings,
    internal::{Formulation, Role},
};
use serde::Serialize;

use crate::{engine::spawn, handle::Senate};

/// How long after its time limit the solver may still hand in what it has.
const GRACE: Duration = Duration::from_millis(500);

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
    /// Whether none is better, to the solver's floating-point tolerance.
    pub proven: bool,
    /// A limit on the optimum, if one is known.
    pub upper_bound: Option<f64>,
    /// How many tenants the allocation seats.
    pub seated: usize,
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
                return Ok(Optimum { utility: 0.0, proven: false, upper_bound: None, seated: 0 });
            }
            Err(error) => return Err(error),
        };
        let mut best = Optimum {
            utility: start.utility(),
            proven: self.0.columns.is_empty(),
            upper_bound: start.upper_bound(),
            seated: start.seated(),
        };
        let (program, chosen, (done, finished)) =
            (self.0.clone(), self.0.columns_of(&start), mpsc::channel());
        let solver = spawn("senate-solver", move || {
            done.send(search(program, &chosen, started + time_limit))
        })?;
        if let Ok(found) =
            finished.recv_timeout((time_limit + GRACE).saturating_sub(started.elapsed()))
        {
            let _ = solver.join();
            if let Some((chosen, proven)) = found {
                let columns = || {
                    self.0
                        .columns
                        .iter()
                        .zip(&chosen)
                        .filter(|(_, chosen)| **chosen)
                        .map(|(column, _)| column)
                };
                let utility = columns().fold(0.0, |sum, column| sum + column.value);
                best.proven = proven && utility >= best.utility * (1.0 - 1e-6);
                if utility > best.utility {
                    (best.utility, best.seated) =
                        (utility, columns().filter(|column| column.role == Role::Seated).count());
                }
            }
        }
        best.proven |= best.upper_bound.is_some_and(|bound| bound <= best.utility * (1.0 + 2e-9));
        best.upper_bound = if best.proven { Some(best.utility) } else { best.upper_bound };
        Ok(best)
    }
}

/// The columns chosen, and whether they are proven best.
fn search(
    mut program: Formulation,
    start: &[bool],
    deadline: Instant,
) -> Option<(Vec<bool>, bool)> {
    // The solver's tolerances are absolute, so the objective is brought to a size that suits them.
    let largest =
        program.columns.iter().fold(f64::MIN_POSITIVE, |most, column| column.value.max(most));
    let scale = largest.clamp(1e3, 1e7) / largest;
    loop {
        let mut variables = ProblemVariables::new();
        let binaries: Vec<_> = start
            .iter()
            .map(|&set| variables.add(variable().binary().initial(u8::from(set))))
            .collect();
        let objective: Expression = binaries
            .iter()
            .zip(&program.columns)
            .map(|(&binary, column)| column.value * scale * binary)
            .sum();
        let mut model = variables.maximise(objective).using(good_lp::microlp);
        for row in &program.rows {
            let sum: Expression =
                row.terms.iter().map(|&(column, weight)| weight * binaries[column]).sum();
            model.add_constraint(if row.exact { sum.eq(row.limit) } else { sum.leq(row.limit) });
        }
        let solution = model
            .with_time_limit(deadline.checked_duration_since(Instant::now())?.as_secs_f64())
            .solve()
            .ok()?;
        let chosen: Vec<_> = binaries.iter().map(|&binary| solution.value(binary) > 0.5).collect();
        match program.cut(&chosen) {
            Some(cut) => program.rows.push(cut),
            None => return Some((chosen, matches!(solution.status(), SolutionStatus::Optimal))),
        }
    }
}
