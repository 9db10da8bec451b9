//! A whole senate on one thread, in virtual time. One seed replays a run exactly.

use std::{collections::VecDeque, convert::Infallible};

use super::{Action, Courier, Founding, Network, Parcel, Rewiring, Runtime, direct};
use crate::{
    model::{IdMap, NodeId, Random, TenantId, mix},
    outcome::Journal,
    protocol::{Address, Clerk, Counts, Machine, Message, Node, Note, Orchestrator, Outbox},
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
    pub(crate) clerk: Clerk,
    pub(crate) tenants: IdMap<Orchestrator>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) network: Network,
    pub(crate) courier: Courier,
    pub(crate) ready: VecDeque<(Address, Parcel)>,
    pub(crate) out: Outbox,
    order: Random,
    direct: bool,
    /// Whether the clerk has settled or stalled.
    resting: bool,
}

impl<O: Observer> Sim<O> {
    pub fn new(founding: &Founding, observer: O) -> Self {
        let (scenario, settings) = (&founding.scenario, &founding.settings);
        let secret = || Ok::<_, Infallible>(*blake3::hash(&settings.seed.to_le_bytes()).as_bytes());
        let Ok(courier) = founding.courier(secret);
        let mut sim = Self {
            out: Outbox {
                lossy: founding.is_faulty(),
                observed: observer.is_observed(),
                ..Outbox::default()
            },
            observer,
            clerk: founding.clerk(),
            tenants: (0..scenario.tenants.len())
                .map(|id| founding.orchestrator(TenantId::new(id)))
                .collect(),
            nodes: scenario.catalog.nodes().map(|id| founding.node(id)).collect(),
            network: founding.network(),
            courier,
            ready: VecDeque::new(),
            order: Random::new(mix(settings.seed, 0)),
            direct: settings.runtime == Runtime::Direct,
            resting: false,
        };
        sim.clerk.proceed(&mut sim.out);
        sim.flush(Address::Clerk);
        sim
    }

    pub fn apply(&mut self, action: Action) {
        self.out.observed = self.observer.is_observed();
        match action {
            Action::Note(note) => self.out.notes.push(*note),
            Action::Spawn(orchestrator) => self.tenants.insert(orchestrator.id(), *orchestrator),
            Action::SpawnNode(node) => self.nodes.push(*node),
            Action::Revise(id, revision) => {
                self.tenants.get_mut(id).into_iter().zip([revision]).for_each(|(o, r)| o.revise(r))
            }
            Action::Fuse(id, fuse) => {
                self.out.lossy = true;
                self.tenants
                    .get_mut(id)
                    .into_iter()
                    .for_each(|orchestrator| orchestrator.set_fuse(fuse));
            }
            Action::Command(command, rewiring) => {
                if let Some(rewiring) = rewiring {
                    self.out.lossy |= matches!(rewiring, Rewiring::Cut(_));
                    self.network.rewire(rewiring);
                }
                self.clerk.command(command, &mut self.out);
            }
        }
        self.flush(Address::Clerk);
    }

    /// Whether the senate has settled, or the clerk has given up.
    pub fn is_resting(&self) -> bool {
        self.resting
    }

    pub fn waiting_for(&self) -> Vec<Address> {
        self.clerk.waiting_for()
    }

    /// Delivers one message or lets time pass. False if nothing can happen any more.
    pub fn step(&mut self) -> bool {
        if let Some((to, parcel)) = self.next_parcel() {
            self.deliver(to, parcel);
        } else if self.out.lossy {
            self.pass_time();
        } else {
            return false;
        }
        true
    }

    pub(crate) fn next_parcel(&mut self) -> Option<(Address, Parcel)> {
        if self.direct {
            self.ready.pop_front()
        } else {
            self.ready.swap_remove_back(self.order.below(self.ready.len()))
        }
    }

    pub(crate) fn deliver(&mut self, to: Address, parcel: Parcel) {
        self.observer.enter(to);
        match (to, parcel) {
            (_, Parcel::Plain(_, Message::Open(opening))) if self.direct => {
                return direct::sit(self, &opening);
            }
            (Address::Clerk, parcel) => {
                self.courier.deliver(parcel, &mut self.clerk, &mut self.out)
            }
            (Address::Node(id), parcel) => {
                self.courier.deliver(parcel, &mut self.nodes[id.index()], &mut self.out)
            }
            (Address::Tenant(id), parcel) => match self.tenants.get_mut(id) {
                Some(orchestrator) => self.courier.deliver(parcel, orchestrator, &mut self.out),
                None => return,
            },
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
                self.ready.push_back((to, Parcel::Plain(from, message)));
                continue;
            }
            let parcel = self.courier.pack(from, to, message, counts);
            let mut deliver = |parcel| self.ready.push_back((to, parcel));
            if *lossy {
                self.network.carry(from, to, parcel, counts, deliver)
            } else {
                deliver(parcel)
            }
        }
        let mut crashed = None;
        for note in notes.drain(..) {
            match note {
                Note::Settled { .. } | Note::Stalled(_) => self.resting = true,
                Note::Unsettled => self.resting = false,
                Note::Crashed(id) => crashed = Some(id),
                Note::Left(id) => {
                    self.tenants.remove(id);
                    self.network.forget(id);
                }
                _ => {}
            }
            self.observer.record(note, counts);
        }
        if let Some(id) = crashed {
            self.clerk.check(id);
            self.clerk.proceed(&mut self.out);
            self.flush(Address::Clerk);
        }
    }
}
