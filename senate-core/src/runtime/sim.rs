//! A whole senate on one thread, in virtual time. One seed replays a run exactly.

use std::{collections::VecDeque, convert::Infallible};

use super::{Framer, Network, Packet, Runtime, Setup, direct};
use crate::{
    member::{Clerk, Member, Node, Orchestrator},
    message::{Address, Control, Counts, Message, Note, Outbox},
    model::{IdMap, NodeId, Random, TenantId, mix},
    outcome::Journal,
    scenario::{Dispatch, NewRole},
};

/// Whoever watches a simulation from outside.
pub trait Observer {
    fn record(&mut self, note: Note, counts: &Counts);

    /// Whether anyone listens for events.
    fn is_observed(&self) -> bool;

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
}

pub struct Sim<O> {
    pub observer: O,
    setup: Setup,
    pub(crate) clerk: Clerk,
    pub(crate) tenants: IdMap<Orchestrator>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) network: Network,
    pub(crate) framer: Framer,
    pub(crate) ready: VecDeque<(Address, Packet)>,
    pub(crate) out: Outbox,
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
            order: Random::new(mix(settings.seed, 0)),
            direct: settings.runtime == Runtime::Direct,
            resting: false,
        };
        sim.tell(Address::Clerk, Control::Start);
        sim
    }

    pub fn apply(&mut self, mut dispatch: Dispatch) {
        self.out.observed = self.observer.is_observed();
        for newcomer in dispatch.newcomers.drain(..) {
            self.out.notes.extend(newcomer.enrolment());
            match newcomer.role {
                NewRole::Node(id) => self.nodes.push(self.setup.node(id, newcomer.catalog)),
                NewRole::Tenant { id, name, plan, .. } => {
                    self.tenants.insert(id, self.setup.latecomer(id, name, plan, newcomer.catalog));
                }
            }
        }
        self.out.lossy |= dispatch.is_fault;
        dispatch.rewiring.take().into_iter().for_each(|rewiring| self.network.rewire(rewiring));
        dispatch.into_messages().for_each(|(to, message)| self.tell(to, message));
    }

    /// Delivers a message of the user's at once.
    pub fn tell(&mut self, to: Address, message: impl Into<Message>) {
        self.deliver(to, Packet::Plain(Address::User, message.into()));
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

    /// True if that was a tick.
    pub(crate) fn pass_time(&mut self) -> bool {
        let (due, tick) = self.network.advance();
        self.ready.extend(due);
        if !tick {
            return false;
        }
        for id in self.tenants.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            self.tenants
                .get_mut(id)
                .into_iter()
                .for_each(|orchestrator| orchestrator.tick(&mut self.out));
            self.flush(Address::Tenant(id));
        }
        for id in (0..self.nodes.len()).map(NodeId::new) {
            self.observer.enter(Address::Node(id));
            self.nodes[id.index()].tick(&mut self.out);
            self.flush(Address::Node(id));
        }
        self.clerk.tick(&mut self.out);
        self.flush(Address::Clerk);
        true
    }

    /// Carries out what `from` has just put in the outbox.
    pub(crate) fn flush(&mut self, from: Address) {
        let Outbox { messages, notes, counts, lossy, .. } = &mut self.out;
        for (to, message) in messages.drain(..) {
            if self.direct {
                self.ready.push_back((to, Packet::Plain(from, message)));
                continue;
            }
            let packet = self.framer.pack(from, to, message, counts);
            let mut deliver = |packet| self.ready.push_back((to, packet));
            if *lossy {
                self.network.carry(from, to, packet, counts, deliver)
            } else {
                deliver(packet)
            }
        }
        let mut crashed = None;
        for note in notes.drain(..) {
            match note {
                Note::Settled { .. } | Note::Stalled(_) => self.resting = true,
                Note::Unsettled { .. } => self.resting = false,
                Note::Crashed(id) => crashed = Some(id),
                Note::Left(id, _) => {
                    self.tenants.remove(id);
                    self.network.forget(id);
                }
                _ => {}
            }
            self.observer.record(note, counts);
        }
        if let Some(id) = crashed {
            self.tell(Address::Clerk, Control::Crashed(id));
        }
    }
}
