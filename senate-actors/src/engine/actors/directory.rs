//! From protocol addresses to mailboxes.

use std::{collections::BTreeMap, sync::OnceLock};

use actix::Addr;
use parking_lot::RwLock;
use senate_core::internal::{Address, Founders, Member, TenantId, ThreadPlace};

use super::{
    actor::{DropMember, Envelope, MemberActor},
    worker::UnstartedActor,
};

/// How an envelope gets to its mailbox.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lane {
    /// At once, from the sender's thread.
    Express,
    /// By way of the receiver's thread, so that no other thread touches the mailbox.
    Via(usize),
}

/// A founder's mailbox. It is set once, by the thread that starts the founder, and read without a lock.
/// That of a founder in another process is set to `None`.
type FounderSlot = OnceLock<Option<Addr<MemberActor>>>;

pub(super) struct Directory {
    /// The clerk, the nodes, and then the orchestrators in the order in which rounds reach them.
    founders: Box<[FounderSlot]>,
    latecomers: RwLock<BTreeMap<Address, Addr<MemberActor>>>,
    /// The founding orchestrators of this process, and the place of each.
    tenants: Founders,
    places: Vec<ThreadPlace>,
    /// The thread of each node that is there at the start.
    node_threads: Vec<u16>,
}

impl Directory {
    pub(super) fn new(tenants: Founders, places: Vec<ThreadPlace>, node_threads: Vec<u16>) -> Self {
        Self {
            founders: (0..1 + node_threads.len() + places.len()).map(|_| OnceLock::new()).collect(),
            latecomers: RwLock::default(),
            tenants,
            places,
            node_threads,
        }
    }

    #[inline]
    fn founder(&self, address: Address) -> Option<&FounderSlot> {
        let nodes = self.node_threads.len();
        self.founders.get(match address {
            Address::Clerk => 0,
            Address::Node(id) if id.index() < nodes => 1 + id.index(),
            Address::Tenant(id) => 1 + nodes + self.place(id)?.position as usize,
            _ => return None,
        })
    }

    #[inline]
    fn place(&self, id: TenantId) -> Option<&ThreadPlace> {
        self.places.get(self.tenants.position(id)?)
    }

    /// Marks a founder as running in another process.
    pub(super) fn leave_out(&self, founder: Address) {
        if let Some(slot) = self.founder(founder) {
            slot.get_or_init(|| None);
        }
    }

    /// Whether the member runs in this process.
    pub(super) fn has(&self, address: Address) -> bool {
        match self.founder(address) {
            Some(slot) => !matches!(slot.get(), Some(None)),
            None => self.latecomers.read().contains_key(&address),
        }
    }

    /// The lane for a lockstep envelope that is sent on the thread `sending_thread`, if on any of ours.
    #[inline]
    pub(super) fn lane(&self, from: Address, to: Address, sending_thread: Option<usize>) -> Lane {
        match to {
            Address::Clerk | Address::User => Lane::Via(0),
            Address::Node(id) => match self.node_threads.get(id.index()) {
                Some(&thread) => Lane::Via(thread.into()),
                None => Lane::Express,
            },
            Address::Tenant(id) => {
                let Some(place) = self.place(id) else { return Lane::Express };
                let home = usize::from(place.thread);
                let is_of_round = matches!(from, Address::Tenant(_));
                // Other threads wait for a round, so only its envelopes for a whole branch here may wait.
                let stays_here = place.has_whole_branch && Some(home) == sending_thread;
                if is_of_round && !stays_here { Lane::Express } else { Lane::Via(home) }
            }
        }
    }

    /// Gives the member a mailbox, which takes envelopes even before a worker starts the actor.
    pub(super) fn add(&self, member: Box<dyn Member>) -> UnstartedActor {
        let address = member.address();
        let (mailbox, actor) = UnstartedActor::new(member);
        if let Some(slot) = self.founder(address) {
            slot.get_or_init(|| Some(mailbox));
        } else {
            self.latecomers.write().insert(address, mailbox);
        }
        actor
    }

    /// Lets go of a tenant that has left.
    pub(super) fn remove(&self, tenant: TenantId) {
        let address = Address::Tenant(tenant);
        let Some(slot) = self.founder(address) else {
            self.latecomers.write().remove(&address);
            return;
        };
        if let Some(mailbox) = slot.wait() {
            mailbox.do_send(DropMember);
        }
    }

    /// Mailboxes have no bound; the protocol limits what is in them.
    #[inline]
    pub(super) fn send(&self, to: Address, envelope: Envelope) {
        if let Some(slot) = self.founder(to) {
            // `wait` is a call even when the slot is set.
            let Some(mailbox) = slot.get().unwrap_or_else(|| slot.wait()) else { return };
            mailbox.do_send(envelope);
        } else if let Some(mailbox) = self.latecomers.read().get(&to) {
            mailbox.do_send(envelope);
        }
    }

    /// The clerk gets its envelope last.
    pub(super) fn send_to_all(&self, envelope: &dyn Fn() -> Envelope) {
        for mailbox in self.latecomers.read().values() {
            mailbox.do_send(envelope());
        }
        for slot in self.founders.iter().rev() {
            if let Some(mailbox) = slot.wait() {
                mailbox.do_send(envelope());
            }
        }
    }
}
