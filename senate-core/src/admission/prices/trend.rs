//! Where the number of tenants is heading, so that prices need not wait a lifetime to follow it.

use crate::model::Millis;

/// A mean forgets over this many arrivals, and half as many more as there are bids. Growth is not
/// judged from fewer.
const MEMORY: usize = 32;
/// After this many usual gaps with no arrival, the stream has stopped. Random arrivals leave so long
/// a gap once in 3,000.
const GAPS_UNTIL_STOPPED: f64 = 8.0;
/// A burst must not be taken for a lasting flood.
const MOST_GROWTH: f64 = 2.0;

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
struct RunningMean {
    millis: f64,
    count: usize,
}

impl RunningMean {
    fn add(&mut self, span: Millis, bids: usize) {
        self.count += 1;
        self.millis += (span.0 as f64 - self.millis) / self.count.min(MEMORY + bids / 2) as f64;
    }
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Trend {
    gap: RunningMean,
    stay: RunningMean,
    last_arrival: Millis,
}

impl Trend {
    pub(super) fn arrive(&mut self, now: Millis, lifetime: Option<Millis>, bids: usize) {
        if let Some(lifetime) = lifetime {
            self.stay.add(lifetime, bids);
        }
        // Those who are there from the start say nothing of the rate.
        if now > Millis::ZERO {
            self.gap.add(now - self.last_arrival, bids);
            self.last_arrival = now;
        }
    }

    /// For a tenant that did not say how long it would stay.
    pub(super) fn leave(&mut self, stay: Millis, bids: usize) {
        self.stay.add(stay, bids);
    }

    pub(super) fn usual_stay(&self) -> Millis {
        Millis(self.stay.millis as u64)
    }

    pub(super) fn end_of_stream(&self) -> Millis {
        self.last_arrival + Millis((GAPS_UNTIL_STOPPED * self.gap.millis).ceil() as u64)
    }

    /// How many times as many bids there will be, by Little's law.
    pub(super) fn growth(&self, now: Millis, bids: usize) -> f64 {
        if self.gap.count < MEMORY || now >= self.end_of_stream() {
            return 1.0;
        }
        (self.stay.millis / self.gap.millis / bids.max(1) as f64).clamp(1.0, MOST_GROWTH)
    }
}
