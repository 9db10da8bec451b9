//! How a member shows that it is there, and who it is.

use serde::{Deserialize, Serialize};

use crate::model::Ticket;

/// A time on one member's own clock. Others only hand it back.
pub(crate) type Tick = u64;

/// One life of a member. A restart has a higher one, and remembers nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Incarnation(pub(crate) u64);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) incarnation: Incarnation,
    /// Until a clerk has addressed this incarnation, it acts on nothing: any other message may be the
    /// repeat of one that it answered in an earlier life.
    pub(crate) is_new: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pulse {
    pub(crate) identity: Identity,
    /// The newest that it has taken up.
    pub(crate) ticket: Ticket,
    /// The probe that it answers, if any.
    pub(crate) probe: Option<(Ticket, Tick)>,
}

impl Identity {
    pub(crate) fn restarted(incarnation: Incarnation) -> Self {
        Self { incarnation, is_new: true }
    }
}
