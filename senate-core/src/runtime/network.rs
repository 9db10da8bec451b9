//! Messages on their way: counted, sealed, and at the mercy of injected faults.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::{Settings, settings::Faults};
use crate::{
    member::{Member, Timing},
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
    ) -> Result<Packet, String> {
        if from == to {
            return Ok(Packet::Plain(from, message));
        }
        let (size, packet) = match &self.codec {
            Some(codec) => {
                message.check_size()?;
                let frame = codec.seal(from, to, &message);
                (frame.bytes.len() as u64, Packet::Sealed(frame))
            }
            None => (message.frame_size(), Packet::Plain(from, message)),
        };
        counts.add(Counter::Messages, 1);
        counts.add(Counter::Bytes, size);
        Ok(packet)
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

const MILLISECOND: u64 = 1_000_000;

fn nanos(faults: Faults) -> [u64; 2] {
    [faults.delay.0, faults.delay.1].map(|delay| delay.as_nanos() as u64)
}

/// The injected faults, and the virtual time in which delays and ticks are measured.
pub struct Network {
    pub(crate) faults: Faults,
    random: Random,
    /// These reach each other and nobody else.
    cut: BTreeSet<Address>,
    is_long_tailed: bool,
    /// Delays are multiples of this. Coarse ones save the actors many short sleeps.
    grain: u64,
    /// Nanoseconds.
    pub(super) now: u64,
    pub(super) tick: u64,
    delayed: BTreeMap<u64, Vec<(Address, Packet)>>,
}

impl Network {
    pub(super) fn new(settings: &Settings, timing: Timing) -> Self {
        let (faults, [least, most]) = (settings.faults, nanos(settings.faults));
        // By default, a question and its answer both arrive within a tick.
        let tick = settings
            .lease
            .map_or(2 * most + MILLISECOND, |lease| lease.as_nanos() as u64 / timing.lease);
        let is_coarse = !settings.isolated
            && least.is_multiple_of(MILLISECOND)
            && most.is_multiple_of(MILLISECOND);
        Self {
            faults,
            random: Random::new(mix(settings.seed, 1)),
            cut: BTreeSet::new(),
            is_long_tailed: settings.isolated,
            grain: if is_coarse { MILLISECOND } else { 1 },
            now: 0,
            tick,
            delayed: BTreeMap::new(),
        }
    }

    pub fn rewire(&mut self, rewiring: Rewiring) {
        match rewiring {
            Rewiring::Cut(members) => self.cut.extend(members.into_iter().map(Address::Tenant)),
            Rewiring::Heal => self.cut.clear(),
        }
    }

    pub(crate) fn cut_off(&mut self, member: Address) {
        self.cut.insert(member);
    }

    pub fn forget(&mut self, member: TenantId) {
        self.cut.remove(&Address::Tenant(member));
    }

    fn delay(&mut self) -> u64 {
        let [least, most] = nanos(self.faults);
        if self.is_long_tailed && most > least {
            // Pareto's distribution: half take under a 25th of the range, and one in 50 all of it.
            return least + ((most - least) as f64 * (0.02 / self.random.unit()).min(1.0)) as u64;
        }
        least + self.grain * self.random.below(((most - least) / self.grain + 1) as usize) as u64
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
        if self.cut.contains(&from) != self.cut.contains(&to)
            || self.random.chance(self.faults.loss)
        {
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
        for packet in copy.into_iter().chain([packet]) {
            match self.delay() {
                0 => deliver(packet),
                delay => self.hold(delay, to, packet),
            }
        }
    }

    pub(crate) fn hold(&mut self, delay: u64, to: Address, packet: Packet) {
        self.delayed.entry(self.now + delay).or_default().push((to, packet));
    }

    /// The time until something is due, if messages are delayed at all.
    pub fn pause(&self) -> Option<Duration> {
        (!self.faults.delay.1.is_zero()).then(|| Duration::from_nanos(self.next() - self.now))
    }

    /// When the last message that is on its way arrives.
    pub(crate) fn last_arrival(&self) -> u64 {
        self.delayed.keys().next_back().copied().unwrap_or(self.now)
    }

    pub(crate) fn now(&self) -> u64 {
        self.now
    }

    /// Moves to the next packets that are due, or to `limit` if that comes first.
    pub(super) fn advance_up_to(&mut self, limit: u64) -> Option<Vec<(Address, Packet)>> {
        let due = self.delayed.first_entry().filter(|first| *first.key() <= limit);
        self.now = due.as_ref().map_or(limit, |first| *first.key());
        due.map(|first| first.remove())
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
