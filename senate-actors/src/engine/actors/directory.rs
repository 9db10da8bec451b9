//! From protocol addresses to mailboxes.

use std::{collections::BTreeMap, ops::Range, sync::OnceLock};

use actix::Addr;
use parking_lot::RwLock;
use senate_core::internal::{Address, Place};

use super::{
    actor::{Envelope, Leave, MemberActor},
    send_queue::Route,
};

pub(super) struct Directory {
    /// The clerk, the nodes, and then the orchestrators in the order in which rounds reach them. Each
    /// is set once, by the thread that starts it, and read without a lock.
    founders: Box<[OnceLock<Addr<MemberActor>>]>,
    latecomers: RwLock<BTreeMap<Address, Addr<MemberActor>>>,
    places: Vec<Place>,
    nodes: usize,
    /// Each thread has a run of this many founders' nodes.
    nodes_per_thread: usize,
}

impl Directory {
    pub(super) fn new(places: Vec<Place>, nodes: usize, threads: usize) -> Self {
        Self {
            founders: (0..1 + nodes + places.len()).map(|_| OnceLock::new()).collect(),
            latecomers: RwLock::default(),
            places,
            nodes,
            nodes_per_thread: nodes.div_ceil(threads),
        }
    }

    #[inline]
    fn founder(&self, address: Address) -> Option<&OnceLock<Addr<MemberActor>>> {
        self.founders.get(match address {
            Address::Clerk => 0,
            Address::Node(id) if id.index() < self.nodes => 1 + id.index(),
            Address::Tenant(id) => 1 + self.nodes + self.places.get(id.index())?.position as usize,
            _ => return None,
        })
    }

    pub(super) fn nodes_on(&self, thread: usize) -> Range<usize> {
        thread * self.nodes_per_thread..self.nodes.min((thread + 1) * self.nodes_per_thread)
    }

    /// How a lockstep envelope travels from the thread `thread`.
    #[inline]
    pub(super) fn route(&self, from: Address, to: Address, thread: usize) -> Route {
        let home = match to {
            Address::Clerk | Address::User => Some(0),
            Address::Node(id) if id.index() >= self.nodes => None,
            Address::Node(id) => Some(id.index() / self.nodes_per_thread),
            // Other threads wait for a round, so only its envelopes for a whole branch here may wait.
            Address::Tenant(id) => self.places.get(id.index()).and_then(|place| {
                let (home, of_round) = (place.thread.into(), matches!(from, Address::Tenant(_)));
                (!of_round || (place.has_whole_branch && home == thread)).then_some(home)
            }),
        };
        home.map_or(Route::Express, Route::Via)
    }

    pub(super) fn add(&self, address: Address, actor: Addr<MemberActor>) {
        match self.founder(address) {
            Some(founder) => drop(founder.set(actor)),
            None => drop(self.latecomers.write().insert(address, actor)),
        }
    }

    /// Lets go of a member that has left.
    pub(super) fn remove(&self, address: Address) {
        match self.founder(address) {
            Some(founder) => founder.wait().do_send(Leave),
            None => drop(self.latecomers.write().remove(&address)),
        }
    }

    /// Mailboxes have no bound; the protocol limits what is in them.
    #[inline]
    pub(super) fn send(&self, to: Address, envelope: Envelope) {
        if let Some(founder) = self.founder(to) {
            founder.wait().do_send(envelope);
        } else if let Some(actor) = self.latecomers.read().get(&to) {
            actor.do_send(envelope);
        }
    }

    pub(super) fn send_to_all(&self, envelope: impl Fn() -> Envelope) {
        self.latecomers.read().values().for_each(|actor| actor.do_send(envelope()));
        self.founders.iter().rev().for_each(|founder| founder.wait().do_send(envelope()));
    }
}
