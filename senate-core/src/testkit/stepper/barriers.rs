//! The messages that a test holds or drops.

use std::collections::{BTreeMap, VecDeque};

use crate::{
    driver::{Arrival, Packet, Router, Sim},
    protocol::message::{Address, Counter},
};

/// A sender and a receiver.
pub(super) type Direction = (Address, Address);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Barrier {
    Hold,
    Drop,
}

#[derive(Default)]
pub(super) struct Barriers {
    barriers: BTreeMap<Direction, Barrier>,
    /// Oldest first.
    held: Vec<(Direction, Arrival)>,
}

impl Barriers {
    pub(super) fn held(&self) -> impl ExactSizeIterator<Item = &Arrival> {
        self.held.iter().map(|(_, arrival)| arrival)
    }

    /// What will become of a packet that is still on the network.
    pub(super) fn in_way_of(
        &self,
        to: Address,
        packet: &Packet,
        router: &Router,
    ) -> Option<Barrier> {
        let from = router.sender(to, packet)?;
        self.barriers.get(&(from, to)).copied()
    }

    pub(super) fn raise(&mut self, direction: Direction, barrier: Barrier, sim: &mut Sim) {
        self.lower(direction, sim);
        self.barriers.insert(direction, barrier);
        self.screen(0, sim);
    }

    pub(super) fn lower_all(&mut self, sim: &mut Sim) {
        while let Some((&direction, _)) = self.barriers.first_key_value() {
            self.lower(direction, sim);
        }
    }

    pub(super) fn lower(&mut self, direction: Direction, sim: &mut Sim) {
        match self.barriers.remove(&direction) {
            Some(Barrier::Hold) => {
                for (_, arrival) in self.held.extract_if(.., |(other, _)| *other == direction) {
                    sim.ready.push_back(arrival);
                }
            }
            // A packet that was sent into the barrier is lost, even if it has not got there yet.
            Some(Barrier::Drop) => {
                let (from, to) = direction;
                let router = &sim.router;
                let lost = sim.network.discard(&|receiver, packet| {
                    receiver == to && router.sender(to, packet) == Some(from)
                });
                sim.router.out.counts.add(Counter::Lost, lost);
            }
            None => {}
        }
    }

    /// Takes the packets that meet a barrier out of those that are ready, from this position on. The others
    /// keep their order.
    pub(super) fn screen(&mut self, first: usize, sim: &mut Sim) {
        if self.barriers.is_empty() {
            return;
        }
        let unscreened: VecDeque<_> = sim.ready.split_off(first);
        for (to, packet) in unscreened {
            let direction = sim.router.sender(to, &packet).map(|from| (from, to));
            match direction.and_then(|direction| self.barriers.get_key_value(&direction)) {
                Some((&direction, Barrier::Hold)) => self.held.push((direction, (to, packet))),
                Some((_, Barrier::Drop)) => sim.router.out.count(Counter::Lost),
                None => sim.ready.push_back((to, packet)),
            }
        }
    }
}
