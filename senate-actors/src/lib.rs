//! Many service orchestrators share edge nodes with no central scheduler. Each orchestrator and
//! each node is an actix actor, and they agree by election (the DORA algorithm).
//!
//! - Describe a [`Scenario`], and run it with [`Senate::run`] for an [`Outcome`].
//! - Keep one running with [`Senate::start`], and apply each [`Change`].
//! - Write a [`Heuristic`], check it with the [`testkit`], and rate it with a [`Comparison`].
//! - Measure scaling with a [`Sweep`].
//!
//! ```
//! use senate_actors::{Family, Senate, Settings};
//!
//! let scenario = Family::Metro.generate(100, 1)?;
//! let outcome = Senate::run(&scenario, &Settings::new())?;
//! assert!(outcome.proven_share().unwrap() > 0.9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod engine;
mod handle;
mod measure;

pub use handle::{Senate, Subscription};
pub use measure::{Compared, Comparison, Contender, Sweep, SweepRow};
#[cfg(feature = "optimum")]
pub use measure::{IntegerProgram, Optimum};
pub use senate_core::{
    Amount, BuiltinHeuristic, BuiltinPolicy, Catalog, Change, Choice, Constraint, Deployment,
    Draft, Election, Embedding, Event, EventKind, Family, FunctionId, Heuristic, Measurement,
    NodeHook, NodeId, NodeOutcome, Outcome, Overlay, Pace, Placed, Placement, Policy, Random,
    Reaction, Reason, Rejected, Request, ResourceId, Round, RoundKind, Rule, RunError, Runtime,
    Scenario, ScenarioBuilder, ScenarioError, ServiceId, Settings, Shape, Stats, TallyMode, Tenant,
    TenantOutcome, Utility, testkit,
};

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
