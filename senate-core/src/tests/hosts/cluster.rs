//! Hosts in one thread, with a list in place of the server.

use std::{
    collections::{BTreeMap, VecDeque},
    mem::take,
    sync::Arc,
};

use super::fixtures::NamedKey;
use crate::{
    driver::{RunError, Settings, Setup},
    host::internal::{
        Applicant, ClerkLease, Gateway, GatewayOutput, HostRole, JoinedHost, Register,
        SealedEnvelope, Signer, StoredEntry,
    },
    model::{NodeId, Random},
    outcome::{Excerpt, Journal, Outcome},
    protocol::{
        Member,
        message::{Address, Counts, EventKind, Loss, Message, Note, Outbox},
    },
    scenario::{Change, Registry, Scenario},
};

/// A cluster that has not settled after this many ticks never will.
const MOST_TICKS: usize = 600;

pub(super) struct TestHost {
    pub(super) gateway: Gateway,
    pub(super) journal: Journal,
    pub(super) failure: Option<RunError>,
    registry: Registry,
    signer: Signer,
    pub(super) setup: Setup,
    members: BTreeMap<Address, Box<dyn Member>>,
    out: Outbox,
    /// How many messages and ticks its members have had.
    pub(super) deliveries: usize,
    /// The kinds of all events so far.
    pub(super) events: Vec<EventKind>,
    /// How many messages with ballots of the first sitting have come from other hosts.
    pub(super) foreign_ballots: usize,
    /// While this is set, messages between orchestrators wait in `backlog`.
    pub(super) is_too_busy_for_rounds: bool,
    backlog: Vec<(Address, Address, Message)>,
    /// Changes each message that its members get.
    pub(super) tamper: fn(&mut Message),
}

impl TestHost {
    fn new(joined: JoinedHost, signer: Signer) -> Self {
        let JoinedHost { setup, journal, registry, gateway, rows, .. } = joined;
        let nodes =
            (0..rows.len()).filter(|&row| rows[row]).map(|row| Address::Node(NodeId::new(row)));
        let tenants = setup.own.ids().map(Address::Tenant);
        let members =
            nodes.chain(tenants).map(|address| (address, setup.founder(address))).collect();
        let out = Outbox { observed: true, ..Outbox::new(Loss::BetweenHosts) };
        Self {
            gateway,
            journal,
            failure: None,
            registry,
            signer,
            setup,
            members,
            out,
            deliveries: 0,
            events: Vec::new(),
            foreign_ballots: 0,
            is_too_busy_for_rounds: false,
            backlog: Vec::new(),
            tamper: |_| {},
        }
    }

    fn record(&mut self, note: Note) {
        if let Note::Left(id, _) = note {
            self.members.remove(&Address::Tenant(id));
        }
        if let Note::Event(event) = &note {
            self.events.push(event.kind);
        }
        if let Note::Failed(why) = &note {
            self.failure.get_or_insert(why.clone().into());
        }
        self.journal.record(note, || (Counts::default(), 0.0));
    }

    /// Passes on what the member has just said.
    fn flush(&mut self, member: Address) {
        for note in take(&mut self.out.notes) {
            if note.is_finding() {
                self.gateway.share_finding(note);
            } else {
                self.record(note);
            }
        }
        for (to, message) in self.out.messages.drain(..) {
            self.gateway.send(member, to, message);
        }
    }

    fn tick(&mut self) {
        self.gateway.tick_members();
        self.gateway.tick();
    }

    /// Works until only other hosts can move things on.
    fn work(&mut self, sent: &mut VecDeque<SealedEnvelope>) {
        loop {
            let GatewayOutput { newcomers, notes, mut messages, envelopes } =
                self.gateway.take_output();
            sent.extend(envelopes);
            for newcomer in newcomers {
                if let Some(note) = newcomer.enrolment() {
                    self.record(note);
                }
                let member = self.setup.newcomer(newcomer);
                self.members.insert(member.address(), member);
            }
            for note in notes {
                self.record(note);
            }
            if self.is_too_busy_for_rounds {
                self.backlog.extend(messages.extract_if(.., |(from, to, _)| {
                    matches!((from, to), (Address::Tenant(_), Address::Tenant(_)))
                }));
            } else {
                messages.append(&mut self.backlog);
            }
            self.deliveries += messages.len();
            if messages.is_empty() {
                return;
            }
            for (from, to, mut message) in messages {
                if !self.members.contains_key(&from) && has_first_ballots(&message) {
                    self.foreign_ballots += 1;
                }
                (self.tamper)(&mut message);
                if let Some(member) = self.members.get_mut(&to) {
                    member.handle(from, message, &mut self.out);
                    self.flush(to);
                }
            }
        }
    }

    fn excerpt(&self) -> Excerpt {
        Excerpt::decode(&self.journal.source().into_excerpt(self.gateway.scope(&[]))).unwrap()
    }
}

fn has_first_ballots(message: &Message) -> bool {
    let sitting = match message {
        Message::Down { sitting, .. } | Message::Up { sitting, .. } => *sitting,
        Message::Certified(certificate) => certificate.sitting,
        Message::Reserve(reservation) => reservation.sitting,
        _ => return false,
    };
    sitting.0 == 1
}

