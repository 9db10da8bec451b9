//! Rating runs: at scale, against other methods, and against the optimum.

mod comparison;
mod cpu;
mod memory;
#[cfg(feature = "optimum")]
mod optimum;
mod rating;
mod spread;
mod sweep;

pub use comparison::{Compared, Comparison, Contender};
#[cfg(feature = "optimum")]
pub use optimum::{IntegerProgram, Optimum, Unproven};
pub use rating::Rating;
pub use spread::{Spread, SweepSummary};
pub use sweep::{Sweep, SweepRow};
