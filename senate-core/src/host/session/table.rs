//! The server's end of each host's session.
//!
//! The clerk counts the commands of all hosts together, and each host counts only its own. The table
//! translates between the two, so that a host learns when its own commands have had their effect.

use std::collections::{BTreeMap, VecDeque};

use super::messages::{FromClerk, Numbered, SessionId, SessionNumbers, Settlement, ToClerk};
use crate::{
    host::register::{HostRecord, Register},
    model::Edition,
    protocol::message::{HostId, Incarnation, Note, Tick},
};

struct Session {
    numbering: SessionNumbers,
    incarnation: Incarnation,
    /// The ticks since the host was last heard.
    silence: Tick,
    /// How many commands the host has had.
    commands: u64,
    /// How many of those have had their full effect.
    done: u64,
    /// That of the last catalogue that the host was sent.
    edition: Edition,
}

/// Once the clerk has done `clerk_commands`, the host's session has done `host_commands`.
struct Milestone {
    clerk_commands: u64,
    host: HostId,
    incarnation: Incarnation,
    session: SessionId,
    host_commands: u64,
}

#[derive(Default)]
pub(super) struct SessionTable {
    sessions: BTreeMap<HostId, Session>,
    /// In the clerk's order.
    milestones: VecDeque<Milestone>,
    outgoing: Vec<(HostId, Numbered<FromClerk>)>,
}

impl SessionTable {
    pub(super) fn has(&self, host: HostId) -> bool {
        self.sessions.contains_key(&host)
    }

    pub(super) fn hosts(&self) -> Vec<HostId> {
        self.sessions.keys().copied().collect()
    }

    pub(super) fn close(&mut self, host: HostId) {
        self.sessions.remove(&host);
    }

    /// Returns false unless the request opens a new session, or is the next of the host's present one.
    pub(super) fn accept(&mut self, host: &HostRecord, request: &Numbered<ToClerk>) -> bool {
        let present = self.sessions.get(&host.id).map(|session| session.numbering.session);
        if present > Some(request.session) {
            return false;
        }
        if present < Some(request.session) && matches!(request.body, ToClerk::Open { .. }) {
            let session = Session {
                numbering: SessionNumbers::new(request.session),
                incarnation: host.incarnation,
                silence: 0,
                commands: 0,
                done: 0,
                edition: Edition::default(),
            };
            self.sessions.insert(host.id, session);
        }
        if let Some(session) = self.sessions.get_mut(&host.id)
            && session.numbering.accept(request)
        {
            session.silence = 0;
            match request.body {
                ToClerk::Open { commands, .. } => session.commands = commands,
                ToClerk::Command(_) => session.commands += 1,
                ToClerk::Finding(_) | ToClerk::Heartbeat => {}
            }
            return true;
        }
        let closed = SessionNumbers::new(request.session).number(FromClerk::Closed);
        self.outgoing.push((host.id, closed));
        false
    }

    /// Returns the hosts that have been silent for longer than `patience`.
    pub(super) fn tick(&mut self, patience: Tick) -> Vec<HostId> {
        let mut silent = Vec::new();
        for (&host, session) in &mut self.sessions {
            session.silence += 1;
            if session.silence > patience {
                silent.push(host);
            }
        }
        silent
    }

    /// The hosts whose session is with a process that has left, or has been replaced.
    pub(super) fn outdated_by(&self, register: &Register) -> Vec<HostId> {
        let mut outdated = Vec::new();
        for (&host, session) in &self.sessions {
            if !register.is_current(host, session.incarnation) {
                outdated.push(host);
            }
        }
        outdated
    }

    /// All that the host has had so far is done once the clerk has done `clerk_commands`.
    pub(super) fn add_milestone(&mut self, host: HostId, clerk_commands: u64) {
        let session = &self.sessions[&host];
        self.milestones.push_back(Milestone {
            clerk_commands,
            host,
            incarnation: session.incarnation,
            session: session.numbering.session,
            host_commands: session.commands,
        });
    }

    /// Tells every host that the clerk has settled after `clerk_commands`.
    pub(super) fn send_settled(&mut self, clerk_commands: u64, settlement: Settlement) {
        let reached = self.milestones.partition_point(|next| next.clerk_commands <= clerk_commands);
        for milestone in self.milestones.drain(..reached) {
            if let Some(session) = self.sessions.get_mut(&milestone.host)
                && session.incarnation == milestone.incarnation
                && session.numbering.session == milestone.session
            {
                session.done = milestone.host_commands;
            }
        }
        for (&host, session) in &mut self.sessions {
            let settled = FromClerk::Settled { commands: session.done, settlement };
            self.outgoing.push((host, session.numbering.number(settled)));
        }
    }

    /// Tells every host that the clerk is at work, either on a new command or on what has happened since
    /// the last.
    pub(super) fn send_unsettled(&mut self, is_new_command: bool) {
        for (&host, session) in &mut self.sessions {
            let note = Note::Unsettled { command: session.done + u64::from(is_new_command) };
            self.outgoing.push((host, session.numbering.number(FromClerk::Note(note))));
        }
    }

    /// A host without a session gets nothing.
    pub(super) fn send(&mut self, host: HostId, mut message: FromClerk) {
        let Some(session) = self.sessions.get_mut(&host) else { return };
        if let FromClerk::Note(Note::Changed(catalog)) = &message {
            if catalog.edition == session.edition {
                message = FromClerk::ChangedWithSameCatalog;
            } else {
                session.edition = catalog.edition;
            }
        }
        self.outgoing.push((host, session.numbering.number(message)));
    }

    pub(super) fn send_note(&mut self, host: HostId, note: Note) {
        self.send(host, FromClerk::Note(note));
    }

    pub(super) fn take_outgoing(&mut self) -> Vec<(HostId, Numbered<FromClerk>)> {
        std::mem::take(&mut self.outgoing)
    }
}
