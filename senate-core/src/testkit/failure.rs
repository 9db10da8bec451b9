//! What a failed check gives.

use std::fmt;

use crate::scenario::Scenario;

/// A check that failed. Unwrapping it prints the problem and how to replay it.
#[derive(Clone)]
pub struct Failure {
    /// `None` if the check draws nothing at random.
    pub(super) seed: Option<u64>,
    pub(super) problem: String,
    pub(super) scenario: Option<Box<Scenario>>,
}

impl std::error::Error for Failure {}

impl Failure {
    /// The seed that replays it: run the same check on `seed..seed + 1`. It is 0 for a check that takes no
    /// seeds.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(0)
    }

    /// What went wrong.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// From [`check_heuristic`](super::check_heuristic), the smallest failing scenario found. It has built-in
    /// heuristics; put yours back with [`Scenario::with_heuristics_for_all`].
    pub fn scenario(&self) -> Option<&Scenario> {
        self.scenario.as_deref()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)?;
        let Some(seed) = self.seed else { return Ok(()) };
        write!(f, "\nreplay it with the seeds {seed}..{}", seed.saturating_add(1))?;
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
