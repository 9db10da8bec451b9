//! All that enters or leaves a host. The gateway lets another host speak only for its own members, and
//! for the clerk only while that host holds the lease.

use std::{mem::take, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    lease_keeper::LeaseKeeper,
    mail::{Mailer, SealedEnvelope},
    register::{ClerkLease, Register},
    session::{ClerkClient, ClerkServer, Settlement, ToClerk},
};
use crate::{
    model::{Millis, PackedNames, TenantId},
    outcome::ExcerptScope,
    protocol::{
        Clerk, CommitteeRules, Timing,
        message::{Address, Brief, Command, Control, Counter, Counts, HostId, Message, Note, Tick},
        sitting::Procedure,
    },
    scenario::{Dispatch, Newcomer},
};

/// What the runtime does next, in this order.
#[derive(Default)]
pub struct GatewayOutput {
    pub newcomers: Vec<Newcomer>,
    pub notes: Vec<Note>,
    /// For this host's members, each with its sender and its receiver.
    pub messages: Vec<(Address, Address, Message)>,
    pub envelopes: Vec<SealedEnvelope>,
}

/// How far a host has come, for someone who waits until all have settled.
#[derive(Serialize, Deserialize)]
pub struct HostProgress {
    /// The state that its journal shows, if none of its changes is under way.
    pub settlement: Option<Settlement>,
    /// Only the host that has the clerk gives this.
    pub clerk: Option<ClerkProgress>,
}

#[derive(Serialize, Deserialize)]
pub struct ClerkProgress {
    /// The state that the clerk rests in.
    pub settlement: Option<Settlement>,
    pub hosts_in_touch: Vec<HostId>,
}

/// What a gateway needs of its scenario and settings.
pub(super) struct GatewayConfig {
    /// What a successor to the clerk is told, but for its epoch and its tenants.
    pub(super) brief: Brief,
    pub(super) procedure: Procedure,
    pub(super) timing: Timing,
    pub(super) committee_rules: CommitteeRules,
    /// The names of all parts' founders, if this host is a part.
    pub(super) founders: Arc<PackedNames>,
}

pub struct Gateway {
    config: GatewayConfig,
    mailer: Mailer,
    keeper: LeaseKeeper,
    client: ClerkClient,
    /// Only the host that holds `lease` has one.
    server: Option<ClerkServer>,
    lease: ClerkLease,
    now: Tick,
    is_connected: bool,
    output: GatewayOutput,
    /// What its clerks have counted, and what it has turned away.
    pub counts: Counts,
}

impl Gateway {
    pub(super) fn new(config: GatewayConfig, mailer: Mailer, client: ClerkClient) -> Self {
        Self {
            keeper: LeaseKeeper::new(config.timing),
            config,
            lease: ClerkLease::first(&mailer.register),
            mailer,
            client,
            server: None,
            now: 0,
            is_connected: true,
            output: GatewayOutput::default(),
            counts: Counts::default(),
        }
    }

    /// Takes this host's share of the scenario's timeline, and opens its first session. The host that has
    /// founded the senate also starts the first clerk.
    pub(super) fn start(
        &mut self,
        founders: Vec<Address>,
        timeline: Vec<Dispatch>,
        first_clerk: &dyn Fn() -> Clerk,
    ) {
        for member in founders {
            self.keeper.add(member);
        }
        if self.mailer.own.is_restart {
            self.restart_members();
        }
        let mut commands = Vec::new();
        for dispatch in timeline {
            if let Some(command) = self.take_own_share(dispatch) {
                commands.push(command);
            }
        }
        if self.lease.is_held_by(&self.mailer.own) {
            let register = &self.mailer.register;
            self.server =
                Some(ClerkServer::first(first_clerk(), self.config.timing, register, commands));
        }
        self.client.open_session(self.lease.epoch);
        if self.mailer.register.lacks_shares() {
            self.mailer.ask_for_shares(0);
        }
    }

    /// Members that may have run before must act on nothing until a clerk has addressed them.
    fn restart_members(&mut self) {
        let Mailer { own, register, .. } = &self.mailer;
        let mut members = register.rows_of(own.id);
        for id in (0..register.owners.split.tenants).map(TenantId) {
            if register.owners.host_of(id) == Some(own.id) {
                members.push(Address::Tenant(id));
            }
        }
        for member in members {
            let restart = Control::Restart(own.incarnation);
            self.output.messages.push((Address::User, member, restart.into()));
        }
    }

