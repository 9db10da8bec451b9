//! Each member's connection to the network, which carries one message at a time in each direction.

use std::collections::BTreeMap;

use crate::protocol::message::Address;

/// Times are in nanoseconds.
pub(super) struct Ports {
    bits_per_second: u64,
    /// When each member will have sent, and have received, all that it is at.
    sending_until: BTreeMap<Address, u64>,
    receiving_until: BTreeMap<Address, u64>,
    /// The latest of all those.
    pub(super) busy_until: u64,
}

impl Ports {
    pub(super) fn new(bits_per_second: u64) -> Self {
        let (sending_until, receiving_until) = Default::default();
        Self { bits_per_second, sending_until, receiving_until, busy_until: 0 }
    }

    /// When the first bit leaves, and how long all of them take.
    pub(super) fn send(&mut self, from: Address, bytes: u64, now: u64) -> (u64, u64) {
        let time = (u128::from(bytes) * 8_000_000_000).div_ceil(self.bits_per_second.into());
        let (time, until) =
            (u64::try_from(time).unwrap_or(u64::MAX), self.sending_until.entry(from).or_default());
        let start = now.max(*until);
        *until = start.saturating_add(time);
        self.busy_until = self.busy_until.max(*until);
        (start, time)
    }

    /// When the last bit is in, of a message that takes this long and whose first arrives now.
    pub(super) fn receive(&mut self, to: Address, time: u64, now: u64) -> u64 {
        let until = self.receiving_until.entry(to).or_default();
        *until = now.max(*until).saturating_add(time);
        self.busy_until = self.busy_until.max(*until);
        *until
    }

    pub(super) fn forget(&mut self, member: Address) {
        self.sending_until.remove(&member);
        self.receiving_until.remove(&member);
    }
}
