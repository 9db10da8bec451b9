//! What a solver that works in floating point can be trusted with.
//!
//! It gets rows of small whole numbers, which allow all that the true ones do and a little more. Its
//! answer is then checked exactly, and one that does not fit is ruled out by a further row.

use super::program::{Column, Restriction};

/// The largest limit of a relaxed row. An excess of 1 is then beyond the solver's tolerances.
const STEPS: u64 = 100_000;
/// Solvers lose their footing on coefficients that are larger than this.
const LARGEST_LIMIT: f64 = 1e6;
/// Values that differ by less than this share differ only by the noise of the user's arithmetic.
const NOISE: f64 = 1e-15;

/// A limit on one resource of one site, in the smallest whole numbers that say it.
pub(super) struct CapacityRow {
    /// Columns, and what each takes.
    costs: Vec<(usize, u64)>,
    limit: u64,
}

impl CapacityRow {
    /// There must be some costs, and they must be positive.
    pub(super) fn new(mut costs: Vec<(usize, u64)>, capacity: u64) -> Self {
        let unit = costs.iter().fold(0, |unit, &(_, cost)| gcd(unit, cost));
        for (_, cost) in &mut costs {
            *cost /= unit;
        }
        Self { costs, limit: capacity / unit }
    }

    /// The true row, scaled down if its numbers are large.
    pub(super) fn scaled(&self) -> Restriction {
        let divisor = (self.limit as f64 / LARGEST_LIMIT).max(1.0);
        self.converted(&|amount| amount as f64 / divisor)
    }

    pub(super) fn relaxed(&self) -> Restriction {
        let whole = u128::from(self.limit.max(STEPS));
        self.converted(&|amount| (u128::from(amount) * u128::from(STEPS) / whole) as f64)
    }

    fn converted(&self, convert: &dyn Fn(u64) -> f64) -> Restriction {
        let terms = self.costs.iter().map(|&(column, cost)| (column, convert(cost))).collect();
        Restriction { terms, exact: false, limit: convert(self.limit) }
    }
}

/// Rounds each latency of the row down to a step of its limit.
pub(super) fn relax_latency(row: &mut Restriction) {
    let Some(((_, negated_limit), hops)) = row.terms.split_last_mut() else { return };
    // The steps span a little more than the slack that `is_within` gives a limit on latency.
    let step = (1e-6 - *negated_limit * (1.0 + 1e-8)) / STEPS as f64;
    for (_, latency) in hops {
        *latency = (*latency / step).floor().min(STEPS as f64 + 1.0);
    }
    *negated_limit = -(STEPS as f64);
}

/// The greatest common divisor of whole values, or else the least gap between two values.
pub(super) fn grain(columns: &[Column]) -> f64 {
    let mut values: Vec<_> = columns.iter().map(|column| column.value.abs()).collect();
    values.push(0.0);
    if values.iter().all(|value| value.fract() == 0.0) {
        return values.iter().fold(0, |unit, &value| gcd(unit, value as u64)).max(1) as f64;
    }
    values.sort_by(f64::total_cmp);
    let mut least_gap = f64::MAX;
    for pair in values.windows(2) {
        let gap = pair[1] - pair[0];
        if gap > NOISE * pair[1] {
            least_gap = least_gap.min(gap);
        }
    }
    least_gap
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
