//! The desk's end of each host's session.

use std::collections::BTreeSet;

use super::Desk;
use crate::{
    host::memo::{Bulletin, Line, Numbered, Request},
    model::{Edition, TenantId, Terms},
    protocol::message::{Address, Command, Control, HostId, Incarnation, Reason, Tick},
};

pub(super) struct Session {
    pub(super) line: Line,
    pub(super) incarnation: Incarnation,
    silence: Tick,
    /// How many commands the host has had, and how many of them have had their full effect.
    commands: u64,
    pub(super) done: u64,
    /// Of the last catalogue that it was sent.
    pub(super) edition: Edition,
}

impl Desk {
    pub(in crate::host) fn take(&mut self, host: HostId, request: Numbered<Request>) {
        let Some(card) = self.register.card(host).filter(|card| !card.has_left) else { return };
        let (id, known) = (request.session, self.sessions.get(&host).map(|it| it.line.session));
        if id.epoch != self.epoch || known > Some(id) {
            return;
        }
        if known < Some(id) && matches!(request.memo, Request::Open(..)) {
            let (silence, commands, done, edition) = Default::default();
            let session = Session {
                line: Line::new(id),
                incarnation: card.incarnation,
                silence,
                commands,
                done,
                edition,
            };
            self.sessions.insert(host, session);
        }
        let session = self.sessions.get_mut(&host);
        let Some(session) = session.and_then(|it| it.line.take(&request).then_some(it)) else {
            return self.bulletins.push((host, Line::new(id).number(Bulletin::Closed)));
        };
        session.silence = 0;
        match request.memo {
            Request::Beat => self.send(host, Bulletin::Beat),
            Request::Finding(finding) => self.announce(finding),
            Request::Command(command) => {
                session.commands += 1;
                let command = self.permit(host, command).unwrap_or(Command::Advance);
                self.command_for(host, command);
            }
            Request::Open(commands, mut tenants) => {
                session.commands = commands;
                tenants.retain(|(id, ..)| self.is_of(host, *id));
                self.brief_host(host);
                self.reconcile(host, tenants);
                self.begin_if_gathered();
            }
        }
    }

    fn is_of(&self, host: HostId, id: TenantId) -> bool {
        self.register.owners.host_of(id) == Some(host)
    }

    /// A host may ask for nothing but changes to its own tenants.
    fn permit(&mut self, host: HostId, command: Command) -> Option<Command> {
        match command {
            Command::Admit(mut newcomers) => {
                newcomers.retain(|&(id, _)| self.is_of(host, id) && self.tenants.insert(id));
                Some(Command::Admit(newcomers))
            }
            Command::Release(id) | Command::Revise(id) if self.is_of(host, id) => Some(command),
            _ => None,
        }
    }

    /// Once this command is done, so are all that the host has had.
    fn command_for(&mut self, host: HostId, command: Command) {
        let Session { line, incarnation, commands, .. } = &self.sessions[&host];
        self.owed.push_back((self.commands + 1, host, (*incarnation, line.session), *commands));
        self.command(None, command);
    }

    pub(super) fn tenants_of(&self, host: HostId) -> impl Iterator<Item = TenantId> {
        self.tenants.iter().copied().filter(move |&id| self.is_of(host, id))
    }

    fn rows_of(&self, host: HostId) -> impl Iterator<Item = Address> {
        self.register.rows().filter(move |&row| self.register.host_of(row) == Some(host))
    }

    /// Makes up for whatever commands the clerk has missed.
    fn reconcile(&mut self, host: HostId, tenants: Vec<(TenantId, Terms, bool)>) {
        let listed: BTreeSet<_> = tenants.iter().map(|(id, ..)| *id).collect();
        self.release_all_but(host, |id| listed.contains(&id));
        let (mut unknown, mut known) = (Vec::new(), Vec::from_iter(self.rows_of(host)));
        for (id, terms, is_wanted) in tenants {
            let (is_known, is_gathering) = (self.tenants.contains(&id), self.gathering.is_some());
            match self.gathering.as_mut().and_then(|gathering| gathering.brief.as_mut()) {
                _ if is_known && !is_wanted => self.command(None, Command::Release(id)),
                // The first clerk has yet to give anyone an order, and a later one gives everyone one.
                _ if is_known => known.extend((!is_gathering).then_some(Address::Tenant(id))),
                Some(brief) => {
                    brief.present.push((id, terms));
                    brief.wanted.extend(is_wanted.then_some(id));
                }
                None if is_wanted => unknown.push((id, terms)),
                None => {
                    self.send(host, Bulletin::Left(id, Reason::Released));
                    continue;
                }
            }
            self.tenants.insert(id);
        }
        self.command_for(host, Command::Adopt { unknown, known });
    }

    /// A part's own tenants stay, as dropped, since they come back with it.
    pub(super) fn release_all_but(&mut self, host: HostId, stays: impl Fn(TenantId) -> bool) {
        let split = self.register.owners.split;
        let gone = self.tenants_of(host).filter(|&id| split.part_of(id).is_none() && !stays(id));
        for id in gone.collect::<Vec<_>>() {
            self.tell(Control::Absent(vec![Address::Tenant(id)]));
            self.command(None, Command::Release(id));
        }
    }

    pub(super) fn watch_sessions(&mut self) {
        self.sessions.values_mut().for_each(|session| session.silence += 1);
        let silent = self.sessions.iter().filter(|(_, it)| it.silence > self.timing.patience());
        for host in silent.map(|(host, _)| *host).collect::<Vec<_>>() {
            self.give_up_on(host);
        }
    }

    pub(super) fn give_up_on(&mut self, host: HostId) {
        self.sessions.remove(&host);
        let members = self.tenants_of(host).map(Address::Tenant).chain(self.rows_of(host));
        self.tell(Control::Absent(members.collect()));
    }
}
