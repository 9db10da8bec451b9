//! Ballots, and the pure function from a roll to its winners.

mod ballot;
mod certificate;
mod claims;
mod contest;
mod custom_rule;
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
pub(crate) use contest::DEFAULT_ENUMERATION_DEPTH;
pub use contest::{Contest, Entrant};
pub(crate) use custom_rule::{CustomRule, NamedRule, RuleFault};
pub(crate) use open::{Among, OpenBallot, Options};
pub(crate) use roll::Roll;
pub(crate) use rule::Method;
pub use rule::{Election, ElectionRule};
pub(crate) use view::View;
