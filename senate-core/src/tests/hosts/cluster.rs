//! Hosts in one thread, with a list in place of the server.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use crate::{
    driver::{RunError, Settings, Setup},
    host::{Applicant, Effects, Gateway, Holder, Keys, Opened, Register, Role, Signer},
    model::{NodeId, Random, TenantId},
    outcome::{Excerpt, Journal, Outcome},
    protocol::{
        Member,
        message::{Address, Counts, Message, Note, Outbox},
    },
    scenario::{Change, Registry, Scenario},
};

/// Anyone could make its signatures, but the tests' hosts make only their own.
pub(super) struct NamedKey(pub(super) String);

impl Keys for NamedKey {
    fn public(&self) -> String {
        self.0.clone()
    }

    fn sign(&self, bytes: &[u8]) -> Vec<u8> {
        blake3::derive_key(&self.0, bytes).repeat(2)
    }

    fn verify(&self, public: &str, bytes: &[u8], signature: &[u8]) -> bool {
        Self(public.into()).sign(bytes) == signature
    }
}

pub(super) struct Process {
    pub(super) gateway: Gateway,
    pub(super) journal: Journal,
    pub(super) registry: Registry,
    signer: Signer,
    setup: Setup,
    members: BTreeMap<Address, Box<dyn Member>>,
    out: Outbox,
    /// Changes each message that its members get.
    pub(super) tamper: fn(&mut Message),
}

impl Process {
    fn record(&mut self, note: Note) {
        if let Note::Left(id, _) = note {
            self.members.remove(&Address::Tenant(id));
        }
        self.journal.record(note, || (Counts::default(), 0.0));
    }

    fn pass_on(&mut self, from: Address) {
        for note in std::mem::take(&mut self.out.notes) {
            if note.is_finding() { self.gateway.tell(note) } else { self.record(note) }
        }
        self.out.messages.drain(..).for_each(|(to, message)| self.gateway.send(from, to, message));
    }

    fn tick(&mut self) {
        for address in self.members.keys().copied().collect::<Vec<_>>() {
            self.members.get_mut(&address).unwrap().tick(&mut self.out);
            self.pass_on(address);
        }
        self.gateway.tick();
    }

    /// Until only other hosts can move things on.
    fn work(&mut self, sent: &mut VecDeque<(Arc<str>, Vec<u8>)>) {
        loop {
            let Effects { newcomers, notes, messages, envelopes } = self.gateway.take_effects();
            sent.extend(envelopes);
            for newcomer in newcomers {
                newcomer.enrolment().into_iter().for_each(|note| self.record(note));
                let member = self.setup.newcomer(newcomer);
                self.members.insert(member.address(), member);
            }
            notes.into_iter().for_each(|note| self.record(note));
            if messages.is_empty() {
                return;
            }
            for (from, to, mut message) in messages {
                (self.tamper)(&mut message);
                self.members
                    .get_mut(&to)
                    .into_iter()
                    .for_each(|it| it.handle(from, message.clone(), &mut self.out));
                self.pass_on(to);
            }
        }
    }
}

pub(super) struct Cluster {
    pub(super) register: Register,
    pub(super) running: BTreeMap<String, Process>,
    holder: Option<Holder>,
    pub(super) random: Random,
    pub(super) loss: f64,
    /// Envelopes so far.
    pub(super) carried: u64,
}

impl Cluster {
    pub(super) fn new(seed: u64) -> Self {
        let register = Register::new(None, Arc::new(NamedKey(String::new())));
        Self {
            register,
            running: BTreeMap::new(),
            holder: None,
            random: Random::new(seed),
            loss: 0.0,
            carried: 0,
        }
    }

    pub(super) fn in_parts(scenario: &Scenario, settings: &Settings, parts: usize) -> Self {
        let mut cluster = Self::new(0);
        (1..=parts).for_each(|part| {
            cluster.join(&part.to_string(), scenario, settings, &Role::Part(part, parts)).unwrap()
        });
        cluster
    }

    pub(super) fn host(&mut self, name: &str) -> &mut Process {
        self.running.get_mut(name).unwrap()
    }

    fn append(&mut self, name: &str, entry: &[u8]) {
        self.register.read((self.register.entries + 1, name, entry));
        self.running.values_mut().for_each(|process| process.gateway.read(self.register.clone()));
    }

