//! The way out for messages to other processes, when the actors are one of several hosts.
#![cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only hosts have a border"))]

use senate_core::{
    RunError,
    internal::{Address, Counts, Hop, Message, Note, Packet, TenantId, Transport},
};

use super::directory::Directory;

pub(crate) struct Border {
    /// For each of the scenario's rows, whether it is in this process. The clerk is no actor here.
    pub(crate) rows: Vec<bool>,
    pub(crate) export: Box<dyn Fn(Vec<Export>) + Send + Sync>,
}

pub(crate) enum Export {
    /// With its sender and its receiver.
    Message(Address, Address, Message),
    /// A note that every host's journal needs.
    Finding(Note),
    /// A member cannot go on, so the host must leave the senate.
    Failure(RunError),
}

/// A thread's exports go once there are this many, or the thread has nothing else to do.
const FULL_EXPORT: usize = 1024;

/// What one thread has for other processes.
#[derive(Default)]
pub(super) struct Exports {
    waiting: Vec<Export>,
    /// Whether any is a failure, or part of a round, for which whole hosts wait.
    is_urgent: bool,
}

impl Exports {
    /// Takes the notes that are for the gateway, and not straight for this host's journal.
    pub(super) fn take_notes(&mut self, notes: &mut Vec<Note>) {
        for note in
            notes.extract_if(.., |note| note.is_finding() || matches!(note, Note::Failed(_)))
        {
            match note {
                Note::Failed(why) => {
                    self.waiting.push(Export::Failure(why.into()));
                    self.is_urgent = true;
                }
                finding => self.waiting.push(Export::Finding(finding)),
            }
        }
    }

    pub(super) fn are_due(&self) -> bool {
        self.is_urgent || self.waiting.len() >= FULL_EXPORT
    }

    pub(super) fn send(&mut self, border: &Border) {
        if !self.waiting.is_empty() {
            (border.export)(std::mem::take(&mut self.waiting));
        }
        self.is_urgent = false;
    }
}

/// A transport that exports the messages for members elsewhere, and passes the others on.
pub(super) struct Exporting<'a> {
    pub(super) directory: &'a Directory,
    pub(super) exports: &'a mut Exports,
    pub(super) inner: &'a mut dyn Transport,
}

impl Transport for Exporting<'_> {
    fn carry(&mut self, hop: Hop, packet: Packet, counts: &mut Counts) {
        match packet {
            // Hosts have no wire of their own, so all their packets are plain.
            Packet::Plain(from, message) if !self.directory.has(hop.to) => {
                self.exports.is_urgent |=
                    matches!((from, hop.to), (Address::Tenant(_), Address::Tenant(_)));
                self.exports.waiting.push(Export::Message(from, hop.to, message));
            }
            packet => self.inner.carry(hop, packet, counts),
        }
    }

    fn disconnect(&mut self, tenant: TenantId) {
        self.inner.disconnect(tenant);
    }
}
