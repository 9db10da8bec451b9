//! Ballots, and the pure function from a roll to its winners.

mod ballot;
mod certificate;
mod contest;
mod guard;
mod open;
mod recount;
mod roll;
#[cfg(test)]
pub(crate) mod tests;
mod view;

pub(crate) use ballot::{Ballot, BallotBody, Density, Row, Vote, euclidean_norm};
pub(crate) use certificate::{Certificate, Endorsement, roll_digest, roster_digest};
pub use contest::Election;
pub(crate) use contest::Method;
pub(crate) use open::{Among, OpenBallot, Options};
pub(crate) use roll::Roll;
pub(crate) use view::View;