    pub fn update_register(&mut self, mut register: Register) {
        if let Some(shares) = self.mailer.register.shares() {
            register.learn_shares(shares.clone());
        }
        if let Some(server) = &mut self.server {
            server.update_register(&register);
        }
        self.mailer.register = register;
    }

    pub fn update_lease(&mut self, lease: ClerkLease) {
        if lease.epoch <= self.lease.epoch {
            return;
        }
        self.lease = lease;
        self.server = None;
        if lease.is_held_by(&self.mailer.own) {
            let GatewayConfig { procedure, timing, committee_rules, .. } = self.config;
            let brief = Brief { epoch: lease.epoch, ..self.config.brief.clone() };
            let mut clerk =
                Clerk::blank(brief.catalog.clone(), brief.up.clone(), procedure, timing);
            clerk.committee_rules = committee_rules;
            self.server = Some(ClerkServer::successor(clerk, timing, &self.mailer.register, brief));
        }
        self.client.open_session(lease.epoch);
    }

    /// Says whether the NATS server can be reached. Seats may lapse while it is gone, so on its return a
    /// new session has the clerk check them all.
    pub fn set_connected(&mut self, is_connected: bool) {
        self.is_connected = is_connected;
        if is_connected {
            self.client.open_session(self.lease.epoch);
        }
    }

    /// Takes a change from the handle.
    pub fn apply(&mut self, dispatch: Dispatch) {
        if let Some((_, command)) = self.take_own_share(dispatch) {
            self.client.send(ToClerk::Command(command));
        }
    }

    /// Starts and tells those of the change's members that are this host's. Returns the clerk's command,
    /// with its time.
    fn take_own_share(&mut self, dispatch: Dispatch) -> Option<(Option<Millis>, Command)> {
        let Mailer { own, register, .. } = &self.mailer;
        let is_own = |member| register.host_of(member) == Some(own.id);
        for mut newcomer in dispatch.newcomers {
            if is_own(newcomer.role.address()) {
                self.keeper.add(newcomer.role.address());
                newcomer.epoch = self.lease.epoch;
                self.output.newcomers.push(newcomer);
            }
        }
        if let Some((to, control)) = dispatch.private
            && is_own(to)
        {
            self.output.messages.push((Address::User, to, control.into()));
        }
        let Control::Command(at, command) = dispatch.public else { return None };
        self.client.remember(&command, &|id| is_own(Address::Tenant(id)));
        Some((at, command))
    }

    /// Takes a member's note that [`Note::is_finding`], for the journal of every host.
    pub fn share_finding(&mut self, note: Note) {
        if note.is_finding() {
            self.client.send(ToClerk::Finding(note));
            self.flush_session();
        }
    }

    /// Takes a message from one of this host's members, or from its clerk.
    pub fn send(&mut self, from: Address, to: Address, message: Message) {
        if to == Address::User
            && let Message::Control(control) = message
        {
            return self.keeper.hear(from, *control);
        }
        // Nothing is lost within a host, so a neighbour here only waits for its thread, which may be busy
        // with other committees. If it is really stuck, the clerk misses it.
        if let Message::Suspect(_, silent) = message
            && self.host_of(Address::Tenant(silent)) == Some(self.mailer.own.id)
        {
            return;
        }
        match self.host_of(to) {
            Some(host) if host == self.mailer.own.id => self.deliver(from, to, message),
            Some(host) => self.mailer.send(host, from, to, message),
            None => {}
        }
    }

    fn host_of(&self, member: Address) -> Option<HostId> {
        match member {
            Address::Clerk => self.lease.valid_holder(&self.mailer.register),
            member => self.mailer.register.host_of(member),
        }
    }

    fn deliver(&mut self, from: Address, to: Address, message: Message) {
        if to == Address::Clerk {
            if let Some(server) = &mut self.server {
                server.deliver(from, message);
            }
        } else if !self.stand_in(from, to, &message) {
            self.output.messages.push((from, to, message));
        }
    }

    /// Takes a renewal, or the answer to one, for a member that rests. False if the member must have it.
    fn stand_in(&mut self, from: Address, to: Address, message: &Message) -> bool {
        match (from, message) {
            (Address::Tenant(_), &Message::Renew(sitting, sent)) => {
                let is_granted = self.keeper.renew(from, to, sitting, sent);
                if is_granted {
                    self.send(to, from, Message::Renewed(sitting, sent, true));
                }
                is_granted
            }
            (Address::Node(_), &Message::Renewed(sitting, sent, true)) => {
                self.keeper.note_renewal(to, from, sitting, sent)
            }
            _ => false,
        }
    }

