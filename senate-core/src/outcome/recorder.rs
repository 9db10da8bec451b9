//! Keeps a senate's history up to date as its tenants and its clock move.

use super::{
    entry::{Presence, RevenueAndCost, SeatPeriod, TenantEntry, TenantHistory},
    history::{History, Sample},
    state::Outcome,
};
use crate::model::{Catalog, Embedding, Millis, Total, count_moves};

/// At this many samples, every other one is dropped, and they are taken half as often.
const MOST_SAMPLES: usize = 1000;

/// Stays end in the order of their messages, which these sums do not depend on.
#[derive(Clone, Copy, Default)]
struct Earnings {
    utility_seconds: Total,
    revenue: Total,
    cost: Total,
}

impl Earnings {
    fn add(&mut self, seat: &Embedding, rates: RevenueAndCost, length: Millis) {
        self.utility_seconds.add(seat.utility() * length.seconds());
        self.revenue.add(rates.revenue * length.seconds());
        self.cost.add(rates.cost * length.seconds());
    }
}

#[derive(Default)]
pub(super) struct HistoryRecorder {
    pub(super) now: Millis,
    /// Its counts and samples.
    pub(super) totals: History,
    /// That of the stays that have ended.
    earned: Earnings,
    seconds_waited: Total,
    present: u64,
    seated: u64,
    next_sample: Millis,
    sample_gap: Millis,
}

impl HistoryRecorder {
    /// Takes in whatever has changed in an entry.
    pub(super) fn follow(&mut self, entry: &mut TenantEntry, catalog: &Catalog) {
        let mut record = match entry.record.take() {
            Some(record) => record,
            None => {
                self.totals.arrivals += 1;
                Box::new(TenantHistory { arrived: Some(self.now), ..TenantHistory::default() })
            }
        };
        let is_present = !matches!(entry.presence, Presence::Left(_));
        self.present = self.present + u64::from(is_present) - u64::from(record.is_present);
        record.is_present = is_present;

        let seat = entry.seat();
        let open_stay = record.stays.last_mut().filter(|stay| stay.until.is_none());
        if open_stay.as_ref().map(|stay| &stay.seat) != seat {
            if let Some(stay) = open_stay {
                self.end_stay(stay, record.rates, seat);
            }
            if let Some(seat) = seat {
                record.rates = RevenueAndCost::per_second(seat, &entry.standing.plan, catalog);
                self.begin_stay(&mut record, seat);
            }
        }
        entry.record = Some(record);
    }

    fn begin_stay(&mut self, record: &mut TenantHistory, seat: &Embedding) {
        record.stays.push(SeatPeriod { from: self.now, until: None, seat: seat.clone() });
        self.seated += 1;
        if let Some(arrived) = record.arrived.take() {
            self.totals.accepted += 1;
            self.seconds_waited.add((self.now - arrived).seconds());
        }
    }

    fn end_stay(&mut self, stay: &mut SeatPeriod, rates: RevenueAndCost, next: Option<&Embedding>) {
        stay.until = Some(self.now);
        self.seated -= 1;
        self.earned.add(&stay.seat, rates, self.now - stay.from);
        if let Some(next) = next {
            self.totals.moves += count_moves(stay.seat.placements(), next.placements()) as u64;
        }
    }

    /// Moves the clock on from a settled state. A sample costs a walk over the nodes, so samples are
    /// taken ever more rarely.
    pub(super) fn advance(&mut self, to: Millis, state: &Outcome) {
        if to > self.now && to > self.next_sample {
            let sample = self.sample(state);
            let samples = &mut self.totals.samples;
            samples.push(sample);
            if samples.len() == MOST_SAMPLES {
                *samples = samples.drain(..).step_by(2).collect();
                let span = self.now - Millis::from_seconds(samples[0].at).unwrap_or_default();
                self.sample_gap = Millis(2 * span.0 / MOST_SAMPLES as u64);
            }
            self.next_sample = to + self.sample_gap;
        }
        self.now = to;
    }

    fn sample(&self, state: &Outcome) -> Sample {
        let width = state.catalog.width();
        let mut used = vec![0.0; width];
        let mut capacity = vec![0.0; width];
        let mut prices = vec![0.0; width];
        for node in state.nodes().filter(|node| node.is_up()) {
            for (resource, price) in node.prices().enumerate() {
                let on_node = node.capacity()[resource].to_f64();
                used[resource] += node.used()[resource].to_f64();
                capacity[resource] += on_node;
                prices[resource] += price * on_node;
            }
        }
        for resource in 0..width {
            used[resource] /= capacity[resource].max(f64::MIN_POSITIVE);
        }
        Sample {
            at: self.now.seconds(),
            used,
            prices,
            seated: self.seated,
            waiting: self.present - self.seated,
            arrivals: self.totals.arrivals,
            accepted: self.totals.accepted,
        }
    }

    /// The history until now, with the stays that have not ended.
    pub(super) fn sums(&self, state: &Outcome) -> HistorySums {
        let mut earned = self.earned;
        for entry in &state.entries {
            let Some(record) = &entry.record else { continue };
            if let Some(SeatPeriod { from, until: None, seat }) = record.stays.last() {
                earned.add(seat, record.rates, self.now - *from);
            }
        }
        let mut totals = self.totals.clone();
        totals.seconds = self.now.seconds();
        totals.utility_seconds = earned.utility_seconds.to_f64();
        totals.samples.push(self.sample(state));
        let revenue_and_cost =
            RevenueAndCost { revenue: earned.revenue.to_f64(), cost: earned.cost.to_f64() };
        HistorySums { totals, seconds_waited: self.seconds_waited.to_f64(), revenue_and_cost }
    }
}

/// A history with sums in place of its ratios, so that those of several hosts add up.
pub(super) struct HistorySums {
    /// Its `mean_wait` and `revenue_over_cost` are not set.
    pub(super) totals: History,
    pub(super) seconds_waited: f64,
    pub(super) revenue_and_cost: RevenueAndCost,
}

impl From<HistorySums> for History {
    fn from(HistorySums { totals, seconds_waited, revenue_and_cost }: HistorySums) -> Self {
        let RevenueAndCost { revenue, cost } = revenue_and_cost;
        Self {
            mean_wait: seconds_waited / totals.accepted.max(1) as f64,
            revenue_over_cost: (cost > 0.0).then(|| revenue / cost),
            ..totals
        }
    }
}
