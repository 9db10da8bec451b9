//! Improves an elected roll: a pure, seeded function of all the ballots cast.
//!
//! The nodes are cut into districts that share nothing, so each can be searched by another member,
//! on another core. Every pass draws the districts anew.
//!
//! A *bid* is one ballot of a tenant, and a tenant is seated on at most one of its bids. A bid is made
//! of *parts*, which can move on their own. A *way* is one option of a part: a demand, on one node or
//! on any node of a class. The *size* of a way is what its demand is worth at the polls' prices.

mod annealing;
mod appraisal;
mod awards;
mod districts;
mod exhaustive;
mod fit;
mod greedy;
mod load;
mod model;
mod moves;
mod packing;
mod refill;
mod repacking;
#[cfg(test)]
mod tests;
mod tuning;
mod vector;
mod victims;

pub(crate) use awards::{Amendment, Spot};
pub(crate) use load::Context;
pub(crate) use repacking::{Effort, Improvement, Repacking};
