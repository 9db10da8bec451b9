//! A clock for each isolated member, which runs at its own rate.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::Network;
use crate::{
    model::{Random, mix},
    protocol::{DRIFT, message::Address},
};

pub(super) struct Clocks {
    /// When each member next ticks, and how long its ticks are.
    due: BinaryHeap<Reverse<(u64, u64, Address)>>,
    random: Random,
}

impl Clocks {
    pub(super) fn new(seed: u64) -> Self {
        Self { due: BinaryHeap::new(), random: Random::new(mix(seed, 4)) }
    }

    pub(super) fn start(&mut self, member: Address, network: &Network) {
        // Half are at one of the limits, where mistakes show.
        let rate = 1.0 + DRIFT * (4.0 * self.random.unit() - 2.0).clamp(-1.0, 1.0);
        let tick = (network.tick as f64 / rate) as u64;
        self.due.push(Reverse((
            network.now + (tick as f64 * self.random.unit()) as u64,
            tick,
            member,
        )));
    }

    pub(super) fn stop(&mut self, member: Address) {
        self.due.retain(|Reverse((.., other))| *other != member);
    }

    pub(super) fn next_due(&self) -> Option<u64> {
        self.due.peek().map(|Reverse((due, ..))| *due)
    }

    /// Whose tick that is.
    pub(super) fn tick(&mut self) -> Option<Address> {
        let mut first = self.due.peek_mut()?;
        let Reverse((due, tick, member)) = &mut *first;
        *due += *tick;
        Some(*member)
    }
}
