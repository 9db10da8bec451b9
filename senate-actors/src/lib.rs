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

mod actors;
mod board;
mod comparison;
mod memory;
#[cfg(feature = "optimum")]
mod optimum;
mod senate;
mod simulated;
mod subscription;
mod sweep;

pub use comparison::{Compared, Comparison, Contender};
#[cfg(feature = "optimum")]
pub use optimum::{IntegerProgram, Optimum};
pub use senate::Senate;
pub use senate_core::*;
pub use subscription::Subscription;
pub use sweep::{Sweep, SweepRow};

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
