//! A host's end of its session with the clerk's desk.

use std::{collections::BTreeMap, sync::Arc};

use super::memo::{Bulletin, Line, Numbered, Request, SessionId, Stamp};
use crate::{
    model::{Catalog, Epoch, TenantId, Terms},
    protocol::message::{Command, Note},
};

pub(super) struct Liaison {
    line: Line,
    /// The tenants whose orchestrators run here, each with whether it is still wanted.
    tenants: BTreeMap<TenantId, (Terms, bool)>,
    commands: u64,
    catalog: Arc<Catalog>,
    /// The settled state that the journal shows, while nothing is under way.
    pub(super) stamp: Option<Stamp>,
    pub(super) requests: Vec<Numbered<Request>>,
}

impl Liaison {
    /// Joining is its first command.
    pub(super) fn new(
        catalog: Arc<Catalog>,
        tenants: impl Iterator<Item = (TenantId, Terms)>,
    ) -> Self {
        Self {
            line: Line::new(SessionId { epoch: Epoch::default(), serial: 0 }),
            tenants: tenants.map(|(id, terms)| (id, (terms, true))).collect(),
            commands: 1,
            catalog,
            stamp: None,
            requests: Vec::new(),
        }
    }

    pub(super) fn open_session(&mut self, epoch: Epoch) {
        self.line = Line::new(SessionId { epoch, serial: self.line.session.serial + 1 });
        self.requests.clear();
        self.stamp = None;
        let tenants = self.tenants.iter().map(|(&id, &(terms, is_wanted))| (id, terms, is_wanted));
        self.request(Request::Open(self.commands, tenants.collect()));
    }

    pub(super) fn request(&mut self, request: Request) {
        self.requests.push(self.line.number(request));
    }

    /// Keeps what a later session must tell of the command. `is_own` picks this host's tenants.
    pub(super) fn remember(&mut self, command: &Command, is_own: impl Fn(TenantId) -> bool) {
        self.commands += 1;
        self.stamp = None;
        match command {
            Command::Admit(newcomers) => {
                let own = newcomers.iter().filter(|(id, _)| is_own(*id));
                self.tenants.extend(own.map(|&(id, terms)| (id, (terms, true))));
            }
            Command::Release(id) => {
                self.tenants.get_mut(id).into_iter().for_each(|tenant| tenant.1 = false)
            }
            _ => {}
        }
    }

    pub(super) fn hear(&mut self, bulletin: Numbered<Bulletin>) -> Option<Note> {
        if bulletin.session != self.line.session {
            return None;
        }
        let is_next = self.line.take(&bulletin);
        Some(match if is_next { bulletin.memo } else { Bulletin::Closed } {
            Bulletin::Closed => {
                self.open_session(self.line.session.epoch);
                return None;
            }
            Bulletin::Beat => return None,
            Bulletin::Joined(id) => Note::Joined(id),
            Bulletin::Dropped(id) => Note::Dropped(id),
            Bulletin::Rejoined(id) => Note::Rejoined(id),
            Bulletin::Left(id, why) => self.tenants.remove(&id).map(|_| Note::Left(id, why))?,
            Bulletin::Ledgers(ledgers) => Note::Ledgers(ledgers),
            Bulletin::Finding(finding) => finding.into(),
            Bulletin::Clock(now) => Note::Clock(now),
            Bulletin::Changed(catalog) => {
                self.catalog = catalog.unwrap_or_else(|| self.catalog.clone());
                Note::Changed(self.catalog.clone())
            }
            Bulletin::Event(event) => Note::Event(event),
            Bulletin::Unsettled(command) => {
                self.stamp = None;
                Note::Unsettled { command }
            }
            Bulletin::Settled(commands, stamp) => {
                self.stamp = (commands == self.commands).then_some(stamp);
                Note::Settled { commands }
            }
        })
    }
}
