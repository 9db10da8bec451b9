//! What passes between each host and the clerk's desk, in place of the handle and the journal that one
//! process would share.
//!
//! Memos are numbered within a *session*. None is sent again: whoever finds one missing has the host open
//! a new session, which starts from all that each side now knows.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    heuristic::Prices,
    model::{Amounts, Catalog, Epoch, Millis, NodeId, TenantId, Terms},
    protocol::{
        message::{Command, Note, RawEvent, Reason},
        sitting::Round,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct SessionId {
    pub(super) epoch: Epoch,
    pub(super) serial: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Numbered<T> {
    pub(super) session: SessionId,
    number: u64,
    pub(super) memo: T,
}

/// One end of a session.
pub(super) struct Line {
    pub(super) session: SessionId,
    sent: u64,
    received: u64,
}

impl Line {
    pub(super) fn new(session: SessionId) -> Self {
        Self { session, sent: 0, received: 0 }
    }

    pub(super) fn number<T>(&mut self, memo: T) -> Numbered<T> {
        self.sent += 1;
        Numbered { session: self.session, number: self.sent, memo }
    }

    /// False if one is missing before it.
    pub(super) fn take<T>(&mut self, memo: &Numbered<T>) -> bool {
        let is_next = (memo.session, memo.number) == (self.session, self.received + 1);
        self.received += u64::from(is_next);
        is_next
    }
}

/// From a host.
#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// Opens a session: how many commands the host has had, and its tenants, each with whether it is still
    /// wanted.
    Open(u64, Vec<(TenantId, Terms, bool)>),
    Command(Command),
    Finding(Finding),
    Beat,
}

/// What the root of a sitting tells every host's journal.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Finding {
    Round(Round),
    Bound(f64),
    Prices(Arc<Prices>),
}

/// Names one settled state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    pub(super) epoch: Epoch,
    pub(super) serial: u64,
}

/// From the desk. Most stand for the note of the same name, with commands counted as the host counts its own.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Bulletin {
    Joined(TenantId),
    Dropped(TenantId),
    Rejoined(TenantId),
    Left(TenantId, Reason),
    Ledgers(Vec<(NodeId, (Amounts, bool))>),
    Finding(Finding),
    Clock(Millis),
    /// With the catalogue, if the host has not had it.
    Changed(Option<Arc<Catalog>>),
    Event(RawEvent),
    Unsettled(u64),
    Settled(u64, Stamp),
    Beat,
    /// The desk has no such session.
    Closed,
}

impl TryFrom<Note> for Finding {
    type Error = Note;

    fn try_from(note: Note) -> Result<Self, Note> {
        match note {
            Note::Round(round) => Ok(Self::Round(round)),
            Note::Bound(bound) => Ok(Self::Bound(bound)),
            Note::Prices(prices) => Ok(Self::Prices(prices)),
            other => Err(other),
        }
    }
}

impl From<Finding> for Note {
    fn from(finding: Finding) -> Self {
        match finding {
            Finding::Round(round) => Self::Round(round),
            Finding::Bound(bound) => Self::Bound(bound),
            Finding::Prices(prices) => Self::Prices(prices),
        }
    }
}
