//! Calls microlp on the relaxed rows until its answer fits exactly.

use std::time::Instant;

use good_lp::{
    Expression, ProblemVariables, Solution, SolutionStatus, SolverModel, WithTimeLimit, variable,
};
use senate_core::internal::Formulation;

use super::Unproven;

pub(super) enum Progress {
    /// No allocation is better.
    Bound(f64),
    /// The columns of one that fits.
    Found(Vec<bool>),
    /// With the reason that holds if the bound has not been met.
    Ended(Unproven),
}

pub(super) fn search(
    program: &Formulation,
    start: &[bool],
    deadline: Instant,
    tell: impl Fn(Progress),
) {
    // The solver's tolerances are absolute, so the objective is brought to a size that suits them.
    let largest =
        program.columns.iter().fold(f64::MIN_POSITIVE, |most, column| column.value.max(most));
    let scaled = |value: f64| value / largest * largest.clamp(1e3, 1e7);
    let mut rows = program.relaxed_rows();
    let ending = loop {
        let Some(time_left) = deadline.checked_duration_since(Instant::now()) else {
            break Unproven::TimeLimit;
        };
        let mut variables = ProblemVariables::new();
        let binaries: Vec<_> = start
            .iter()
            .map(|&set| variables.add(variable().binary().initial(u8::from(set))))
            .collect();
        let objective: Expression = binaries
            .iter()
            .zip(&program.columns)
            .map(|(&binary, column)| scaled(column.value) * binary)
            .sum();
        let mut model = variables.maximise(objective).using(good_lp::microlp);
        for row in &rows {
            let sum: Expression =
                row.terms.iter().map(|&(column, weight)| weight * binaries[column]).sum();
            model.add_constraint(if row.exact { sum.eq(row.limit) } else { sum.leq(row.limit) });
        }
        let Ok(solution) = model.with_time_limit(time_left.as_secs_f64()).solve() else {
            break if Instant::now() < deadline {
                Unproven::SolverFailed
            } else {
                Unproven::TimeLimit
            };
        };
        let chosen: Vec<_> = binaries.iter().map(|&binary| solution.value(binary) > 0.5).collect();
        if !rows.iter().all(|row| row.allows(&chosen)) {
            break Unproven::SolverFailed;
        }
        let is_best = matches!(solution.status(), SolutionStatus::Optimal);
        if is_best {
            let values = program.columns.iter().zip(&chosen).filter(|(_, chosen)| **chosen);
            tell(Progress::Bound(values.fold(0.0, |sum, (column, _)| sum + column.value)));
        }
        let Some(cut) = program.cut(&chosen) else {
            tell(Progress::Found(chosen));
            break if is_best { Unproven::Precision } else { Unproven::TimeLimit };
        };
        rows.push(cut);
    };
    tell(Progress::Ended(ending));
}
