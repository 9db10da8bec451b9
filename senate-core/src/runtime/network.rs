//! Messages on their way: counted, sealed, and at the mercy of injected faults.

use std::collections::{BTreeMap, BTreeSet};

use super::settings::Faults;
use crate::{
    member::Member,
    message::{Address, Codec, Counter, Counts, Frame, Message, Outbox},
    model::{Random, TenantId, mix},
    scenario::Rewiring,
};

#[derive(Clone, Debug)]
pub enum Packet {
    Plain(Address, Message),
    Sealed(Frame),
}

/// Packs and unpacks messages. The sender's address is put on here, never by the sender.
#[derive(Clone)]
pub struct Framer {
    codec: Option<Codec>,
}

impl Framer {
    pub(super) fn new(codec: Option<Codec>) -> Self {
        Self { codec }
    }

    #[inline]
    pub fn pack(
        &self,
        from: Address,
        to: Address,
        message: Message,
        counts: &mut Counts,
    ) -> Packet {
        if from == to {
            return Packet::Plain(from, message);
        }
        let (size, packet) = match &self.codec {
            Some(codec) => {
                let frame = codec.seal(from, to, &message);
                (frame.bytes.len() as u64, Packet::Sealed(frame))
            }
            None => (message.frame_size(), Packet::Plain(from, message)),
        };
        counts.add(Counter::Messages, 1);
        counts.add(Counter::Bytes, size);
        packet
    }

    #[inline]
    pub fn deliver(&self, packet: Packet, to: &mut (impl Member + ?Sized), out: &mut Outbox) {
        let opened = match packet {
            Packet::Plain(from, message) => Ok((from, message)),
            Packet::Sealed(frame) => self
                .codec
                .as_ref()
                .map_or(Err(Counter::Altered), |codec| codec.open(to.address(), frame)),
        };
        match opened {
            Ok((from, message)) => to.handle(from, message, out),
            Err(why) => out.count(why),
        }
    }
}

/// The injected faults, and the virtual time in which delays and ticks are measured.
pub struct Network {
    pub(crate) faults: Faults,
    random: Random,
    /// These reach each other and nobody else.
    cut: BTreeSet<TenantId>,
    /// Milliseconds.
    now: u64,
    tick: u64,
    delayed: BTreeMap<u64, Vec<(Address, Packet)>>,
}

impl Network {
    pub(super) fn new(faults: Faults, seed: u64) -> Self {
        // A question and its answer both arrive within a tick.
        let tick = 2 * faults.delay.1 + 1;
        Self {
            faults,
            random: Random::new(mix(seed, 1)),
            cut: BTreeSet::new(),
            now: 0,
            tick,
            delayed: BTreeMap::new(),
        }
    }

    pub fn rewire(&mut self, rewiring: Rewiring) {
        match rewiring {
            Rewiring::Cut(members) => self.cut.extend(members),
            Rewiring::Heal => self.cut.clear(),
        }
    }

    pub fn forget(&mut self, member: TenantId) {
        self.cut.remove(&member);
    }

    pub(crate) fn is_cut(&self, address: Address) -> bool {
        matches!(address, Address::Tenant(id) if self.cut.contains(&id))
    }

    /// Loses, damages, repeats or delays the packet, and delivers what is due at once.
    pub fn carry(
        &mut self,
        from: Address,
        to: Address,
        mut packet: Packet,
        counts: &mut Counts,
        mut deliver: impl FnMut(Packet),
    ) {
        if from == to {
            return deliver(packet);
        }
        if self.is_cut(from) != self.is_cut(to) || self.random.chance(self.faults.loss) {
            return counts.add(Counter::Lost, 1);
        }
        if let Packet::Sealed(frame) = &mut packet
            && self.random.chance(self.faults.corrupt)
        {
            let at = self.random.below(frame.bytes.len());
            match self.random.below(3) {
                0 => frame.bytes[at] ^= 1 << self.random.below(8),
                1 => frame.bytes.truncate(at),
                _ => frame.bytes.push(0),
            }
        }
        let copy = self.random.chance(self.faults.duplicate).then(|| packet.clone());
        let (least, most) = self.faults.delay;
        for packet in copy.into_iter().chain([packet]) {
            match least + self.random.below((most - least + 1) as usize) as u64 {
                0 => deliver(packet),
                delay => self.hold(delay, to, packet),
            }
        }
    }

    pub(crate) fn hold(&mut self, delay: u64, to: Address, packet: Packet) {
        self.delayed.entry(self.now + delay).or_default().push((to, packet));
    }

    /// The milliseconds until something is due, if messages are delayed at all.
    pub fn pause(&self) -> Option<u64> {
        (self.faults.delay.1 > 0).then(|| self.next() - self.now)
    }

    fn next(&self) -> u64 {
        let next_tick = (self.now / self.tick + 1) * self.tick;
        self.delayed.keys().next().map_or(next_tick, |&due| due.min(next_tick))
    }

    /// Moves to the next moment at which something is due: these packets, and perhaps a tick.
    pub fn advance(&mut self) -> (Vec<(Address, Packet)>, bool) {
        self.now = self.next();
        (self.delayed.remove(&self.now).unwrap_or_default(), self.now.is_multiple_of(self.tick))
    }
}
