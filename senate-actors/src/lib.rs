//! Many service orchestrators share edge nodes. Each orchestrator and
//! each node is an actix actor, and they agree by election (the DORA algorithm).
//!
//! - Describe a [`Scenario`], and run it with [`Senate::run`] for an [`Outcome`].
//! - Keep one running with [`Senate::start`], and apply or request each [`Change`].
//! - Run it over virtual time, with [`Arrivals`] and an [`Admission`].
//! - Join its nodes with a [`Link`] or a [`NetworkGraph`], and give tenants a [`Flow`].
//! - Write a [`Heuristic`], check it with the [`testkit`], and rate it with a [`Comparison`].
//! - Measure scaling with a [`Sweep`].
//! - With the feature `nats`, spread it over processes with `Senate::join`.
//!
//! ```
//! use senate_actors::{Family, Senate, Settings};
//!
//! let scenario = Family::Metro.generate(100, 1)?;
//! let outcome = Senate::run(&scenario, &Settings::new())?;
//! assert!(outcome.proven_share().unwrap() > 0.9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "nats")]
mod cluster;
mod engine;
mod handle;
#[cfg(feature = "import")]
pub mod import;
mod measure;
#[cfg(feature = "pages")]
pub mod pages;

#[cfg(feature = "nats")]
pub use cluster::{Cluster, ClusterStatus, Credentials, Host, HostStatus};
pub use handle::*;
pub use measure::{Compared, Comparison, Contender, Rating, Spread, Sweep, SweepRow, SweepSummary};
#[cfg(feature = "optimum")]
pub use measure::{IntegerProgram, Optimum, Unproven};
pub use senate_core::*;

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
