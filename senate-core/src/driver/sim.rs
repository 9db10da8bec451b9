//! A whole senate on one thread, in virtual time. One seed replays a run exactly.

use std::{collections::VecDeque, convert::Infallible};

use smallvec::SmallVec;

use super::{
    Crashable, Framer, Network, Packet, Runtime, Setup, clocks::Clocks, direct, meter::Meter,
};
use crate::{
    model::{IdMap, Random, TenantId, Terms, decode_exactly, encode, mix},
    outcome::Journal,
    protocol::{
        Clerk, Member, Node, Orchestrator,
        message::{Address, Control, Counter, Counts, Message, Note, Outbox},
    },
    scenario::{Dispatch, NewRole, Newcomer},
};

/// Whoever watches a simulation from outside.
pub trait Observer {
    fn record(&mut self, note: Note, counts: &Counts);

    /// Whether anyone listens for events.
    fn is_observed(&self) -> bool;

    /// See [`Journal::present`].
    fn present(&self) -> Vec<(TenantId, Terms)>;

    /// Tells whose code runs next.
    fn enter(&mut self, address: Address) {
        let _ = address;
    }

    /// Whether the run has been given up.
    fn is_stopping(&self) -> bool {
        false
    }
}

impl Observer for Journal {
    fn record(&mut self, note: Note, counts: &Counts) {
        Journal::record(self, note, || (counts.clone(), 0.0));
    }

    fn is_observed(&self) -> bool {
        Journal::is_observed(self)
    }

    fn present(&self) -> Vec<(TenantId, Terms)> {
        Journal::present(self)
    }
}

pub struct Sim<O> {
    pub observer: O,
    setup: Setup,
    pub(crate) clerk: Clerk,
    /// Clerks that have been replaced, and do not know it. The user does not hear them.
    pub(crate) old_clerks: Vec<Clerk>,
    /// For isolated members. Others all tick together.
    clocks: Option<Clocks>,
    pub(crate) tenants: IdMap<Crashable<Orchestrator>>,
    pub(crate) nodes: Vec<Crashable<Node>>,
    pub(crate) network: Network,
    pub(crate) framer: Framer,
    pub(crate) ready: VecDeque<(Address, Packet)>,
    pub(crate) out: Outbox,
    meter: Meter,
    order: Random,
    direct: bool,
    /// Whether the clerk has settled or stalled.
    resting: bool,
}

impl<O: Observer> Sim<O> {
    pub fn new(setup: &Setup, observer: O) -> Self {
        let (scenario, settings) = (&setup.scenario, &setup.settings);
        let secret = || Ok::<_, Infallible>(*blake3::hash(&settings.seed.to_le_bytes()).as_bytes());
        let Ok(framer) = setup.framer(secret);
        let mut sim = Self {
            out: Outbox {
                lossy: setup.is_faulty(),
                observed: observer.is_observed(),
                ..Outbox::default()
            },
            observer,
            setup: setup.clone(),
            clerk: setup.clerk(),
            old_clerks: Vec::new(),
            clocks: settings.isolated.then(|| Clocks::new(settings.seed)),
            tenants: (0..scenario.tenants.len())
                .map(|id| setup.orchestrator(TenantId::new(id)))
                .collect(),
            nodes: scenario
                .catalog
                .rows()
                .map(|id| setup.node(id, scenario.catalog.clone()))
                .collect(),
            network: setup.network(),
            framer,
            ready: VecDeque::new(),
            meter: Meter::new(if settings.runtime == Runtime::Direct {
                0
            } else {
                scenario.tenants.len()
            }),
            order: Random::new(mix(settings.seed, 0)),
            direct: settings.runtime == Runtime::Direct,
            resting: false,
        };
        if let (Some(members), Some(clocks)) =
            (settings.isolated.then(|| sim.members()), &mut sim.clocks)
        {
            members.into_iter().for_each(|member| clocks.start(member, &sim.network));
        }
        sim.tell(Address::Clerk, Control::Start);
        sim
    }

    pub fn apply(&mut self, mut dispatch: Dispatch) {
        self.out.observed = self.observer.is_observed();
        for newcomer in dispatch.newcomers.drain(..) {
            self.out.notes.extend(newcomer.enrolment());
            let Newcomer { catalog, epoch, role } = newcomer;
            let member = match role {
                NewRole::Node(id) => {
                    self.nodes.push(self.setup.node(id, catalog));
                    Address::Node(id)
                }
                NewRole::Tenant { id, name, plan, .. } => {
                    self.meter.admit(id);
                    self.tenants.insert(id, self.setup.latecomer(id, name, plan, catalog, epoch));
                    Address::Tenant(id)
                }
            };
            self.clocks.iter_mut().for_each(|clocks| clocks.start(member, &self.network));
        }
        dispatch.complete(|| self.observer.present());
        self.out.lossy |= dispatch.is_fault;
        dispatch.rewiring.take().into_iter().for_each(|rewiring| self.network.rewire(rewiring));
        dispatch.into_messages().for_each(|(to, message)| self.tell(to, message));
    }

    /// Delivers a message of the user's at once.
    pub fn tell(&mut self, to: Address, message: impl Into<Message>) {
        let mut message = message.into();
        if self.clocks.is_some() && to == Address::Clerk {
            let mut bytes = Vec::new();
            encode(&message, &mut bytes);
            message = decode_exactly(&bytes).expect("all that the clerk is told can be sent");
        }
        self.deliver(to, Packet::Plain(Address::User, message));
    }

