//! The value of the clerk's lease.

use serde::{Deserialize, Serialize};

use super::{Card, Register};
use crate::{
    model::Epoch,
    protocol::message::{HostId, Incarnation},
};

/// Which host has the clerk. Only a compare-and-swap replaces it, so each epoch has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holder {
    generation: u64,
    pub(super) epoch: Epoch,
    pub host: HostId,
    incarnation: Incarnation,
}

impl Holder {
    /// The host that founds a senate has its first clerk.
    pub fn first(register: &Register) -> Self {
        let generation = register.generation;
        Self {
            generation,
            epoch: Epoch::default(),
            host: HostId(0),
            incarnation: Incarnation(generation),
        }
    }

    /// What this host writes to take over, unless the epochs have run out.
    pub fn next(self, card: &Card) -> Option<Self> {
        let epoch = Some(Epoch(self.epoch.0 + 1)).filter(|&epoch| epoch <= Epoch::LAST)?;
        Some(Self { epoch, host: card.id, incarnation: card.incarnation, ..self })
    }

    pub fn epoch(self) -> u64 {
        self.epoch.0
    }

    pub fn to_bytes(self) -> Vec<u8> {
        serde_json::json!(self).to_string().into()
    }

    /// Takes the stored value, if that is a later one. A read may be stale, or of an earlier senate.
    #[must_use]
    pub fn or_later(self, stored: &[u8]) -> Self {
        let is_later = |it: &Self| {
            it.generation == self.generation && it.epoch > self.epoch && it.epoch <= Epoch::LAST
        };
        serde_json::from_slice(stored).ok().filter(is_later).unwrap_or(self)
    }

    pub fn is(self, card: &Card) -> bool {
        (self.host, self.incarnation) == (card.id, card.incarnation)
    }

    /// Whether the register shows that its process is gone, so that nobody need wait for its lease to end.
    pub fn is_gone(self, register: &Register) -> bool {
        register.entries >= self.incarnation.0 && !register.is_current(self.host, self.incarnation)
    }

    pub(super) fn is_valid(self, register: &Register) -> bool {
        register.is_current(self.host, self.incarnation)
            && register.card(self.host).is_some_and(|card| !card.is_guest)
    }
}
