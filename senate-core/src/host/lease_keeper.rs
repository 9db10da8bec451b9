//! A host's clock. It ticks the members that are awake, and keeps the leases of those that rest.
//!
//! For a resting owner it asks for renewals, and for a resting node it grants them, just as the member
//! would. All that one host asks of another at a tick shares one envelope. The keeper never refuses or ends
//! a lease. It wakes the member before the tick at which that is due.

use std::collections::BTreeSet;

use crate::{
    model::{FastMap, SittingNo},
    protocol::{
        Timing,
        message::{Address, Control, IdleLease, Message, Tick},
    },
};

pub(super) struct LeaseKeeper {
    timing: Timing,
    now: Tick,
    awake: BTreeSet<Address>,
    /// Each member's leases are in the order of their peers and sittings.
    resting: FastMap<Address, Vec<IdleLease>>,
    /// For this host's members.
    controls: Vec<(Address, Control)>,
}

impl LeaseKeeper {
    pub(super) fn new(timing: Timing) -> Self {
        Self {
            timing,
            now: 0,
            awake: BTreeSet::new(),
            resting: FastMap::default(),
            controls: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, member: Address) {
        self.awake.insert(member);
    }

    pub(super) fn remove(&mut self, member: Address) {
        self.awake.remove(&member);
        self.resting.remove(&member);
    }

    /// What its members must be told, in this order.
    pub(super) fn take_controls(&mut self) -> Vec<(Address, Control)> {
        std::mem::take(&mut self.controls)
    }

    /// Takes what a member of this host has said to it.
    pub(super) fn hear(&mut self, member: Address, control: Control) {
        match control {
            Control::Rest(at, leases) if at == self.now => self.let_rest(member, leases),
            Control::Wake => self.wake(member),
            _ => {}
        }
    }

    fn let_rest(&mut self, member: Address, mut leases: Vec<IdleLease>) {
        // It may have left since it made the offer.
        if self.awake.remove(&member) {
            leases.sort_unstable_by_key(|lease| (lease.peer, lease.sitting));
            self.resting.insert(member, leases);
        }
    }

    fn wake(&mut self, member: Address) {
        if let Some(leases) = self.resting.remove(&member) {
            self.awake.insert(member);
            self.controls.push((member, Control::Resume(leases)));
        }
    }

    /// Lets a tick pass. It returns the renewals that resting owners ask for, each with its sender and its
    /// receiver.
    pub(super) fn tick(&mut self) -> Vec<(Address, Address, Message)> {
        self.now += 1;
        let mut renewals = Vec::new();
        let mut due = Vec::new();
        for (&member, leases) in &mut self.resting {
            let is_owner = matches!(member, Address::Tenant(_));
            let ends_at = if is_owner { self.timing.trust() } else { self.timing.lease + 1 };
            if leases.iter().any(|lease| lease.age + 1 >= ends_at) {
                due.push(member);
                continue;
            }
            for lease in leases {
                lease.age += 1;
                if is_owner && lease.age >= self.timing.renewal() {
                    let renewal = Message::Renew(lease.sitting, lease.owners_time());
                    renewals.push((member, lease.peer, renewal));
                }
            }
        }
        for member in due {
            self.wake(member);
        }
        for &member in &self.awake {
            self.controls.push((member, Control::Tick(self.now)));
        }
        renewals
    }

    /// Renews a lease on a resting node. False if the node itself must answer.
    pub(super) fn renew(
        &mut self,
        owner: Address,
        node: Address,
        sitting: SittingNo,
        sent: Tick,
    ) -> bool {
        let Some(lease) = self.find(node, owner, sitting) else { return false };
        if sent > lease.renewed {
            lease.renewed = sent;
            lease.age = 0;
        }
        true
    }

    /// Takes a renewal that a node has granted to a resting owner. False if the owner itself must hear it.
    pub(super) fn note_renewal(
        &mut self,
        owner: Address,
        node: Address,
        sitting: SittingNo,
        sent: Tick,
    ) -> bool {
        let Some(lease) = self.find(owner, node, sitting) else { return false };
        let now = lease.owners_time();
        lease.renewed = sent.clamp(lease.renewed, now);
        lease.age = now - lease.renewed;
        true
    }

    fn find(
        &mut self,
        member: Address,
        peer: Address,
        sitting: SittingNo,
    ) -> Option<&mut IdleLease> {
        let leases = self.resting.get_mut(&member)?;
        let position =
            leases.binary_search_by_key(&(peer, sitting), |lease| (lease.peer, lease.sitting));
        Some(&mut leases[position.ok()?])
    }
}
