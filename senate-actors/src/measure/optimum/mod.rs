//! The exact optimum, from a central solver that sees everything.

mod answer;
mod lp;
mod program;
mod search;

pub use answer::{Optimum, Unproven};
pub use program::IntegerProgram;
