//! A network that loses, damages, repeats and delays packets, and the virtual time that it keeps.
//!
//! Times are in nanoseconds.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use super::{
    ports::{Ports, Transmission},
    router::{Hop, Packet, Transport},
    settings::{Faults, Runtime, Settings},
};
use crate::{
    graph::OverlayFacts,
    model::{Random, TenantId, mix},
    protocol::{
        Timing,
        message::{Address, Counter, Counts},
    },
    scenario::Rewiring,
};

const MILLISECOND: u64 = 1_000_000;
/// A link's latency counts up to an hour, which is the longest that a delay may be.
const LONGEST_LATENCY_MS: f64 = 3.6e6;

fn latency_in_nanos(milliseconds: f64) -> u64 {
    (milliseconds.min(LONGEST_LATENCY_MS) * 1e6).round() as u64
}

fn nanos(duration: Duration) -> u64 {
    duration.as_nanos() as u64
}

/// A packet that is ready to be handled, with its receiver.
pub type Arrival = (Address, Packet);

struct DelayedPacket {
    to: Address,
    packet: Packet,
    /// The time that its receiver has yet to spend on taking it in.
    transfer: u64,
}

/// How delays are spread over their range.
enum DelaySpread {
    /// Evenly, in multiples of `grain`. Coarse delays save the actors many short sleeps.
    Even { grain: u64 },
    /// By Pareto's distribution: half take under a 25th of the range, and one in 50 all of it.
    LongTailed,
}

pub struct Network {
    pub(crate) faults: Faults,
    random: Random,
    /// These members reach each other and nobody else.
    cut_off: BTreeSet<Address>,
    spread: DelaySpread,
    now: u64,
    tick_period: u64,
    earliest_tick: u64,
    /// By the time at which they are due.
    delayed: BTreeMap<u64, Vec<DelayedPacket>>,
    /// The overlay, if its latencies count.
    overlay: Option<Arc<OverlayFacts>>,
    /// The members' connections, if they have a bandwidth.
    ports: Option<Ports>,
}

impl Network {
    pub(super) fn new(settings: &Settings, timing: Timing, overlay: &Arc<OverlayFacts>) -> Self {
        let least = nanos(settings.faults.least_delay);
        let most = nanos(settings.faults.most_delay);
        let has_latencies = settings.runtime == Runtime::Sim && !overlay.latencies.is_empty();
        let mut longest_latency = 0.0;
        if has_latencies {
            longest_latency = overlay.latencies.values().copied().fold(0.0, f64::max);
        }
        let tick_period = match settings.lease {
            Some(lease) => nanos(lease) / timing.lease,
            // A question and its answer then both arrive within a tick.
            None => 2 * (most + latency_in_nanos(longest_latency)) + MILLISECOND,
        };
        let spread = if settings.isolated {
            DelaySpread::LongTailed
        } else if least.is_multiple_of(MILLISECOND) && most.is_multiple_of(MILLISECOND) {
            DelaySpread::Even { grain: MILLISECOND }
        } else {
            DelaySpread::Even { grain: 1 }
        };
        Self {
            faults: settings.faults,
            random: Random::new(mix(settings.seed, 1)),
            cut_off: BTreeSet::new(),
            spread,
            now: 0,
            tick_period,
            earliest_tick: tick_period,
            delayed: BTreeMap::new(),
            overlay: has_latencies.then(|| overlay.clone()),
            ports: settings.bandwidth.map(Ports::new),
        }
    }

    pub fn rewire(&mut self, rewiring: Rewiring) {
        match rewiring {
            Rewiring::Cut(tenants) => self.cut_off.extend(tenants.into_iter().map(Address::Tenant)),
            Rewiring::Heal => self.cut_off.clear(),
        }
    }

    pub(crate) fn cut_off(&mut self, member: Address) {
        self.cut_off.insert(member);
    }

    /// Whether messages take any time.
    pub fn takes_time(&self) -> bool {
        !self.faults.most_delay.is_zero() || self.overlay.is_some() || self.ports.is_some()
    }

    pub(crate) fn now(&self) -> u64 {
        self.now
    }

    pub(super) fn tick_period(&self) -> u64 {
        self.tick_period
    }

    /// Whether no packet is on its way.
    pub(crate) fn is_empty(&self) -> bool {
        self.delayed.is_empty()
    }

    /// The packets that are on their way, each with its receiver.
    pub(crate) fn delayed(&self) -> impl Iterator<Item = (Address, &Packet)> {
        self.delayed.values().flatten().map(|delayed| (delayed.to, &delayed.packet))
    }

