//! From protocol addresses to mailboxes.

use std::{collections::BTreeMap, sync::OnceLock};

use actix::Addr;
use parking_lot::RwLock;
use senate_core::{
    NodeId,
    internal::{Address, Member, TenantId, ThreadPlace},
};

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
    /// The places of the founders from the id `first_tenant` on.
    places: Vec<ThreadPlace>,
    first_tenant: usize,
    /// How many nodes there are at the start. Each thread has a run of `nodes_per_thread` of them.
    nodes: usize,
    nodes_per_thread: usize,
}

impl Directory {
    pub(super) fn new(
        places: Vec<ThreadPlace>,
        first_tenant: usize,
        nodes: usize,
        threads: usize,
    ) -> Self {
        Self {
            founders: (0..1 + nodes + places.len()).map(|_| OnceLock::new()).collect(),
            latecomers: RwLock::default(),
            places,
            first_tenant,
            nodes,
            nodes_per_thread: nodes.div_ceil(threads),
        }
    }

    #[inline]
    fn founder(&self, address: Address) -> Option<&FounderSlot> {
        self.founders.get(match address {
            Address::Clerk => 0,
            Address::Node(id) if id.index() < self.nodes => 1 + id.index(),
            Address::Tenant(id) => 1 + self.nodes + self.place(id)?.position as usize,
            _ => return None,
        })
    }

    #[inline]
    fn place(&self, id: TenantId) -> Option<&ThreadPlace> {
        self.places.get(id.index().wrapping_sub(self.first_tenant))
    }

    /// The founders that the thread starts besides its orchestrators.
    pub(super) fn nodes_and_clerk_on(&self, thread: usize) -> Vec<Address> {
        let first = thread * self.nodes_per_thread;
        let end = self.nodes.min(first + self.nodes_per_thread);
        let mut members: Vec<_> = (first..end).map(|id| Address::Node(NodeId::new(id))).collect();
        if thread == 0 {
            members.push(Address::Clerk);
        }
        members.retain(|&member| self.has(member));
        members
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
            Address::Node(id) if id.index() >= self.nodes => Lane::Express,
            Address::Node(id) => Lane::Via(id.index() / self.nodes_per_thread),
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
            let Some(mailbox) = slot.wait() else { return };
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
