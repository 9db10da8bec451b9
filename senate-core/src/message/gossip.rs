//! What neighbours tell each other in eager pace.

use serde::{Deserialize, Serialize};

use crate::{
    election::{Ballot, Row},
    model::Digest,
    sitting::SittingNo,
};

/// An endorsement, with the time at which it was given, since a member may endorse again.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Signature {
    pub(crate) row: Row,
    pub(crate) time: u32,
    pub(crate) roll: Digest,
}

/// A stretch of the sender's log of news.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gossip {
    pub(crate) sitting: SittingNo,
    pub(crate) time: u32,
    pub(crate) span: (u32, u32),
    /// How much of the receiver's log the sender has, with no gaps.
    pub(crate) received: u32,
    pub(crate) ballots: Vec<Ballot>,
    pub(crate) signatures: Vec<Signature>,
}
