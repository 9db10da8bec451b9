//! A clock for each isolated member, which runs at its own rate.
//!
//! Times are in the network's nanoseconds.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::network::Network;
use crate::{
    model::{Random, mix},
    protocol::{DRIFT, message::Address},
};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MemberClock {
    next_tick: u64,
    period: u64,
    member: Address,
}

pub(super) struct Clocks {
    /// The one that ticks next is on top.
    clocks: BinaryHeap<Reverse<MemberClock>>,
    random: Random,
}

impl Clocks {
    pub(super) fn new(seed: u64) -> Self {
        Self { clocks: BinaryHeap::new(), random: Random::new(mix(seed, 4)) }
    }

    pub(super) fn start(&mut self, member: Address, network: &Network) {
        // Half of the clocks are at one of the limits, where mistakes show.
        let rate = 1.0 + DRIFT * (4.0 * self.random.unit() - 2.0).clamp(-1.0, 1.0);
        let period = (network.tick_period() as f64 / rate) as u64;
        let next_tick = network.now() + (period as f64 * self.random.unit()) as u64;
        self.clocks.push(Reverse(MemberClock { next_tick, period, member }));
    }

    pub(super) fn stop(&mut self, member: Address) {
        self.clocks.retain(|Reverse(clock)| clock.member != member);
    }

    pub(super) fn next_tick(&self) -> Option<u64> {
        self.clocks.peek().map(|Reverse(clock)| clock.next_tick)
    }

    /// Takes the next tick, and says whose it is.
    pub(super) fn tick(&mut self) -> Option<Address> {
        let Reverse(clock) = &mut *self.clocks.peek_mut()?;
        clock.next_tick += clock.period;
        Some(clock.member)
    }
}