    /// Lets the clerk work on beside the one that is about to take its place.
    pub(crate) fn spare_clerk(&mut self) {
        self.old_clerks.push(std::mem::replace(&mut self.clerk, self.setup.clerk()));
    }

    /// Has an old clerk act, and says whether it sent anything.
    pub(crate) fn with_old_clerk(&mut self, at: usize, packet: Option<Packet>) -> bool {
        match packet {
            Some(packet) => self.framer.deliver(packet, &mut self.old_clerks[at], &mut self.out),
            None => self.old_clerks[at].tick(&mut self.out),
        }
        let has_sent = !self.out.messages.is_empty();
        self.out.notes.clear();
        self.flush(Address::Clerk);
        has_sent
    }

    /// Whether the senate has settled, or the clerk has given up.
    pub fn is_resting(&self) -> bool {
        self.resting
    }

    /// Delivers one message or lets time pass. False if nothing can happen any more.
    pub fn step(&mut self) -> bool {
        if let Some((to, packet)) = self.next_packet() {
            self.deliver(to, packet);
        } else if self.out.lossy {
            self.pass_time();
        } else if !self.network.is_empty() {
            self.ready.extend(self.network.advance_up_to(u64::MAX).into_iter().flatten());
        } else {
            return false;
        }
        true
    }

    pub(crate) fn next_packet(&mut self) -> Option<(Address, Packet)> {
        if self.direct {
            self.ready.pop_front()
        } else {
            self.ready.swap_remove_back(self.order.below(self.ready.len()))
        }
    }

    pub(crate) fn deliver(&mut self, to: Address, packet: Packet) {
        self.observer.enter(to);
        match (to, packet) {
            (_, Packet::Plain(_, Message::Open(opening))) if self.direct => {
                return direct::sit(self, &opening);
            }
            (Address::Clerk, packet) => self.framer.deliver(packet, &mut self.clerk, &mut self.out),
            (Address::Node(id), packet) => {
                self.framer.deliver(packet, &mut self.nodes[id.index()], &mut self.out)
            }
            (Address::Tenant(id), packet) => match self.tenants.get_mut(id) {
                Some(orchestrator) => self.framer.deliver(packet, orchestrator, &mut self.out),
                None => return,
            },
            (Address::User, _) => return,
        }
        self.flush(to);
    }

    fn members(&self) -> Vec<Address> {
        let tenants = self.tenants.iter().map(|(id, _)| Address::Tenant(id));
        tenants.chain(self.nodes.iter().map(Member::address)).chain([Address::Clerk]).collect()
    }

    /// Moves on to the next packets or ticks, and gives those who ticked.
    pub(crate) fn pass_time(&mut self) -> SmallVec<[Address; 1]> {
        let ticking = if let Some(clocks) = &mut self.clocks {
            let due = self.network.advance_up_to(clocks.next_due().unwrap_or(u64::MAX));
            let ticking = due.is_none().then(|| clocks.tick()).flatten();
            self.ready.extend(due.into_iter().flatten());
            ticking.into_iter().collect()
        } else {
            let (due, is_tick) = self.network.advance();
            self.ready.extend(due);
            if is_tick { self.members().into() } else { SmallVec::new() }
        };
        for &member in &ticking {
            self.observer.enter(member);
            match member {
                Address::Tenant(id) => {
                    self.tenants.get_mut(id).into_iter().for_each(|it| it.tick(&mut self.out))
                }
                Address::Node(id) => self.nodes[id.index()].tick(&mut self.out),
                Address::Clerk | Address::User => self.clerk.tick(&mut self.out),
            }
            self.flush(member);
        }
        ticking
    }

    /// Carries out what `from` has just put in the outbox.
    pub(crate) fn flush(&mut self, from: Address) {
        let Outbox { messages, notes, counts, lossy, .. } = &mut self.out;
        for (to, message) in messages.drain(..) {
            if self.direct {
                self.ready.push_back((to, Packet::Plain(from, message)));
                continue;
            }
            let bytes_before = counts.get(Counter::Bytes);
            let packet = self.framer.pack(from, to, message, counts);
            let Ok(packet) = packet.map_err(|why| notes.push(Note::Failed(why))) else { continue };
            if from != to {
                self.meter.count(from, to, counts.get(Counter::Bytes) - bytes_before);
            }
            let mut deliver = |packet| self.ready.push_back((to, packet));
            if *lossy || self.network.takes_time() {
                self.network.carry(from, to, packet, counts, deliver)
            } else {
                deliver(packet)
            }
        }
        let mut crashed = None;
        for note in notes.drain(..) {
            if matches!(note, Note::Settled { .. }) && !self.direct {
                self.observer.record(
                    Note::Simulated(self.network.now() as f64 / 1e9, self.meter.most),
                    counts,
                );
            }
            match note {
                Note::Settled { .. } | Note::Stalled(_) => self.resting = true,
                Note::Unsettled { .. } => self.resting = false,
                // So that a wait for a settled senate ends after the crash is noticed, and not before.
                Note::Crashed(id) if self.clocks.is_none() => crashed = Some(id),
                Note::Left(id, _) => {
                    self.tenants.remove(id);
                    self.network.forget(id);
                    self.meter.forget(id);
                    self.clocks.iter_mut().for_each(|clocks| clocks.stop(Address::Tenant(id)));
                }
                _ => {}
            }
            self.observer.record(note, counts);
        }
        if let Some(id) = crashed {
            self.tell(Address::Clerk, Control::Check(id));
        }
    }
}
