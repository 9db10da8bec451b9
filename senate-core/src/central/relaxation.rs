//! What a solver that works in floating point can be trusted with.
//!
//! It gets rows of small whole numbers, which allow all that the true ones do and a little more. Its answer is
//! then checked exactly, and one that does not fit is ruled out by a further row.

use super::formulation::{Formulation, Restriction, gcd};
use crate::model::{Grid, add, fits};

/// The largest limit of a row. An excess of 1 is then beyond the solver's tolerances.
const STEPS: u64 = 100_000;

impl Formulation {
    /// The rows, with each demand and latency rounded down to a step of its limit.
    pub fn relaxed_rows(&self) -> Vec<Restriction> {
        let mut rows = self.rows[..self.first_capacity_row].to_vec();
        for &at in &self.latency_rows {
            let Some(((_, limit), hops)) = rows[at].terms.split_last_mut() else { continue };
            // Beyond the slack that a limit on latency has.
            let step = (1e-6 - *limit * (1.0 + 1e-8)) / STEPS as f64;
            hops.iter_mut().for_each(|(_, latency)| {
                *latency = (*latency / step).floor().min(STEPS as f64 + 1.0)
            });
            *limit = -(STEPS as f64);
        }
        rows.extend(self.capacities().into_iter().map(|(costs, limit)| {
            let steps = |amount: u64| {
                (u128::from(amount) * u128::from(STEPS) / u128::from(limit.max(STEPS))) as f64
            };
            let terms = costs.into_iter().map(|(at, cost)| (at, steps(cost))).collect();
            Restriction { terms, exact: false, limit: steps(limit) }
        }));
        rows.iter_mut().for_each(|row| row.terms.retain(|(_, weight)| *weight != 0.0));
        rows.retain(|row| !row.terms.is_empty());
        rows
    }

    /// The least difference in utility that may tell two allocations apart, as far as their values show.
    pub fn grain(&self) -> f64 {
        let mut values: Vec<_> =
            self.columns.iter().map(|column| column.value.abs()).chain([0.0]).collect();
        values.sort_by(f64::total_cmp);
        if values.iter().all(|value| value.fract() == 0.0) {
            return values.iter().fold(0, |unit, &value| gcd(unit, value as u64)).max(1) as f64;
        }
        // Less than this is the noise of the user's own arithmetic.
        let gaps = values
            .windows(2)
            .map(|pair| (pair[1] - pair[0], pair[1]))
            .filter(|(gap, of)| *gap > 1e-15 * of);
        gaps.fold(f64::MAX, |least, (gap, _)| least.min(gap))
    }

    /// A row that rules out what the relaxed rows let through, if `chosen` is over an exact capacity
    /// or a limit on latency.
    pub fn cut(&self, chosen: &[bool]) -> Option<Restriction> {
        let catalog = &self.scenario.catalog;
        let demands = || {
            self.columns
                .iter()
                .enumerate()
                .filter(|(at, _)| chosen[*at])
                .filter_map(|(at, it)| Some((at, self.demand(it)?)))
        };
        let mut used = Grid::zeros(catalog.nodes.len(), catalog.width());
        demands().for_each(|(_, (row, demand))| add(used.row_mut(row.index()), &demand));
        let columns: Vec<_> =
            match catalog.rows().find(|&row| !fits(used.row(row.index()), catalog.capacity(row))) {
                Some(over) => {
                    demands().filter(|(_, (row, _))| *row == over).map(|(at, _)| at).collect()
                }
                None => self.too_slow(chosen)?,
            };
        let terms: Vec<_> = columns.into_iter().map(|at| (at, 1.0)).collect();
        Some(Restriction { limit: terms.len() as f64 - 1.0, terms, exact: false })
    }
}

impl Restriction {
    /// Exactly, for a relaxed row.
    pub fn allows(&self, chosen: &[bool]) -> bool {
        let sum: i64 = self
            .terms
            .iter()
            .filter(|(column, _)| chosen[*column])
            .map(|(_, weight)| *weight as i64)
            .sum();
        if self.exact { sum == self.limit as i64 } else { sum <= self.limit as i64 }
    }
}
