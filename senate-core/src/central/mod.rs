//! What a central scheduler that sees everything would do, to rate a senate against.

mod baselines;
mod formulation;
mod network;
mod relaxation;

pub use baselines::{best_fit, first_come};
pub use formulation::{Formulation, Role};