    /// In place of any process of that name.
    pub(super) fn join(
        &mut self,
        name: &str,
        scenario: &Scenario,
        settings: &Settings,
        role: &Role,
    ) -> Result<(), String> {
        let signer = Signer {
            name: name.into(),
            nonce: self.register.entries,
            keys: Arc::new(NamedKey(name.into())),
            licence: None,
        };
        let applicant =
            Applicant::new(scenario, settings, role, true).map_err(|why| why.to_string())?;
        let entry = applicant.entry(&self.register, self.holder.is_none(), &signer)?;
        self.running.remove(name);
        self.append(name, &entry);
        let Opened { setup, journal, registry, mut gateway, rows, .. } =
            applicant.open(self.register.clone(), &signer, 1).unwrap();
        gateway.follow(*self.holder.get_or_insert(Holder::first(&self.register)));
        let nodes =
            (0..rows.len()).filter(|&row| rows[row]).map(|row| Address::Node(NodeId::new(row)));
        let founders = nodes.chain(setup.own.clone().map(|id| Address::Tenant(TenantId::new(id))));
        let members = founders.map(|address| (address, setup.founder(address))).collect();
        let out = Outbox { lossy: true, is_hosted: true, ..Outbox::default() };
        self.running.insert(
            name.into(),
            Process { gateway, journal, registry, signer, setup, members, out, tamper: |_| {} },
        );
        Ok(())
    }

    /// The register learns of it, but its members get no chance to give anything up.
    pub(super) fn leave(&mut self, name: &str) {
        let entry = self.running.remove(name).unwrap().signer.leave(&self.register).unwrap();
        self.append(name, &entry);
    }

    pub(super) fn has_clerk(&self) -> bool {
        self.running.keys().any(|name| self.holder.unwrap().is(self.register.find(name).unwrap()))
    }

    pub(super) fn move_clerk_to(&mut self, name: &str) {
        self.holder = self.holder.unwrap().next(self.register.find(name).unwrap());
        self.running.values_mut().for_each(|process| process.gateway.follow(self.holder.unwrap()));
    }

    pub(super) fn apply(&mut self, name: &str, change: &Change) -> Result<(), RunError> {
        let process = self.host(name);
        process.gateway.apply(process.registry.accept(change, false)?);
        Ok(())
    }

    /// Carries up to so many envelopes, and loses the rest.
    pub(super) fn carry(&mut self, most: usize) {
        let mut sent = VecDeque::new();
        self.running.values_mut().for_each(|process| process.work(&mut sent));
        for _ in 0..most {
            let Some((to, envelope)) = sent.pop_front() else { return };
            self.carried += 1;
            if let Some(process) =
                self.running.get_mut(&*to).filter(|_| !self.random.chance(self.loss))
            {
                process.gateway.receive(&envelope);
                process.work(&mut sent);
            }
        }
    }

    pub(super) fn tick(&mut self) {
        self.running.values_mut().for_each(Process::tick);
        self.carry(usize::MAX);
    }

    /// As `senate status` would show it, if every running host has settled.
    pub(super) fn outcome(&self) -> Option<Outcome> {
        let views: Vec<_> = self.running.values().map(|process| process.gateway.view()).collect();
        let (stamp, served) = views.iter().find_map(|view| view.desk.as_ref())?;
        let running = self.running.keys().map(|name| self.register.find(name).unwrap().id);
        let has_settled = stamp.is_some()
            && views.iter().all(|view| view.stamp == *stamp)
            && served.len() == self.running.len()
            && running.into_iter().all(|host| served.contains(&host));
        let excerpt = |process: &Process| {
            Excerpt::decode(&process.journal.source().into_excerpt(process.gateway.scope(&[])))
                .unwrap()
        };
        let excerpts =
            || self.running.iter().map(|(name, process)| (&**name, excerpt(process))).collect();
        has_settled.then(|| Excerpt::join(excerpts(), true).unwrap())
    }

    pub(super) fn settle(&mut self) -> Option<Outcome> {
        self.carry(usize::MAX);
        (0..600).find_map(|_| self.outcome().or_else(|| (self.tick(), None).1))
    }
}
