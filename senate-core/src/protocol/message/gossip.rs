//! What neighbours tell each other in eager pace.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use serde::{Deserialize, Serialize, Serializer};

use crate::{
    election::{Ballot, Row},
    model::{Digest, SittingNo, encoded_size, serialize_with_size},
};

/// An endorsement, with the time at which it was given, since a member may endorse again.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Signature {
    pub(crate) row: Row,
    pub(crate) time: u32,
    pub(crate) roll: Digest,
}

/// A ballot with a copy of its row and sequence. Most gossip is a repeat, and the copy shows that without
/// a cache miss on the ballot.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Ballot")]
pub(crate) struct Headed {
    pub(crate) ballot: Ballot,
    #[serde(skip)]
    pub(crate) head: (Row, u32),
}

impl From<Ballot> for Headed {
    fn from(ballot: Ballot) -> Self {
        Self { head: (ballot.row, ballot.sequence), ballot }
    }
}

/// What a member has learnt from one neighbour. Its messages to all the others share it.
#[derive(Default, Deserialize)]
pub(crate) struct News {
    pub(crate) ballots: Vec<Headed>,
    pub(crate) signatures: Vec<Signature>,
    /// It is measured when it is first sent, and is not changed after that.
    #[serde(skip)]
    size: OnceLock<u64>,
}

impl News {
    pub(crate) fn is_empty(&self) -> bool {
        self.ballots.is_empty() && self.signatures.is_empty()
    }
}

impl Serialize for News {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lists = (&self.ballots, &self.signatures);
        let size = *self.size.get_or_init(|| encoded_size(&lists));
        serialize_with_size(&lists, size, serializer)
    }
}

impl fmt::Debug for News {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (&self.ballots, &self.signatures).fmt(f)
    }
}

/// A stretch of the sender's log of news.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gossip {
    pub(crate) sitting: SittingNo,
    pub(crate) time: u32,
    /// Where in that log the stretch starts and ends.
    pub(crate) span: (u32, u32),
    /// How much of the receiver's log the sender has, with no gaps.
    pub(crate) received: u32,
    pub(crate) news: Vec<Arc<News>>,
}