    /// Loses some of those, and says how many.
    pub(crate) fn discard(&mut self, is_lost: &dyn Fn(Address, &Packet) -> bool) -> u64 {
        let mut lost = 0;
        for packets in self.delayed.values_mut() {
            let before = packets.len();
            packets.retain(|delayed| !is_lost(delayed.to, &delayed.packet));
            lost += (before - packets.len()) as u64;
        }
        self.delayed.retain(|_, packets| !packets.is_empty());
        lost
    }

    /// When the last packet that is on its way arrives.
    pub(crate) fn last_arrival(&self) -> u64 {
        self.delayed.last_key_value().map_or(self.now, |(&due, _)| due)
    }

    /// How long a runtime in real time sleeps before it advances. It need not if nothing is delayed.
    pub fn pause(&self) -> Duration {
        if self.faults.most_delay.is_zero() {
            return Duration::ZERO;
        }
        Duration::from_nanos(self.next_moment() - self.now)
    }

    /// Moves to the next moment at which something is due. It gives the packets that arrive then, and
    /// says whether all members tick.
    pub fn advance(&mut self) -> (Vec<Arrival>, bool) {
        self.now = self.next_moment();
        let is_tick = self.now == self.next_tick();
        if is_tick {
            self.earliest_tick = self.now.saturating_add(self.tick_period);
        }
        (self.take_arrivals(), is_tick)
    }

    /// Moves to the next packets that are due, or to `limit` if that comes first. Nobody ticks.
    pub(super) fn advance_up_to(&mut self, limit: u64) -> Option<Vec<Arrival>> {
        let due = self.next_due().filter(|&due| due <= limit);
        self.now = due.unwrap_or(limit);
        self.earliest_tick = self.earliest_tick.max(self.now.saturating_add(1));
        if due.is_some() { Some(self.take_arrivals()) } else { None }
    }

    pub(super) fn next_due(&self) -> Option<u64> {
        self.delayed.first_key_value().map(|(&due, _)| due)
    }

    /// No tick comes while a member's connection is busy, or repeats would swamp a narrow one.
    fn next_tick(&self) -> u64 {
        match &self.ports {
            Some(ports) => {
                self.earliest_tick.max(ports.busy_until.saturating_add(self.tick_period))
            }
            None => self.earliest_tick,
        }
    }

    pub(super) fn next_moment(&self) -> u64 {
        self.next_tick().min(self.next_due().unwrap_or(u64::MAX))
    }

    /// The packets that have now arrived in full.
    fn take_arrivals(&mut self) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        for delayed in self.delayed.remove(&self.now).unwrap_or_default() {
            match &mut self.ports {
                Some(ports) if delayed.transfer > 0 => {
                    let due = ports.receive(delayed.to, delayed.transfer, self.now);
                    self.hold_until(due, DelayedPacket { transfer: 0, ..delayed });
                }
                _ => arrivals.push((delayed.to, delayed.packet)),
            }
        }
        arrivals
    }

    fn hold_until(&mut self, due: u64, delayed: DelayedPacket) {
        self.delayed.entry(due).or_default().push(delayed);
    }

    fn transmit(&mut self, hop: Hop) -> Transmission {
        match &mut self.ports {
            Some(ports) => ports.send(hop.from, hop.bytes, self.now),
            None => Transmission { start: self.now, transfer: 0 },
        }
    }

    fn loses(&mut self, hop: Hop) -> bool {
        let crosses_cut = self.cut_off.contains(&hop.from) != self.cut_off.contains(&hop.to);
        crosses_cut || self.random.chance(self.faults.loss)
    }

    /// Flips a bit of the frame, cuts it short or pads it.
    fn damage(&mut self, frame: &mut Vec<u8>) {
        let at = self.random.below(frame.len());
        match self.random.below(3) {
            0 => frame[at] ^= 1 << self.random.below(8),
            1 => frame.truncate(at),
            _ => frame.push(0),
        }
    }

    fn latency(&self, hop: Hop) -> u64 {
        match (&self.overlay, hop.from, hop.to) {
            (Some(overlay), Address::Tenant(from), Address::Tenant(to)) => {
                overlay.latency(from.0, to.0).map_or(0, latency_in_nanos)
            }
            _ => 0,
        }
    }

    fn draw_delay(&mut self) -> u64 {
        let least = nanos(self.faults.least_delay);
        let range = nanos(self.faults.most_delay) - least;
        let grain = match self.spread {
            DelaySpread::LongTailed if range > 0 => {
                let share = (0.02 / self.random.unit()).min(1.0);
                return least + (range as f64 * share) as u64;
            }
            DelaySpread::LongTailed => 1,
            DelaySpread::Even { grain } => grain,
        };
        least + grain * self.random.below((range / grain + 1) as usize) as u64
    }
}

