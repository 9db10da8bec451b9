//! Messages on their way: counted, sealed, and at the mercy of injected faults.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use super::{Runtime, Settings, ports::Ports, settings::Faults};
use crate::{
    graph::OverlayFacts,
    model::{Random, TenantId, mix},
    protocol::{
        Member, Timing,
        message::{Address, Codec, Counter, Counts, Frame, Message, Outbox},
    },
    scenario::Rewiring,
};

#[derive(Clone, Debug)]
pub enum Packet {
    Plain(Address, Message),
    Sealed(Frame),
}

impl Packet {
    fn size(&self) -> u64 {
        match self {
            Self::Plain(_, message) => message.frame_size(),
            Self::Sealed(frame) => frame.bytes.len() as u64,
        }
    }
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
        counts.count_frame(size);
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

fn from_millis(latency: f64) -> u64 {
    // No longer than a delay may be.
    (latency.min(3.6e6) * 1e6).round() as u64
}

fn nanos(faults: Faults) -> [u64; 2] {
    [faults.delay.0, faults.delay.1].map(|delay| delay.as_nanos() as u64)
}

/// A packet on its way, with the time that its receiver has yet to spend on taking it in.
type Delayed = (Address, Packet, u64);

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
    next_tick: u64,
    delayed: BTreeMap<u64, Vec<Delayed>>,
    /// If its latencies count.
    overlay: Option<Arc<OverlayFacts>>,
    ports: Option<Ports>,
}

impl Network {
    pub(super) fn new(settings: &Settings, timing: Timing, overlay: &Arc<OverlayFacts>) -> Self {
        let (faults, [least, most]) = (settings.faults, nanos(settings.faults));
        let overlay = Some(overlay.clone())
            .filter(|it| settings.runtime == Runtime::Sim && !it.latencies.is_empty());
        let longest =
            overlay.iter().flat_map(|it| it.latencies.values()).fold(0.0, |a: f64, b| a.max(*b));
        // By default, a question and its answer both arrive within a tick.
        let tick =
            settings.lease.map_or(2 * (most + from_millis(longest)) + MILLISECOND, |lease| {
                lease.as_nanos() as u64 / timing.lease
            });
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
            next_tick: tick,
            delayed: BTreeMap::new(),
            overlay,
            ports: settings.bandwidth.map(Ports::new),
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
        self.ports.iter_mut().for_each(|ports| ports.forget(Address::Tenant(member)));
    }

    /// Whether messages take any time.
    pub fn takes_time(&self) -> bool {
        !self.faults.delay.1.is_zero() || self.overlay.is_some() || self.ports.is_some()
    }

    fn latency(&self, from: Address, to: Address) -> u64 {
        let (Some(overlay), Address::Tenant(from), Address::Tenant(to)) = (&self.overlay, from, to)
        else {
            return 0;
        };
        overlay.latency(from.0, to.0).map_or(0, from_millis)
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
        let (start, transfer) = self
            .ports
            .as_mut()
            .map_or((self.now, 0), |ports| ports.send(from, packet.size(), self.now));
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
            match start.saturating_add(self.latency(from, to) + self.delay()) {
                due if due == self.now && transfer == 0 => deliver(packet),
                due => self.delayed.entry(due).or_default().push((to, packet, transfer)),
            }
        }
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

    pub(crate) fn is_empty(&self) -> bool {
        self.delayed.is_empty()
    }

    /// The packets that have now arrived in full.
    fn take_due(&mut self) -> Vec<(Address, Packet)> {
        let mut arrived = Vec::new();
        for (to, packet, transfer) in self.delayed.remove(&self.now).unwrap_or_default() {
            match self.ports.as_mut().filter(|_| transfer > 0) {
                Some(ports) => self
                    .delayed
                    .entry(ports.receive(to, transfer, self.now))
                    .or_default()
                    .push((to, packet, 0)),
                None => arrived.push((to, packet)),
            }
        }
        arrived
    }

    /// Moves to the next packets that are due, or to `limit` if that comes first.
    pub(super) fn advance_up_to(&mut self, limit: u64) -> Option<Vec<(Address, Packet)>> {
        let due = self.delayed.keys().next().copied().filter(|&due| due <= limit);
        self.now = due.unwrap_or(limit);
        self.next_tick = self.next_tick.max(self.now.saturating_add(1));
        due.map(|_| self.take_due())
    }

    /// No tick comes while a member's connection is busy, or repeats would swamp a narrow one.
    fn next_tick(&self) -> u64 {
        self.ports
            .as_ref()
            .map_or(0, |ports| ports.busy_until.saturating_add(self.tick))
            .max(self.next_tick)
    }

    fn next(&self) -> u64 {
        self.delayed.keys().next().map_or(self.next_tick(), |&due| due.min(self.next_tick()))
    }

    /// Moves to the next moment at which something is due: these packets, and perhaps a tick.
    pub fn advance(&mut self) -> (Vec<(Address, Packet)>, bool) {
        self.now = self.next();
        let is_tick = self.now == self.next_tick();
        if is_tick {
            self.next_tick = self.now.saturating_add(self.tick);
        }
        (self.take_due(), is_tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hub_sends_and_receives_one_message_at_a_time() {
        // A byte takes a millisecond, and so does the way.
        let delay = Duration::from_millis(1);
        let settings = Settings::new().runtime(Runtime::Sim).bandwidth(8_000).delay(delay..=delay);
        let arrivals = |pairs: [(u32, u32); 3]| {
            let mut network = Network::new(&settings, Timing::for_loss(0.0), &Arc::default());
            for (from, to) in pairs {
                let [from, to] = [from, to].map(|id| Address::Tenant(TenantId(id)));
                let packet = Packet::Sealed(vec![0; 10].into());
                network.carry(from, to, packet, &mut Counts::default(), |_| unreachable!());
            }
            let times = std::iter::from_fn(|| {
                let arrived = network.advance_up_to(u64::MAX)?.len();
                Some(vec![network.now / MILLISECOND; arrived])
            });
            times.flatten().collect::<Vec<_>>()
        };
        assert_eq!(arrivals([(0, 1), (0, 2), (0, 3)]), [11, 21, 31]);
        assert_eq!(arrivals([(1, 0), (2, 0), (3, 0)]), [11, 21, 31]);
        assert_eq!(arrivals([(0, 1), (1, 2), (2, 3)]), [11, 11, 11]);
    }
}
