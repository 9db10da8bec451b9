//! Runs the clerk, on the host that holds its lease. It takes every host's commands to the clerk, and the
//! clerk's notes to the hosts that they concern.

use std::{collections::BTreeSet, mem::take, sync::Arc};

use super::{
    messages::{FromClerk, HostedTenant, Numbered, Settlement, ToClerk},
    recap::Recap,
    table::SessionTable,
};
use crate::{
    host::register::Register,
    model::{Epoch, Millis, TenantId},
    protocol::{
        Clerk, Member, Timing,
        message::{
            Address, Brief, Command, Control, Counts, HostId, Loss, Message, Note, Outbox, Reason,
            Tick,
        },
    },
};

/// The clerk is told nothing until the hosts have said what they have.
struct WaitingForHosts {
    /// What a successor will be told. The hosts fill in its tenants. The first clerk has none.
    brief: Option<Brief>,
    held_back: Vec<Control>,
    ticks: Tick,
}

pub(in crate::host) struct ClerkServer {
    epoch: Epoch,
    timing: Timing,
    clerk: Clerk,
    out: Outbox,
    register: Register,
    waiting: Option<WaitingForHosts>,
    sessions: SessionTable,
    recap: Recap,
    /// The tenants that the clerk has been told of, and that have not left.
    tenants: BTreeSet<TenantId>,
    /// How many commands the clerk has been given.
    commands: u64,
    /// How many it had done when it last settled.
    commands_done: u64,
    times_settled: u64,
    /// `None` while the clerk is at work.
    settlement: Option<Settlement>,
}

impl ClerkServer {
    /// The first clerk knows the parts' founders, and plays their timeline.
    pub(in crate::host) fn first(
        clerk: Clerk,
        timing: Timing,
        register: &Register,
        timeline: Vec<(Option<Millis>, Command)>,
    ) -> Self {
        let mut server = Self::new(clerk, timing, register, None);
        for id in 0..register.owners.split.tenants {
            server.tenants.insert(TenantId(id));
        }
        for (at, command) in timeline {
            server.command(at, command);
        }
        server
    }

    pub(in crate::host) fn successor(
        clerk: Clerk,
        timing: Timing,
        register: &Register,
        brief: Brief,
    ) -> Self {
        Self::new(clerk, timing, register, Some(brief))
    }

    fn new(clerk: Clerk, timing: Timing, register: &Register, brief: Option<Brief>) -> Self {
        let epoch = brief.as_ref().map_or(Epoch::default(), |brief| brief.epoch);
        let commands = brief.as_ref().map_or(0, |brief| brief.commands);
        let mut out = Outbox::new(Loss::Anywhere);
        out.observed = true;
        Self {
            epoch,
            timing,
            clerk,
            out,
            register: register.clone(),
            waiting: Some(WaitingForHosts { brief, held_back: Vec::new(), ticks: 0 }),
            sessions: SessionTable::default(),
            recap: Recap::default(),
            tenants: BTreeSet::new(),
            commands,
            commands_done: commands,
            times_settled: 0,
            settlement: None,
        }
    }

    /// The state that the clerk rests in, unless some member of a running host has yet to come back.
    pub(in crate::host) fn settlement(&self) -> Option<Settlement> {
        let misses_someone = self.clerk.absentees().any(|member| self.is_reachable(member));
        if misses_someone || self.commands_done != self.commands {
            return None;
        }
        self.settlement
    }

    pub(in crate::host) fn hosts_in_touch(&self) -> Vec<HostId> {
        self.sessions.hosts()
    }

    pub(in crate::host) fn take_for_hosts(&mut self) -> Vec<(HostId, Numbered<FromClerk>)> {
        self.sessions.take_outgoing()
    }

    /// Returns the clerk's messages for members, and adds what it has counted to `counts`.
    pub(in crate::host) fn take_for_members(
        &mut self,
        counts: &mut Counts,
    ) -> Vec<(Address, Message)> {
        counts.absorb(take(&mut self.out.counts));
        take(&mut self.out.messages)
    }

    /// Hands the clerk a message.
    pub(in crate::host) fn deliver(&mut self, from: Address, message: Message) {
        if self.waiting.is_none() {
            let earlier = self.out.messages.len();
            self.clerk.handle(from, message, &mut self.out);
            self.follow_up(earlier);
        }
    }

    pub(in crate::host) fn tick(&mut self) {
        if let Some(waiting) = &mut self.waiting {
            waiting.ticks += 1;
        } else {
            let earlier = self.out.messages.len();
            self.clerk.tick(&mut self.out);
            self.follow_up(earlier);
        }
        for host in self.sessions.tick(self.timing.patience()) {
            self.give_up_on(host);
        }
        self.start_clerk_if_ready();
    }

