//! Checks for people who write heuristics. Everything is seeded, needs no threads, and replays
//! exactly.
//!
//! ```
//! use senate_core::{BuiltinHeuristic, Settings, testkit};
//!
//! testkit::check_heuristic(|| Box::new(BuiltinHeuristic::Greedy), 0..20).unwrap();
//! testkit::check_faults(&testkit::random_scenario(7), &Settings::new(), 0..5).unwrap();
//! ```

mod ambush;
mod controller;
mod faults;
mod heuristic;
mod promises;
mod random;
mod schedule;
mod settled;
mod trial;
pub(crate) mod workbench;

use std::fmt;

#[cfg(test)]
pub(crate) use faults::HardCase;
pub use faults::{Coverage, check_faults};
pub use heuristic::check_heuristic;
#[cfg(test)]
pub(crate) use promises::usage;
pub use random::{random_network, random_scenario};
#[cfg(test)]
pub(crate) use settled::{audit_attendance, audit_settled, has_news};

use crate::scenario::Scenario;

/// A check that failed. Unwrapping it prints the problem and how to replay it.
#[derive(Clone, thiserror::Error)]
pub struct Failure {
    seed: u64,
    problem: String,
    scenario: Option<Box<Scenario>>,
}

impl Failure {
    /// The seed that replays it: run the same check on `seed..seed + 1`.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What went wrong.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// From [`check_heuristic`], the smallest failing scenario found. It has built-in
    /// heuristics; put yours back with [`Scenario::with_heuristics`].
    pub fn scenario(&self) -> Option<&Scenario> {
        self.scenario.as_deref()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, problem, .. } = self;
        write!(f, "{problem}\nreplay it with the seeds {seed}..{}", seed.saturating_add(1))?;
        let mut json = Vec::new();
        if self.scenario().is_some_and(|scenario| scenario.write_json(&mut json).is_ok()) {
            write!(f, ", or with this scenario:\n{}", String::from_utf8_lossy(&json))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
