//! Tools for tests. Everything is seeded, needs no threads, and replays exactly.
//!
//! - [`check_heuristic`] checks a heuristic on many scenarios.
//! - [`check_faults`] runs a scenario under many schedules of faults.
//! - A [`Stepper`] moves a senate one message or round at a time, and shows what each member knows.
//!
//! ```
//! # use senate_core as senate_actors;
//! use senate_actors::{BuiltinHeuristic, Settings, testkit};
//!
//! testkit::check_heuristic(|| Box::new(BuiltinHeuristic::Greedy), 0..20).unwrap();
//! testkit::check_faults(&testkit::random_scenario(7), &Settings::new(), 0..5).unwrap();
//! ```

mod coverage;
mod failure;
mod faults;
mod heuristic;
mod mock_hook;
mod promises;
mod random;
mod schedule;
mod settled;
mod stepper;
mod stories;
mod targeted_faults;
mod trial;
mod watched_heuristic;
pub(crate) mod workbench;

pub use coverage::Coverage;
#[cfg(test)]
pub(crate) use coverage::HardCase;
pub use failure::Failure;
pub use faults::check_faults;
pub use heuristic::{check_heuristic, check_heuristic_on};
#[cfg(test)]
pub(crate) use promises::{share_nothing, usage};
pub use random::{random_network, random_scenario};
#[cfg(test)]
pub(crate) use settled::{audit_attendance, audit_settled, has_news};
pub use stepper::{
    BallotView, DefeatView, LeaseView, LedgerView, MemberName, MessageKind, MessageView, RollView,
    Step, StepError, Stepper, VoteView,
};
