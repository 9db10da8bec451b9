//! Each member's connection to the network, which carries one message at a time in each direction.
//!
//! Times are in nanoseconds.

use std::collections::BTreeMap;

use crate::protocol::message::Address;

/// When a member's connection will next be free, in each direction.
#[derive(Default)]
struct Port {
    sending_until: u64,
    receiving_until: u64,
}

/// How a message leaves its sender.
pub(super) struct Transmission {
    /// When the first bit leaves.
    pub(super) start: u64,
    /// How long all its bits take.
    pub(super) transfer: u64,
}

pub(super) struct Ports {
    bits_per_second: u64,
    ports: BTreeMap<Address, Port>,
    /// When every connection will be free.
    pub(super) busy_until: u64,
}

impl Ports {
    pub(super) fn new(bits_per_second: u64) -> Self {
        Self { bits_per_second, ports: BTreeMap::new(), busy_until: 0 }
    }

    pub(super) fn send(&mut self, from: Address, bytes: u64, now: u64) -> Transmission {
        let transfer = (u128::from(bytes) * 8_000_000_000).div_ceil(self.bits_per_second.into());
        let transfer = u64::try_from(transfer).unwrap_or(u64::MAX);
        let port = self.ports.entry(from).or_default();
        let start = now.max(port.sending_until);
        port.sending_until = start.saturating_add(transfer);
        self.busy_until = self.busy_until.max(port.sending_until);
        Transmission { start, transfer }
    }

    /// Takes in a message whose first bit arrives now, and says when the last one will be in.
    pub(super) fn receive(&mut self, to: Address, transfer: u64, now: u64) -> u64 {
        let port = self.ports.entry(to).or_default();
        port.receiving_until = now.max(port.receiving_until).saturating_add(transfer);
        self.busy_until = self.busy_until.max(port.receiving_until);
        port.receiving_until
    }

    pub(super) fn forget(&mut self, member: Address) {
        self.ports.remove(&member);
    }
}
