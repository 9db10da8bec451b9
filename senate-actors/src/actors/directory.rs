//! From protocol addresses to mailboxes.

use std::{collections::BTreeMap, ops::Range, sync::OnceLock};

use actix::Addr;
use parking_lot::RwLock;
use senate_core::{
    NodeId,
    internal::{Address, Clerk, Machine, Node, Orchestrator, Place, TenantId},
};

use super::{
    host::{Host, Letter},
    sorter::Route,
};

/// Founders are read without a lock. Each is set once, by the thread that starts it.
struct Section<M: Machine + Unpin + 'static> {
    founders: Box<[OnceLock<Addr<Host<M>>>]>,
    latecomers: RwLock<BTreeMap<usize, Addr<Host<M>>>>,
}

impl<M: Machine + Unpin + 'static> Section<M> {
    fn new(founders: usize) -> Self {
        Self {
            founders: (0..founders).map(|_| OnceLock::new()).collect(),
            latecomers: RwLock::default(),
        }
    }

    #[inline]
    fn with(&self, index: usize, act: impl FnOnce(&Addr<Host<M>>)) {
        match self.founders.get(index) {
            Some(founder) => act(founder.wait()),
            None => self
                .latecomers
                .read()
                .get(&index)
                .into_iter()
                .zip([act])
                .for_each(|(actor, act)| act(actor)),
        }
    }

    fn send_to_all(&self, letter: impl Fn() -> Letter) {
        self.founders.iter().for_each(|founder| founder.wait().do_send(letter()));
        self.latecomers.read().values().for_each(|actor| actor.do_send(letter()));
    }
}

pub(super) struct Directory {
    clerk: OnceLock<Addr<Host<Clerk>>>,
    /// Founders are listed in the order in which rounds reach them.
    tenants: Section<Orchestrator>,
    places: Vec<Place>,
    nodes: Section<Node>,
    /// Each thread has a run of this many founding nodes.
    nodes_per_lane: usize,
}

impl Directory {
    pub(super) fn new(places: Vec<Place>, nodes: usize, lanes: usize) -> Self {
        Self {
            nodes_per_lane: nodes.div_ceil(lanes),
            clerk: OnceLock::new(),
            tenants: Section::new(places.len()),
            places,
            nodes: Section::new(nodes),
        }
    }

    #[inline]
    fn slot(&self, id: TenantId) -> usize {
        self.places.get(id.index()).map_or(id.index(), |place| place.position as usize)
    }

    pub(super) fn nodes_on(&self, lane: usize) -> Range<usize> {
        lane * self.nodes_per_lane..self.nodes.founders.len().min((lane + 1) * self.nodes_per_lane)
    }

    /// How a lockstep letter travels from the thread `lane`.
    #[inline]
    pub(super) fn route(&self, from: Address, to: Address, lane: usize) -> Route {
        let home = match to {
            Address::Clerk => Some(0),
            Address::Node(id) if id.index() >= self.nodes.founders.len() => None,
            Address::Node(id) => Some(id.index() / self.nodes_per_lane),
            // Other threads wait for a round, so only its letters for a whole branch here may wait.
            Address::Tenant(id) => self.places.get(id.index()).and_then(|place| {
                let (home, of_round) = (place.thread.into(), matches!(from, Address::Tenant(_)));
                (!of_round || (place.has_whole_branch && home == lane)).then_some(home)
            }),
        };
        home.map_or(Route::Express, Route::Via)
    }

    pub(super) fn found_clerk(&self, actor: Addr<Host<Clerk>>) {
        self.clerk.get_or_init(|| actor);
    }

    pub(super) fn found_tenant(&self, id: TenantId, actor: Addr<Host<Orchestrator>>) {
        self.tenants.founders[self.slot(id)].get_or_init(|| actor);
    }

    pub(super) fn found_node(&self, id: NodeId, actor: Addr<Host<Node>>) {
        self.nodes.founders[id.index()].get_or_init(|| actor);
    }

    pub(super) fn add_tenant(&self, id: TenantId, actor: Addr<Host<Orchestrator>>) {
        self.tenants.latecomers.write().insert(id.index(), actor);
    }

    pub(super) fn add_node(&self, id: NodeId, actor: Addr<Host<Node>>) {
        self.nodes.latecomers.write().insert(id.index(), actor);
    }

    pub(super) fn remove_tenant(&self, id: TenantId) {
        self.tenants.latecomers.write().remove(&id.index());
    }

    pub(super) fn clerk(&self) -> &Addr<Host<Clerk>> {
        self.clerk.wait()
    }

    pub(super) fn with_tenant(&self, id: TenantId, act: impl FnOnce(&Addr<Host<Orchestrator>>)) {
        self.tenants.with(self.slot(id), act);
    }

    /// Mailboxes have no bound; the protocol limits what is in them.
    #[inline]
    pub(super) fn send(&self, to: Address, letter: Letter) {
        match to {
            Address::Clerk => self.clerk().do_send(letter),
            Address::Node(id) => self.nodes.with(id.index(), |actor| actor.do_send(letter)),
            Address::Tenant(id) => self.tenants.with(self.slot(id), |actor| actor.do_send(letter)),
        }
    }

    pub(super) fn send_to_all(&self, letter: impl Fn() -> Letter) {
        self.tenants.send_to_all(&letter);
        self.nodes.send_to_all(&letter);
        self.clerk().do_send(letter());
    }
}
