//! What a central scheduler that sees everything would do, to rate a senate against.

mod baselines;
mod formulation;
mod program;
mod relaxation;
mod tenant;

pub use baselines::{best_fit, first_come};
pub use formulation::Formulation;
pub use program::Role;
