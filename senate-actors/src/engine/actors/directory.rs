//! From protocol addresses to mailboxes.

use std::{collections::BTreeMap, sync::OnceLock};

use actix::Addr;
use parking_lot::RwLock;
use senate_core::{
    NodeId,
    internal::{Address, Place, TenantId},
};

use super::{
    actor::{Envelope, Leave, MemberActor},
    send_queue::Route,
};

pub(super) struct Directory {
    /// The clerk, the nodes, and then the orchestrators in the order in which rounds reach them. Each
    /// is set once, by the thread that starts it, and read without a lock. One in another process is `None`.
    founders: Box<[OnceLock<Option<Addr<MemberActor>>>]>,
    latecomers: RwLock<BTreeMap<Address, Addr<MemberActor>>>,
    /// From the tenant with the id `first` on.
    places: Vec<Place>,
    first: usize,
    nodes: usize,
    /// Each thread has a run of this many founders' nodes.
    nodes_per_thread: usize,
}

impl Directory {
    pub(super) fn new(places: Vec<Place>, first: usize, nodes: usize, threads: usize) -> Self {
        Self {
            founders: (0..1 + nodes + places.len()).map(|_| OnceLock::new()).collect(),
            latecomers: RwLock::default(),
            places,
            first,
            nodes,
            nodes_per_thread: nodes.div_ceil(threads),
        }
    }

    #[inline]
    fn founder(&self, address: Address) -> Option<&OnceLock<Option<Addr<MemberActor>>>> {
        self.founders.get(match address {
            Address::Clerk => 0,
            Address::Node(id) if id.index() < self.nodes => 1 + id.index(),
            Address::Tenant(id) => 1 + self.nodes + self.place(id)?.position as usize,
            _ => return None,
        })
    }

    #[inline]
    fn place(&self, id: TenantId) -> Option<&Place> {
        self.places.get(id.index().wrapping_sub(self.first))
    }

    /// Those that the thread has yet to start.
    pub(super) fn nodes_and_clerk_on(&self, thread: usize) -> impl Iterator<Item = Address> {
        let nodes =
            thread * self.nodes_per_thread..self.nodes.min((thread + 1) * self.nodes_per_thread);
        let all = nodes
            .map(|id| Address::Node(NodeId::new(id)))
            .chain((thread == 0).then_some(Address::Clerk));
        all.filter(|&address| self.has(address))
    }

    pub(super) fn leave_out(&self, founder: Address) {
        self.founder(founder).into_iter().for_each(|slot| drop(slot.set(None)));
    }

    /// Whether the member runs in this process.
    #[inline]
    pub(super) fn has(&self, address: Address) -> bool {
        match self.founder(address) {
            Some(founder) => !matches!(founder.get(), Some(None)),
            None => self.latecomers.read().contains_key(&address),
        }
    }

    /// How a lockstep envelope travels from the thread `thread`.
    #[inline]
    pub(super) fn route(&self, from: Address, to: Address, thread: usize) -> Route {
        let home = match to {
            Address::Clerk | Address::User => Some(0),
            Address::Node(id) if id.index() >= self.nodes => None,
            Address::Node(id) => Some(id.index() / self.nodes_per_thread),
            // Other threads wait for a round, so only its envelopes for a whole branch here may wait.
            Address::Tenant(id) => self.place(id).and_then(|place| {
                let (home, of_round) = (place.thread.into(), matches!(from, Address::Tenant(_)));
                (!of_round || (place.has_whole_branch && home == thread)).then_some(home)
            }),
        };
        home.map_or(Route::Express, Route::Via)
    }

    pub(super) fn add(&self, address: Address, actor: Addr<MemberActor>) {
        match self.founder(address) {
            Some(founder) => drop(founder.set(Some(actor))),
            None => drop(self.latecomers.write().insert(address, actor)),
        }
    }

    /// Lets go of a member that has left.
    pub(super) fn remove(&self, address: Address) {
        match self.founder(address) {
            Some(founder) => founder.wait().iter().for_each(|actor| actor.do_send(Leave)),
            None => drop(self.latecomers.write().remove(&address)),
        }
    }

    /// Mailboxes have no bound; the protocol limits what is in them.
    #[inline]
    pub(super) fn send(&self, to: Address, envelope: Envelope) {
        if let Some(founder) = self.founder(to) {
            let Some(actor) = founder.wait() else { return };
            actor.do_send(envelope);
        } else if let Some(actor) = self.latecomers.read().get(&to) {
            actor.do_send(envelope);
        }
    }

    pub(super) fn send_to_all(&self, envelope: impl Fn() -> Envelope) {
        self.latecomers.read().values().for_each(|actor| actor.do_send(envelope()));
        self.founders
            .iter()
            .rev()
            .flat_map(OnceLock::wait)
            .for_each(|actor| actor.do_send(envelope()));
    }
}