    pub(in crate::host) fn update_register(&mut self, register: &Register) {
        // This comes first, since only the old register still says whose the nodes were.
        for host in self.sessions.outdated_by(register) {
            self.give_up_on(host);
        }
        let old = std::mem::replace(&mut self.register, register.clone());
        for host in register.hosts() {
            if host.has_left && old.present_host(host.id).is_some() {
                self.release_all_but(host.id, &BTreeSet::new());
            }
        }
        if !Arc::ptr_eq(&register.owners, &old.owners) {
            self.tell(Control::Owners(register.owners.clone()));
        }
        self.start_clerk_if_ready();
    }

    pub(in crate::host) fn receive(&mut self, host: HostId, request: Numbered<ToClerk>) {
        let Some(record) = self.register.present_host(host) else { return };
        if request.session.epoch != self.epoch || !self.sessions.accept(record, &request) {
            return;
        }
        match request.body {
            ToClerk::Open { mut tenants, .. } => {
                tenants.retain(|tenant| self.is_hosted_by(host, tenant.id));
                self.send_recap(host);
                self.reconcile(host, &tenants);
                self.start_clerk_if_ready();
            }
            ToClerk::Command(command) => {
                let command = self.restrict(host, command);
                self.command_for(host, command);
            }
            ToClerk::Finding(note) if note.is_finding() => self.send_to_all(&note),
            ToClerk::Finding(_) => {}
            ToClerk::Heartbeat => self.sessions.send(host, FromClerk::Heartbeat),
        }
    }
}

/// From the hosts to the clerk.
impl ClerkServer {
    fn tell(&mut self, control: Control) {
        match &mut self.waiting {
            Some(waiting) => waiting.held_back.push(control),
            None => self.deliver(Address::User, control.into()),
        }
    }

    fn command(&mut self, at: Option<Millis>, command: Command) {
        self.commands += 1;
        self.tell(Control::Command(at, command));
    }

    /// Once this command is done, so are all that the host has had.
    fn command_for(&mut self, host: HostId, command: Command) {
        self.sessions.add_milestone(host, self.commands + 1);
        self.command(None, command);
    }

    /// A host may change only its own tenants. Any other command becomes one that does nothing.
    fn restrict(&mut self, host: HostId, command: Command) -> Command {
        match command {
            Command::Admit(newcomers) => {
                let mut admitted = Vec::new();
                for (id, terms) in newcomers {
                    if self.is_hosted_by(host, id) && self.tenants.insert(id) {
                        admitted.push((id, terms));
                    }
                }
                Command::Admit(admitted)
            }
            Command::Release(id) | Command::Revise(id) if self.is_hosted_by(host, id) => command,
            _ => Command::Advance,
        }
    }

    /// Makes up for whatever commands of the host the clerk has missed.
    fn reconcile(&mut self, host: HostId, tenants: &[HostedTenant]) {
        let mut listed = BTreeSet::new();
        for tenant in tenants {
            listed.insert(tenant.id);
        }
        self.release_all_but(host, &listed);

        let mut known = self.register.rows_of(host);
        let mut unknown = Vec::new();
        for &HostedTenant { id, terms, is_wanted } in tenants {
            if self.tenants.contains(&id) {
                if !is_wanted {
                    self.command(None, Command::Release(id));
                } else if self.waiting.is_none() {
                    // A clerk that has yet to start gives everyone an order anyway.
                    known.push(Address::Tenant(id));
                }
            } else if let Some(WaitingForHosts { brief: Some(brief), .. }) = &mut self.waiting {
                brief.present.push((id, terms));
                if is_wanted {
                    brief.wanted.push(id);
                }
                self.tenants.insert(id);
            } else if is_wanted {
                unknown.push((id, terms));
                self.tenants.insert(id);
            } else {
                self.sessions.send_note(host, Note::Left(id, Reason::Released));
            }
        }
        self.command_for(host, Command::Adopt { unknown, known });
    }

    /// A part's own tenants stay too, as dropped, since they come back with it.
    fn release_all_but(&mut self, host: HostId, staying: &BTreeSet<TenantId>) {
        for id in self.tenants_of(host) {
            if !self.is_in_shared_file(id) && !staying.contains(&id) {
                self.tell(Control::Absent(vec![Address::Tenant(id)]));
                self.command(None, Command::Release(id));
            }
        }
    }

    fn give_up_on(&mut self, host: HostId) {
        self.sessions.close(host);
        let mut members: Vec<_> = self.tenants_of(host).into_iter().map(Address::Tenant).collect();
        members.append(&mut self.register.rows_of(host));
        self.tell(Control::Absent(members));
    }

    /// The first clerk waits for every part. A successor waits for every host, but not for long.
    fn is_ready_to_start(&self) -> bool {
        let Some(waiting) = &self.waiting else { return false };
        if self.register.missing_parts().next().is_some() || self.register.lacks_shares() {
            return false;
        }
        if waiting.brief.is_none() {
            return self
                .register
                .owners
                .parts
                .iter()
                .flatten()
                .all(|&host| self.sessions.has(host));
        }
        waiting.ticks > self.timing.patience()
            || self.register.present_hosts().all(|host| self.sessions.has(host.id))
    }