    pub fn receive(&mut self, envelope: &[u8]) {
        let lacked_shares = self.mailer.register.lacks_shares();
        let mail = self.mailer.receive(envelope, &mut self.counts);
        if lacked_shares && let Some(server) = &mut self.server {
            server.update_register(&self.mailer.register);
        }
        let mail = match mail {
            Ok(mail) => mail,
            Err(why) => return self.counts.add(why, 1),
        };
        if let Some(server) = &mut self.server {
            for request in mail.to_clerk {
                server.receive(mail.sender, request);
            }
        }
        if self.host_of(Address::Clerk) == Some(mail.sender) {
            for news in mail.from_clerk {
                self.client.receive(news, &mut self.output.notes);
            }
        }
        for received in mail.messages {
            let is_from_own_member = self.host_of(received.from) == Some(received.host);
            let is_for_this_host = self.host_of(received.to) == Some(self.mailer.own.id);
            if is_from_own_member && is_for_this_host {
                self.deliver(received.from, received.to, received.message);
            } else {
                self.counts.add(Counter::Stranger, 1);
            }
        }
    }

    /// Lets a tick pass for this host's orchestrators and nodes.
    pub fn tick_members(&mut self) {
        for (owner, node, renewal) in self.keeper.tick() {
            self.send(owner, node, renewal);
        }
    }

    /// Lets a tick pass for the mail, the session and the clerk.
    pub fn tick(&mut self) {
        // Without the NATS server, every other host would seem silent.
        if !self.is_connected {
            return;
        }
        self.now += 1;
        self.mailer.tick(self.config.timing.renewal());
        if let Some(server) = &mut self.server {
            server.tick();
        }
        let unease = self.config.timing.unease();
        if !self.now.is_multiple_of(unease) {
            return;
        }
        if self.mailer.register.lacks_shares() {
            self.mailer.ask_for_shares((self.now / unease) as usize);
        } else {
            self.client.send(ToClerk::Heartbeat);
        }
    }

    /// Passes on what the client and the server have to say. Within this host it takes no envelope.
    fn flush_session(&mut self) {
        // The clerk would ask things of members that cannot yet hear it.
        if self.mailer.register.lacks_shares() {
            return;
        }
        let clerks_host = self.host_of(Address::Clerk);
        let Some(server) = &mut self.server else {
            let requests = self.client.take_outgoing();
            if let Some(host) = clerks_host {
                for request in requests {
                    self.mailer.send_to_clerk(host, request);
                }
            }
            return;
        };
        let own = self.mailer.own.id;
        loop {
            for request in self.client.take_outgoing() {
                server.receive(own, request);
            }
            for (host, news) in server.take_for_hosts() {
                if host == own {
                    self.client.receive(news, &mut self.output.notes);
                } else {
                    self.mailer.send_from_clerk(host, news);
                }
            }
            if !self.client.has_outgoing() {
                return;
            }
        }
    }

    pub fn take_output(&mut self) -> GatewayOutput {
        self.flush_session();
        if let Some(server) = &mut self.server {
            for (to, message) in server.take_for_members(&mut self.counts) {
                self.counts.count_sent(&message);
                self.send(Address::Clerk, to, message);
            }
        }
        for note in &self.output.notes {
            if let Note::Left(id, _) = *note {
                self.keeper.remove(Address::Tenant(id));
            }
        }
        for (member, control) in self.keeper.take_controls() {
            self.output.messages.push((Address::User, member, control.into()));
        }
        self.output.envelopes = self.mailer.take_envelopes(self.lease);
        take(&mut self.output)
    }

    pub fn progress(&self) -> HostProgress {
        let clerk = self.server.as_ref().map(|server| ClerkProgress {
            settlement: server.settlement(),
            hosts_in_touch: server.hosts_in_touch(),
        });
        let settlement = if self.is_connected { self.client.settlement() } else { None };
        HostProgress { settlement, clerk }
    }

    /// What this host shows to others. It also lists the founders of those hosts in `down` that are parts,
    /// and publish.
    pub fn scope(&self, down: &[HostId]) -> ExcerptScope {
        let register = &self.mailer.register;
        let mut absent = Vec::new();
        for host in down.iter().filter_map(|&host| register.host(host)) {
            let Some(part) = host.part.filter(|_| host.publishes) else { continue };
            for id in register.owners.founders_of(part) {
                if id.index() < self.config.founders.len() {
                    absent.push((id, self.config.founders.name(id.index()).into()));
                }
            }
        }
        ExcerptScope { nodes: self.server.is_some(), tenants: self.mailer.own.publishes, absent }
    }
}
