//! A host's end of its session with the clerk.

use std::{collections::BTreeMap, sync::Arc};

use super::messages::{
    FromClerk, HostedTenant, Numbered, SessionId, SessionNumbers, Settlement, ToClerk,
};
use crate::{
    model::{Catalog, Epoch, TenantId, Terms},
    protocol::message::{Command, Note},
};

pub(in crate::host) struct ClerkClient {
    numbering: SessionNumbers,
    tenants: BTreeMap<TenantId, HostedTenant>,
    /// How many commands this host has had. Joining is the first.
    commands: u64,
    catalog: Arc<Catalog>,
    settlement: Option<Settlement>,
    outgoing: Vec<Numbered<ToClerk>>,
}

impl ClerkClient {
    pub(in crate::host) fn new(catalog: Arc<Catalog>) -> Self {
        Self {
            numbering: SessionNumbers::new(SessionId { epoch: Epoch::default(), serial: 0 }),
            tenants: BTreeMap::new(),
            commands: 1,
            catalog,
            settlement: None,
            outgoing: Vec::new(),
        }
    }

    /// The settled state that this host's journal shows, while nothing is under way.
    pub(in crate::host) fn settlement(&self) -> Option<Settlement> {
        self.settlement
    }

    pub(in crate::host) fn add_tenant(&mut self, id: TenantId, terms: Terms) {
        self.tenants.insert(id, HostedTenant { id, terms, is_wanted: true });
    }

    /// Keeps what a later session must tell of the command. `is_own` picks this host's tenants.
    pub(in crate::host) fn remember(
        &mut self,
        command: &Command,
        is_own: &dyn Fn(TenantId) -> bool,
    ) {
        self.commands += 1;
        self.settlement = None;
        match command {
            Command::Admit(newcomers) => {
                for &(id, terms) in newcomers {
                    if is_own(id) {
                        self.add_tenant(id, terms);
                    }
                }
            }
            Command::Release(id) => {
                if let Some(tenant) = self.tenants.get_mut(id) {
                    tenant.is_wanted = false;
                }
            }
            _ => {}
        }
    }

    pub(in crate::host) fn open_session(&mut self, epoch: Epoch) {
        let serial = self.numbering.session.serial + 1;
        self.numbering = SessionNumbers::new(SessionId { epoch, serial });
        self.outgoing.clear();
        self.settlement = None;
        let tenants = self.tenants.values().copied().collect();
        self.send(ToClerk::Open { commands: self.commands, tenants });
    }

    pub(in crate::host) fn send(&mut self, request: ToClerk) {
        self.outgoing.push(self.numbering.number(request));
    }

    pub(in crate::host) fn has_outgoing(&self) -> bool {
        !self.outgoing.is_empty()
    }

    pub(in crate::host) fn take_outgoing(&mut self) -> Vec<Numbered<ToClerk>> {
        std::mem::take(&mut self.outgoing)
    }

    /// Adds to `notes` what the message means for this host's journal.
    pub(in crate::host) fn receive(&mut self, message: Numbered<FromClerk>, notes: &mut Vec<Note>) {
        let session = self.numbering.session;
        if message.session != session {
            return;
        }
        if !self.numbering.accept(&message) {
            return self.open_session(session.epoch);
        }
        match message.body {
            FromClerk::Note(note) => self.take_note(note, notes),
            FromClerk::ChangedWithSameCatalog => notes.push(Note::Changed(self.catalog.clone())),
            FromClerk::Settled { commands, settlement } => {
                self.settlement = (commands == self.commands).then_some(settlement);
                notes.push(Note::Settled { commands });
            }
            FromClerk::Heartbeat => {}
            FromClerk::Closed => self.open_session(session.epoch),
        }
    }

    fn take_note(&mut self, note: Note, notes: &mut Vec<Note>) {
        match &note {
            Note::Left(id, _) => {
                let was_here = self.tenants.remove(id).is_some();
                if !was_here {
                    return;
                }
            }
            Note::Changed(catalog) => self.catalog = catalog.clone(),
            Note::Unsettled { .. } => self.settlement = None,
            _ => {}
        }
        notes.push(note);
    }
}
