//! All that enters or leaves a host. It lets another host speak for its own members alone, and for the clerk
//! only while it holds the lease.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Holder, Register,
    desk::Desk,
    liaison::Liaison,
    memo::{Finding, Request, Stamp},
    post::Post,
};
use crate::{
    model::{Millis, Names, TenantId},
    outcome::Scope,
    protocol::{
        Clerk, Timing,
        message::{Address, Brief, Command, Control, Counter, Counts, HostId, Message, Note, Tick},
        sitting::Procedure,
    },
    scenario::{Dispatch, Newcomer},
};

/// What the runtime does next, in this order.
#[derive(Default)]
pub struct Effects {
    pub newcomers: Vec<Newcomer>,
    pub notes: Vec<Note>,
    /// From and to, for this host's members.
    pub messages: Vec<(Address, Address, Message)>,
    /// Each with its receiver's name.
    pub envelopes: Vec<(Arc<str>, Vec<u8>)>,
}

/// How far a host has come, for someone who waits until all have settled.
#[derive(Serialize, Deserialize)]
pub struct View {
    /// The state that its journal shows, if none of its changes is under way.
    pub stamp: Option<Stamp>,
    /// If it has the clerk: the state that the clerk rests in, and the hosts that it is in touch with.
    pub desk: Option<(Option<Stamp>, Vec<HostId>)>,
}

pub struct Gateway {
    pub(super) post: Post,
    pub(super) liaison: Liaison,
    pub(super) desk: Option<Desk>,
    pub(super) holder: Holder,
    /// What a new clerk would be told here, but for its epoch and the tenants.
    pub(super) brief: Brief,
    pub(super) procedure: Procedure,
    pub(super) timing: Timing,
    /// The parts' founders, if this host is a part.
    pub(super) founders: Arc<Names>,
    pub(super) now: Tick,
    pub(super) is_in_touch: bool,
    pub(super) effects: Effects,
    /// Its clerks', and what it has turned away.
    pub counts: Counts,
}

impl Gateway {
    pub fn read(&mut self, register: Register) {
        self.desk.iter_mut().for_each(|desk| desk.follow(&register));
        self.post.register = register;
    }

    pub fn follow(&mut self, holder: Holder) {
        if holder.epoch <= self.holder.epoch {
            return;
        }
        self.holder = holder;
        self.desk = holder.is(&self.post.own).then(|| {
            let brief = Brief { epoch: holder.epoch, ..self.brief.clone() };
            let clerk =
                Clerk::blank(brief.catalog.clone(), brief.up.clone(), self.procedure, self.timing);
            Desk::new(clerk, self.timing, &self.post.register, Some(brief))
        });
        self.liaison.open_session(holder.epoch);
    }

    /// A change from the handle.
    pub fn apply(&mut self, dispatch: Dispatch) {
        if let Some((_, command)) = self.take_own_part(dispatch) {
            self.liaison.request(Request::Command(command));
        }
    }

    /// Starts and tells those of the change's members that are this host's, and gives the clerk's part.
    pub(super) fn take_own_part(
        &mut self,
        dispatch: Dispatch,
    ) -> Option<(Option<Millis>, Command)> {
        let is_own = |member| self.post.register.host_of(member) == Some(self.post.own.id);
        let newcomers = dispatch.newcomers.into_iter().filter(|it| is_own(it.role.address()));
        self.effects
            .newcomers
            .extend(newcomers.map(|it| Newcomer { epoch: self.holder.epoch, ..it }));
        let private = dispatch.private.filter(|(to, _)| is_own(*to));
        self.effects
            .messages
            .extend(private.map(|(to, control)| (Address::User, to, control.into())));
        let Control::Command(at, command) = dispatch.public else { return None };
        self.liaison.remember(&command, |id| is_own(Address::Tenant(id)));
        Some((at, command))
    }

    /// A member's note that [`Note::is_finding`].
    pub fn tell(&mut self, note: Note) {
        if let Ok(finding) = Finding::try_from(note) {
            self.liaison.request(Request::Finding(finding));
            self.exchange_memos();
        }
    }

    /// A message from one of this host's members, or from its clerk.
    pub fn send(&mut self, from: Address, to: Address, message: Message) {
        match self.host_of(to) {
            Some(host) if host == self.post.own.id => self.deliver(from, to, message),
            Some(host) => self.post.send(host, from, to, message),
            None => {}
        }
    }