pub(super) struct TestCluster {
    register: Register,
    /// `None` until a host has founded the senate.
    lease: Option<ClerkLease>,
    pub(super) running: BTreeMap<String, TestHost>,
    random: Random,
    /// The chance that an envelope is lost.
    pub(super) loss: f64,
    pub(super) envelopes_carried: u64,
}

impl TestCluster {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            register: Register::new(None, Arc::new(NamedKey(String::new()))),
            lease: None,
            running: BTreeMap::new(),
            random: Random::new(seed),
            loss: 0.0,
            envelopes_carried: 0,
        }
    }

    /// The hosts are named "1", "2" and so on.
    pub(super) fn in_parts(scenario: &Scenario, settings: &Settings, parts: usize) -> Self {
        let mut cluster = Self::new(0);
        for part in 1..=parts {
            cluster
                .join(&part.to_string(), scenario, settings, &HostRole::Part(part, parts))
                .unwrap();
        }
        cluster
    }

    pub(super) fn host(&mut self, name: &str) -> &mut TestHost {
        self.running.get_mut(name).unwrap()
    }

    fn append(&mut self, host: &str, bytes: &[u8]) {
        self.register.read(StoredEntry { number: self.register.entries + 1, host, bytes });
        for host in self.running.values_mut() {
            host.gateway.update_register(self.register.clone());
        }
    }

    /// The new process takes the place of any that has this name.
    pub(super) fn join(
        &mut self,
        name: &str,
        scenario: &Scenario,
        settings: &Settings,
        role: &HostRole,
    ) -> Result<(), String> {
        let signer = Signer {
            name: name.into(),
            nonce: self.register.entries,
            keys: Arc::new(NamedKey(name.into())),
            licence: None,
        };
        let applicant =
            Applicant::new(scenario, settings, role, true).map_err(|why| why.to_string())?;
        let entry = applicant.entry(&self.register, self.lease.is_none(), &signer)?;
        self.running.remove(name);
        self.append(name, &entry);
        let mut joined = JoinedHost::new(applicant, self.register.clone(), &signer, 1).unwrap();
        let lease = *self.lease.get_or_insert(ClerkLease::first(&self.register));
        joined.gateway.update_lease(lease);
        self.running.insert(name.into(), TestHost::new(joined, signer));
        Ok(())
    }

    /// The register learns of it, but the host's members get no chance to give anything up.
    pub(super) fn leave(&mut self, name: &str) {
        let host = self.running.remove(name).unwrap();
        let entry = host.signer.leave(&self.register).unwrap();
        self.append(name, &entry);
    }

    pub(super) fn has_clerk(&self) -> bool {
        let lease = self.lease.unwrap();
        self.running.keys().any(|name| lease.is_held_by(self.register.find(name).unwrap()))
    }

    pub(super) fn move_clerk_to(&mut self, name: &str) {
        let lease = self.lease.unwrap().taken_over_by(self.register.find(name).unwrap()).unwrap();
        self.lease = Some(lease);
        for host in self.running.values_mut() {
            host.gateway.update_lease(lease);
        }
    }

    pub(super) fn apply(&mut self, name: &str, change: &Change) -> Result<(), RunError> {
        let host = self.host(name);
        host.gateway.apply(host.registry.accept(change, false)?);
        Ok(())
    }

    /// Carries up to `most` envelopes, and loses the rest.
    pub(super) fn carry(&mut self, most: usize) {
        let mut sent = VecDeque::new();
        for host in self.running.values_mut() {
            host.work(&mut sent);
        }
        for _ in 0..most {
            let Some(envelope) = sent.pop_front() else { return };
            self.envelopes_carried += 1;
            let Some(host) = self.running.get_mut(&*envelope.to) else { continue };
            if !self.random.chance(self.loss) {
                host.gateway.receive(&envelope.bytes);
                host.work(&mut sent);
            }
        }
    }

    pub(super) fn carry_all(&mut self) {
        self.carry(usize::MAX);
    }

    pub(super) fn tick(&mut self, ticks: usize) {
        for _ in 0..ticks {
            for host in self.running.values_mut() {
                host.tick();
            }
            self.carry_all();
        }
    }

    /// What `senate status` would show, if every running host has settled.
    pub(super) fn outcome(&self) -> Option<Outcome> {
        let clerk = self.running.values().find_map(|host| host.gateway.progress().clerk)?;
        if clerk.settlement.is_none() || clerk.hosts_in_touch.len() != self.running.len() {
            return None;
        }
        for (name, host) in &self.running {
            let is_in_touch = clerk.hosts_in_touch.contains(&self.register.find(name).unwrap().id);
            if !is_in_touch || host.gateway.progress().settlement != clerk.settlement {
                return None;
            }
        }
        let excerpts = self.running.iter().map(|(name, host)| (&**name, host.excerpt())).collect();
        Some(Excerpt::join(excerpts, true).unwrap())
    }

    pub(super) fn settle(&mut self) -> Option<Outcome> {
        self.carry_all();
        for _ in 0..MOST_TICKS {
            if let Some(outcome) = self.outcome() {
                return Some(outcome);
            }
            self.tick(1);
        }
        None
    }
}