/// A transport that sends each packet across the network. The inner transport gets those that arrive
/// at once, and [`Network::advance`] gives the others.
pub struct Faulty<'a> {
    pub network: &'a mut Network,
    pub inner: &'a mut dyn Transport,
}

impl Faulty<'_> {
    fn send(&mut self, hop: Hop, packet: Packet, transmission: &Transmission, counts: &mut Counts) {
        let network = &mut *self.network;
        let due = transmission.start.saturating_add(network.latency(hop) + network.draw_delay());
        let transfer = transmission.transfer;
        if due == network.now && transfer == 0 {
            self.inner.carry(hop, packet, counts);
        } else {
            network.hold_until(due, DelayedPacket { to: hop.to, packet, transfer });
        }
    }
}

impl Transport for Faulty<'_> {
    fn carry(&mut self, hop: Hop, mut packet: Packet, counts: &mut Counts) {
        if hop.from == hop.to {
            return self.inner.carry(hop, packet, counts);
        }
        let network = &mut *self.network;
        let transmission = network.transmit(hop);
        if network.loses(hop) {
            return counts.add(Counter::Lost, 1);
        }
        if let Packet::Sealed(frame) = &mut packet
            && network.random.chance(network.faults.corrupt)
        {
            network.damage(&mut frame.bytes);
        }
        if network.random.chance(network.faults.duplicate) {
            self.send(hop, packet.clone(), &transmission, counts);
        }
        self.send(hop, packet, &transmission, counts);
    }

    fn disconnect(&mut self, tenant: TenantId) {
        self.network.cut_off.remove(&Address::Tenant(tenant));
        if let Some(ports) = &mut self.network.ports {
            ports.forget(Address::Tenant(tenant));
        }
        self.inner.disconnect(tenant);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::message::Message;

    /// Counts the packets that arrive at once.
    struct Prompt(usize);

    impl Transport for Prompt {
        fn carry(&mut self, _: Hop, _: Packet, _: &mut Counts) {
            self.0 += 1;
        }

        fn disconnect(&mut self, _: TenantId) {}
    }

    fn network(settings: Settings) -> Network {
        Network::new(&settings.runtime(Runtime::Sim), Timing::for_loss(0.0), &Arc::default())
    }

    /// Sends 10 bytes between each pair of tenants, and says how many packets arrive at once.
    fn send(network: &mut Network, pairs: &[[u32; 2]]) -> usize {
        let mut prompt = Prompt(0);
        for pair in pairs {
            let [from, to] = pair.map(|id| Address::Tenant(TenantId(id)));
            let hop = Hop { from, to, bytes: 10 };
            let packet = Packet::Plain(from, Message::News);
            Faulty { network, inner: &mut prompt }.carry(hop, packet, &mut Counts::default());
        }
        prompt.0
    }

    #[test]
    fn a_hub_sends_and_receives_one_message_at_a_time() {
        let arrival_times = |pairs: [[u32; 2]; 3]| {
            // A byte takes a millisecond, and so does the way.
            let delay = Duration::from_millis(1);
            let mut network = network(Settings::new().bandwidth(8_000).delay(delay..=delay));
            assert_eq!(send(&mut network, &pairs), 0);
            let mut times = Vec::new();
            while let Some(arrivals) = network.advance_up_to(u64::MAX) {
                times.resize(times.len() + arrivals.len(), network.now / MILLISECOND);
            }
            times
        };
        assert_eq!(arrival_times([[0, 1], [0, 2], [0, 3]]), [11, 21, 31]);
        assert_eq!(arrival_times([[1, 0], [2, 0], [3, 0]]), [11, 21, 31]);
        assert_eq!(arrival_times([[0, 1], [1, 2], [2, 3]]), [11, 11, 11]);
    }

    #[test]
    fn a_partition_stops_only_what_would_cross_it() {
        let mut network = network(Settings::new());
        network.rewire(Rewiring::Cut(vec![TenantId(0), TenantId(1)]));
        assert_eq!(send(&mut network, &[[0, 1], [2, 3]]), 2);
        assert_eq!(send(&mut network, &[[0, 2], [3, 1]]), 0);
        network.rewire(Rewiring::Heal);
        assert_eq!(send(&mut network, &[[0, 2], [3, 1]]), 2);
    }

    #[test]
    fn a_message_to_oneself_is_never_lost_or_repeated() {
        assert_eq!(send(&mut network(Settings::new().loss(1.0)), &[[0, 0], [0, 1]]), 1);
        assert_eq!(send(&mut network(Settings::new().duplicate(1.0)), &[[0, 0], [0, 1]]), 3);
    }
}