    fn host_of(&self, member: Address) -> Option<HostId> {
        match member {
            Address::Clerk => self.holder.is_valid(&self.post.register).then_some(self.holder.host),
            member => self.post.register.host_of(member),
        }
    }

    fn deliver(&mut self, from: Address, to: Address, message: Message) {
        match (to, &mut self.desk) {
            (Address::Clerk, Some(desk)) => desk.hear(from, message),
            (Address::Clerk, None) => {}
            _ => self.effects.messages.push((from, to, message)),
        }
    }

    pub fn receive(&mut self, envelope: &[u8]) {
        let mut messages = Vec::new();
        let (host, batch) = match self.post.receive(envelope, &mut messages, &mut self.counts) {
            Ok(received) => received,
            Err(why) => return self.counts.add(why, 1),
        };
        if let Some(desk) = &mut self.desk {
            batch.requests.into_iter().for_each(|request| desk.take(host, request));
        }
        if self.host_of(Address::Clerk) == Some(host) {
            let notes =
                batch.bulletins.into_iter().filter_map(|bulletin| self.liaison.hear(bulletin));
            self.effects.notes.extend(notes);
        }
        for (host, from, to, message) in messages {
            if (self.host_of(from), self.host_of(to)) == (Some(host), Some(self.post.own.id)) {
                self.deliver(from, to, message);
            } else {
                self.counts.add(Counter::Stranger, 1);
            }
        }
    }

    /// Seats may lapse while the server is gone, so a new session has the clerk check them all.
    pub fn set_in_touch(&mut self, is_in_touch: bool) {
        self.is_in_touch = is_in_touch;
        if is_in_touch {
            self.liaison.open_session(self.holder.epoch);
        }
    }

    pub fn tick(&mut self) {
        // Without the server, every other host would seem silent.
        if !self.is_in_touch {
            return;
        }
        self.now += 1;
        self.post.tick(self.timing.renewal());
        self.desk.iter_mut().for_each(Desk::tick);
        if self.now.is_multiple_of(self.timing.unease()) {
            self.liaison.request(Request::Beat);
        }
    }

    fn exchange_memos(&mut self) {
        let own = self.post.own.id;
        loop {
            let requests = std::mem::take(&mut self.liaison.requests);
            let Some(desk) = &mut self.desk else {
                if let Some(host) = self.host_of(Address::Clerk).filter(|_| !requests.is_empty()) {
                    self.post.batch_for(host).requests.extend(requests);
                }
                return;
            };
            requests.into_iter().for_each(|request| desk.take(own, request));
            for (host, bulletin) in desk.bulletins.drain(..) {
                if host == own {
                    self.effects.notes.extend(self.liaison.hear(bulletin));
                } else {
                    self.post.batch_for(host).bulletins.push(bulletin);
                }
            }
            if self.liaison.requests.is_empty() {
                return;
            }
        }
    }

    pub fn take_effects(&mut self) -> Effects {
        self.exchange_memos();
        let said = self.desk.as_mut().map(|desk| {
            self.counts.absorb(std::mem::take(&mut desk.out.counts));
            std::mem::take(&mut desk.out.messages)
        });
        for (to, message) in said.into_iter().flatten() {
            self.counts.count_sent(&message);
            self.send(Address::Clerk, to, message);
        }
        Effects { envelopes: self.post.envelopes(self.holder), ..std::mem::take(&mut self.effects) }
    }

    pub fn view(&self) -> View {
        let desk = self.desk.as_ref().map(|desk| (desk.stamp(), desk.served().collect()));
        View { stamp: self.liaison.stamp.filter(|_| self.is_in_touch), desk }
    }

    /// What this host shows to others. It stands in for those of `down` that are parts, and publish.
    pub fn scope(&self, down: &[HostId]) -> Scope {
        let register = &self.post.register;
        let published =
            down.iter().filter_map(|&host| register.card(host)).filter(|card| card.publishes);
        let ids = published
            .filter_map(|card| card.part)
            .flat_map(|part| register.owners.split.founders_of(part));
        let absent = ids
            .filter_map(|id| Some((TenantId(id), self.founders.all().get(id as usize)?.clone())));
        Scope {
            nodes: self.desk.is_some(),
            tenants: self.post.own.publishes,
            absent: absent.collect(),
        }
    }
}
