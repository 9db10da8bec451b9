//! Ballots, and the pure function from a roll to its winners.

mod ballot;
mod certificate;
mod claims;
mod contest;
mod guard;
mod open;
mod recount;
mod roll;
mod rule;
#[cfg(test)]
pub(crate) mod tests;
mod view;

pub(crate) use ballot::{Ballot, BallotBody, Density, Row, Vote, euclidean_norm};
pub(crate) use certificate::{Certificate, Endorsement, roll_digest, roster_digest};
pub(crate) use open::{Among, OpenBallot, Options};
pub(crate) use roll::Roll;
pub use rule::Election;
pub(crate) use rule::Method;
pub(crate) use view::View;
