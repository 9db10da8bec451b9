//! The stored value that says which host has the clerk.

use serde::{Deserialize, Serialize};

use super::hosts::{HostRecord, Register};
use crate::{
    model::Epoch,
    protocol::message::{HostId, Incarnation},
};

/// Only a compare-and-swap replaces this value, so each epoch has one holder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClerkLease {
    generation: u64,
    pub(in crate::host) epoch: Epoch,
    pub host: HostId,
    incarnation: Incarnation,
}

impl ClerkLease {
    /// The host that founds a senate has its first clerk.
    pub fn first(register: &Register) -> Self {
        Self {
            generation: register.generation,
            epoch: Epoch::default(),
            host: HostId(0),
            incarnation: Incarnation(register.generation),
        }
    }

    /// What this host writes to take over, unless the epochs have run out.
    pub fn taken_over_by(self, host: &HostRecord) -> Option<Self> {
        if self.epoch >= Epoch::LAST {
            return None;
        }
        let epoch = Epoch(self.epoch.0 + 1);
        Some(Self { epoch, host: host.id, incarnation: host.incarnation, ..self })
    }

    pub fn epoch(self) -> u64 {
        self.epoch.0
    }

    pub fn to_bytes(self) -> Vec<u8> {
        serde_json::to_vec(&self).expect("a lease is plain data")
    }

    /// The stored value if it is later than this one. A read may be stale, or of an earlier senate.
    #[must_use]
    pub fn or_later(self, stored: &[u8]) -> Self {
        let Ok(stored) = serde_json::from_slice::<Self>(stored) else { return self };
        let is_later = self.epoch < stored.epoch && stored.epoch <= Epoch::LAST;
        if stored.generation == self.generation && is_later { stored } else { self }
    }

    pub fn is_held_by(self, host: &HostRecord) -> bool {
        self.host == host.id && self.incarnation == host.incarnation
    }

    /// Whether the register shows that the holder is gone, so that nobody need wait for the lease to end.
    pub fn is_abandoned(self, register: &Register) -> bool {
        let has_read_holder = register.entries >= self.incarnation.0;
        has_read_holder && !register.is_current(self.host, self.incarnation)
    }

    /// The holder, if it is still there and may have the clerk.
    pub(in crate::host) fn valid_holder(self, register: &Register) -> Option<HostId> {
        let holder = register.host(self.host)?;
        let is_valid = self.is_held_by(holder) && !holder.has_left && !holder.is_guest;
        is_valid.then_some(self.host)
    }
}