    fn start_clerk_if_ready(&mut self) {
        if !self.is_ready_to_start() {
            return;
        }
        let Some(WaitingForHosts { brief, held_back, .. }) = self.waiting.take() else { return };
        if let Some(mut brief) = brief {
            brief.present.sort_unstable_by_key(|(id, _)| *id);
            brief.wanted.sort_unstable();
            self.tell(Control::Succeed(Box::new(brief)));
        }
        self.tell(Control::Owners(self.register.owners.clone()));
        for control in held_back {
            let is_outdated = matches!(control, Control::Absent(_) | Control::Owners(_));
            if !is_outdated {
                self.tell(control);
            }
        }
    }
}

/// From the clerk to the hosts.
impl ClerkServer {
    /// Acts on what the clerk has just done. Its first `earlier` messages have been looked at.
    ///
    /// A command that has waited may name members that are gone by now. The clerk is told so at once,
    /// since it would otherwise wait in vain for each.
    fn follow_up(&mut self, mut earlier: usize) {
        loop {
            let mut gone = Vec::new();
            for (to, message) in self.out.messages.split_off(earlier) {
                let expects_answer = matches!(
                    message,
                    Message::Order(..)
                        | Message::Question(_)
                        | Message::Census(..)
                        | Message::Open(_)
                );
                if expects_answer && !self.is_reachable(to) {
                    gone.push(to);
                } else {
                    self.out.messages.push((to, message));
                }
            }
            if gone.is_empty() {
                break;
            }
            earlier = self.out.messages.len();
            self.clerk.handle(Address::User, Control::Absent(gone).into(), &mut self.out);
        }
        for note in take(&mut self.out.notes) {
            self.publish(note);
        }
    }

    fn publish(&mut self, note: Note) {
        match note {
            Note::Joined(id) | Note::Dropped(id) | Note::Rejoined(id) => {
                self.send_to_owner(id, note)
            }
            // The clerk has found this holder on its own, and its host may yet bring it back.
            Note::Left(_, Reason::Crashed) => {}
            Note::Left(id, _) => {
                self.tenants.remove(&id);
                self.send_to_owner(id, note);
            }
            Note::Event(event) => {
                let owner = event.tenant.and_then(|id| self.register.owners.host_of(id));
                for host in self.sessions.hosts() {
                    let mut event = event.clone();
                    if owner != Some(host) {
                        event.tenant = None;
                    }
                    self.sessions.send_note(host, Note::Event(event));
                }
            }
            Note::Unsettled { command } => {
                self.settlement = None;
                self.sessions.send_unsettled(command > self.commands_done);
            }
            Note::Settled { commands } => {
                let settlement = Settlement { epoch: self.epoch, serial: self.times_settled };
                self.times_settled += 1;
                self.commands_done = commands;
                self.settlement = Some(settlement);
                self.sessions.send_settled(commands, settlement);
            }
            Note::Ledgers(_) | Note::Clock(_) | Note::Changed(_) => self.send_to_all(&note),
            _ if note.is_finding() => self.send_to_all(&note),
            // Across hosts the clerk outwaits any fault, so it never counts as stalled.
            _ => {}
        }
    }

    fn send_to_all(&mut self, note: &Note) {
        self.recap.record(note);
        for host in self.sessions.hosts() {
            self.sessions.send_note(host, note.clone());
        }
    }

    fn send_to_owner(&mut self, id: TenantId, note: Note) {
        if let Some(host) = self.register.owners.host_of(id) {
            self.sessions.send_note(host, note);
        }
    }

    /// Starts a session with all that the host's journal may have missed.
    fn send_recap(&mut self, host: HostId) {
        self.sessions.send_note(host, Note::Unsettled { command: 0 });
        for note in self.recap.notes() {
            self.sessions.send_note(host, note);
        }
        if self.waiting.is_some() {
            return;
        }
        for id in self.tenants_of(host) {
            if self.clerk.knows(id) {
                let presence =
                    if self.clerk.is_dropped(id) { Note::Dropped(id) } else { Note::Rejoined(id) };
                self.sessions.send_note(host, Note::Joined(id));
                self.sessions.send_note(host, presence);
            }
        }
    }
}

/// Whose each member is.
impl ClerkServer {
    fn is_hosted_by(&self, host: HostId, id: TenantId) -> bool {
        self.register.owners.host_of(id) == Some(host)
    }

    fn is_in_shared_file(&self, id: TenantId) -> bool {
        self.register.owners.split.is_in_file(id)
    }

    fn tenants_of(&self, host: HostId) -> Vec<TenantId> {
        self.tenants.iter().copied().filter(|&id| self.is_hosted_by(host, id)).collect()
    }

    /// Whether the member runs on a host that is in touch. A tenant that an earlier process of that host
    /// submitted does not.
    fn is_reachable(&self, member: Address) -> bool {
        let host = self.register.host_of(member).and_then(|host| self.register.host(host));
        let Some(host) = host.filter(|host| self.sessions.has(host.id)) else { return false };
        match member {
            Address::Tenant(id) => id >= host.first_id || self.is_in_shared_file(id),
            _ => true,
        }
    }
}
