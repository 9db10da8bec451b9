//! Generated scenarios of any size. A scenario depends on the order of the random draws, so that order
//! must not change.

mod chains;
mod cluster;
mod edge;
mod recipes;

pub use recipes::Family;
