//! The messages of a session, and their numbering.

use serde::{Deserialize, Serialize};

use crate::{
    model::{Epoch, TenantId, Terms},
    protocol::message::{Command, Note},
};

/// A later session of one host has a greater id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct SessionId {
    pub(super) epoch: Epoch,
    pub(super) serial: u64,
}

#[derive(Serialize, Deserialize)]
pub(in crate::host) struct Numbered<T> {
    pub(super) session: SessionId,
    number: u64,
    pub(super) body: T,
}

/// Numbers what one end of a session sends, and checks the numbers of what it receives.
pub(super) struct SessionNumbers {
    pub(super) session: SessionId,
    sent: u64,
    received: u64,
}

impl SessionNumbers {
    pub(super) fn new(session: SessionId) -> Self {
        Self { session, sent: 0, received: 0 }
    }

    pub(super) fn number<T>(&mut self, body: T) -> Numbered<T> {
        self.sent += 1;
        Numbered { session: self.session, number: self.sent, body }
    }

    /// Returns false unless the message is the next of this session.
    pub(super) fn accept<T>(&mut self, message: &Numbered<T>) -> bool {
        let is_next = message.session == self.session && message.number == self.received + 1;
        if is_next {
            self.received += 1;
        }
        is_next
    }
}

/// A tenant whose orchestrator runs on the client's host.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::host) struct HostedTenant {
    pub(super) id: TenantId,
    pub(super) terms: Terms,
    /// False once it has been released.
    pub(super) is_wanted: bool,
}

#[derive(Serialize, Deserialize)]
pub(in crate::host) enum ToClerk {
    /// Opens a session. `commands` is how many the host has had so far.
    Open {
        commands: u64,
        tenants: Vec<HostedTenant>,
    },
    Command(Command),
    /// A note that [`Note::is_finding`], for every host's journal.
    Finding(Note),
    Heartbeat,
}

/// Names one settled state of the whole senate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settlement {
    pub(super) epoch: Epoch,
    pub(super) serial: u64,
}

/// Commands are counted here as the receiving host counts its own.
#[derive(Serialize, Deserialize)]
pub(in crate::host) enum FromClerk {
    /// For the host's journal.
    Note(Note),
    /// Stands for `Note::Changed` with a catalogue that the host already has.
    ChangedWithSameCatalog,
    /// Stands for `Note::Settled`, and names the state.
    Settled {
        commands: u64,
        settlement: Settlement,
    },
    Heartbeat,
    /// The server has no such session.
    Closed,
}
