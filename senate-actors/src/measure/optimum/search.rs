//! Calls microlp on the relaxed rows until its answer fits exactly.

use std::time::Instant;

use good_lp::{
    Expression, ProblemVariables, Solution, SolutionStatus, SolverModel, WithTimeLimit, variable,
};
use senate_core::internal::{Formulation, Role};

use super::answer::Unproven;

pub(super) enum SolverNews {
    /// No allocation is better than this.
    Bound(f64),
    /// An allocation fits.
    Found { utility: f64, seated: usize },
    /// The search has ended. The reason holds if the bound has not been met.
    Ended(Unproven),
}

/// `start` says which columns the first allocation has. It returns why the search has ended.
pub(super) fn search(
    program: &Formulation,
    start: &[bool],
    deadline: Instant,
    tell: &dyn Fn(SolverNews),
) -> Unproven {
    // The solver's tolerances are absolute, so the objective is brought to a size that suits them.
    let largest =
        program.columns.iter().fold(f64::MIN_POSITIVE, |most, column| column.value.max(most));
    let scaled = |value: f64| value / largest * largest.clamp(1e3, 1e7);
    let mut rows = program.relaxed_rows();
    while let Some(time_left) = deadline.checked_duration_since(Instant::now()) {
        let mut variables = ProblemVariables::new();
        let mut binaries = Vec::with_capacity(start.len());
        for &is_chosen in start {
            binaries.push(variables.add(variable().binary().initial(u8::from(is_chosen))));
        }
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
            let had_time = Instant::now() < deadline;
            return if had_time { Unproven::SolverFailed } else { Unproven::TimeLimit };
        };

        let chosen: Vec<_> = binaries.iter().map(|&binary| solution.value(binary) > 0.5).collect();
        if !rows.iter().all(|row| row.allows(&chosen)) {
            return Unproven::SolverFailed;
        }
        let (utility, seated) = utility_and_seated(program, &chosen);
        let is_best = matches!(solution.status(), SolutionStatus::Optimal);
        if is_best {
            tell(SolverNews::Bound(utility));
        }
        // An answer that does not fit exactly gives a row that rules it out.
        let Some(cut) = program.cut(&chosen) else {
            tell(SolverNews::Found { utility, seated });
            return if is_best { Unproven::Precision } else { Unproven::TimeLimit };
        };
        rows.push(cut);
    }
    Unproven::TimeLimit
}

fn utility_and_seated(program: &Formulation, chosen: &[bool]) -> (f64, usize) {
    let mut utility = 0.0;
    let mut seated = 0;
    for (column, &is_chosen) in program.columns.iter().zip(chosen) {
        if is_chosen {
            utility += column.value;
            seated += usize::from(column.role == Role::Seated);
        }
    }
    (utility, seated)
}
