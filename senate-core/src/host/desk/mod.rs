//! The clerk's desk, on the host that holds its lease. It takes every host's commands to the clerk, and the
//! clerk's notes to every host.

mod bulletins;
mod sessions;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
};

use bulletins::Board;
use sessions::Session;

use super::{
    Register,
    memo::{Bulletin, Numbered, SessionId, Stamp},
};
use crate::{
    model::{Epoch, Millis, TenantId},
    protocol::{
        Clerk, Member, Timing,
        message::{Address, Brief, Command, Control, HostId, Incarnation, Message, Outbox, Tick},
    },
};

/// Until the hosts have said what they have, the clerk is told nothing.
struct Gathering {
    /// For a clerk that is not the first.
    brief: Option<Brief>,
    held: Vec<Control>,
    age: Tick,
}

pub(super) struct Desk {
    epoch: Epoch,
    timing: Timing,
    clerk: Clerk,
    register: Register,
    gathering: Option<Gathering>,
    sessions: BTreeMap<HostId, Session>,
    /// All that the clerk has been told of and that have not left.
    tenants: BTreeSet<TenantId>,
    /// How many commands the clerk has been given.
    commands: u64,
    /// For some of those, in order: its number, and the session that counts it under another.
    owed: VecDeque<(u64, HostId, (Incarnation, SessionId), u64)>,
    board: Board,
    pub(super) out: Outbox,
    pub(super) bulletins: Vec<(HostId, Numbered<Bulletin>)>,
}

impl Desk {
    /// A successor has a brief, whose tenants the hosts fill in.
    pub(super) fn new(
        clerk: Clerk,
        timing: Timing,
        register: &Register,
        brief: Option<Brief>,
    ) -> Self {
        Self {
            epoch: brief.as_ref().map_or(Epoch::default(), |brief| brief.epoch),
            commands: brief.as_ref().map_or(0, |brief| brief.commands),
            board: Board::new(brief.as_ref()),
            timing,
            clerk,
            register: register.clone(),
            gathering: Some(Gathering { brief, held: Vec::new(), age: 0 }),
            sessions: BTreeMap::new(),
            tenants: BTreeSet::new(),
            owed: VecDeque::new(),
            out: Outbox { observed: true, lossy: true, ..Outbox::default() },
            bulletins: Vec::new(),
        }
    }

    /// The clerk knows the parts' founders, and plays their timeline.
    pub(super) fn first(
        clerk: Clerk,
        timing: Timing,
        register: &Register,
        timeline: Vec<(Option<Millis>, Command)>,
    ) -> Self {
        let mut desk = Self::new(clerk, timing, register, None);
        desk.tenants = (0..register.owners.split.tenants).map(TenantId).collect();
        timeline.into_iter().for_each(|(at, command)| desk.command(at, command));
        desk
    }

    fn command(&mut self, at: Option<Millis>, command: Command) {
        self.commands += 1;
        self.tell(Control::Command(at, command));
    }

    fn tell(&mut self, control: Control) {
        match &mut self.gathering {
            Some(gathering) => gathering.held.push(control),
            None => self.hear(Address::User, control.into()),
        }
    }

    /// A member's message for the clerk.
    pub(super) fn hear(&mut self, from: Address, message: Message) {
        self.drive(|clerk, out| clerk.handle(from, message, out));
    }

    /// Commands that have waited may name members that are gone by now. The clerk is told so at once, since
    /// it would otherwise wait in vain for each.
    fn drive(&mut self, step: impl FnOnce(&mut Clerk, &mut Outbox)) {
        if self.gathering.is_some() {
            return;
        }
        let mut out = std::mem::take(&mut self.out);
        let mut checked = out.messages.len();
        step(&mut self.clerk, &mut out);
        loop {
            let is_in_vain = |(to, message): &mut (Address, Message)| {
                matches!(message, Message::Order(..) | Message::Census(..) | Message::Open(_))
                    && !self.is_served(*to)
            };
            let gone: Vec<_> =
                out.messages.extract_if(checked.., is_in_vain).map(|(to, _)| to).collect();
            if gone.is_empty() {
                break;
            }
            checked = out.messages.len();
            self.clerk.handle(Address::User, Control::Absent(gone).into(), &mut out);
        }
        self.out = out;
        self.publish();
    }

    pub(super) fn tick(&mut self) {
        self.gathering.iter_mut().for_each(|gathering| gathering.age += 1);
        self.drive(Clerk::tick);
        self.watch_sessions();
        self.begin_if_gathered();
    }

    /// The first clerk waits for every part. A later one waits for every host, but not for long.
    fn begin_if_gathered(&mut self) {
        let is_ready = |gathering: &mut Gathering| {
            let mut silent =
                self.register.cards().iter().filter(|card| !self.sessions.contains_key(&card.id));
            let has_all = match gathering.brief {
                Some(_) => {
                    gathering.age > self.timing.patience() || silent.all(|card| card.has_left)
                }
                None => self
                    .register
                    .owners
                    .parts
                    .iter()
                    .flatten()
                    .all(|host| self.sessions.contains_key(host)),
            };
            has_all && self.register.missing_parts().next().is_none()
        };
        let Some(Gathering { brief, held, .. }) = self.gathering.take_if(is_ready) else { return };
        if let Some(mut brief) = brief {
            brief.present.sort_unstable_by_key(|(id, _)| *id);
            brief.wanted.sort_unstable();
            self.tell(Control::Succeed(Box::new(brief)));
        }
        self.tell(Control::Owners(self.register.owners.clone()));
        let is_news =
            |control: &Control| !matches!(control, Control::Absent(_) | Control::Owners(_));
        held.into_iter().filter(is_news).for_each(|control| self.tell(control));
    }

    /// Whether it runs on a host that is in touch. What an earlier process of that host submitted does not.
    fn is_served(&self, member: Address) -> bool {
        let host = self.register.host_of(member).filter(|host| self.sessions.contains_key(host));
        host.and_then(|host| self.register.card(host)).is_some_and(|card| match member {
            Address::Tenant(id) => {
                id >= card.first_id || self.register.owners.split.part_of(id).is_some()
            }
            _ => true,
        })
    }

    pub(super) fn follow(&mut self, register: &Register) {
        let owners_changed = !Arc::ptr_eq(&register.owners, &self.register.owners);
        let is_gone = |(&host, session): (&HostId, &Session)| {
            (!register.is_current(host, session.incarnation)).then_some(host)
        };
        // By the old register, which still says whose the nodes were.
        for host in self.sessions.iter().filter_map(is_gone).collect::<Vec<_>>() {
            self.give_up_on(host);
        }
        let old = std::mem::replace(&mut self.register, register.clone());
        for card in register.cards().iter().filter(|card| card.has_left) {
            if old.card(card.id).is_some_and(|card| !card.has_left) {
                self.release_all_but(card.id, |_| false);
            }
        }
        if owners_changed {
            self.tell(Control::Owners(register.owners.clone()));
        }
        self.begin_if_gathered();
    }

    /// The state that it has settled in, unless some member of a host that is there has yet to come back.
    pub(super) fn stamp(&self) -> Option<Stamp> {
        let is_complete = !self.clerk.absentees().any(|member| self.is_served(member));
        self.board.stamp.filter(|_| is_complete && self.board.done == self.commands)
    }

    pub(super) fn served(&self) -> impl Iterator<Item = HostId> {
        self.sessions.keys().copied()
    }
}
