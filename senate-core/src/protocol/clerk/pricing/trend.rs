//! Where the number of tenants is heading, so that prices need not wait a lifetime to follow it.

use crate::model::Millis;

/// A mean forgets over this many arrivals, and half as many more as there are bids.
const MEMORY: usize = 32;
/// After this many usual gaps with no arrival, the stream has stopped.
const PAUSE: f64 = 8.0;
const MOST_GROWTH: f64 = 2.0;

/// A running mean, in milliseconds.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
struct Mean {
    value: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, span: Millis, bids: usize) {
        self.count += 1;
        self.value += (span.0 as f64 - self.value) / self.count.min(MEMORY + bids / 2) as f64;
    }
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Trend {
    gap: Mean,
    stay: Mean,
    last_arrival: Millis,
}

impl Trend {
    pub(super) fn arrive(&mut self, now: Millis, lifetime: Option<Millis>, bids: usize) {
        lifetime.into_iter().for_each(|lifetime| self.stay.add(lifetime, bids));
        // Those who are there from the start say nothing of the rate.
        if now > Millis::ZERO {
            self.gap.add(now - std::mem::replace(&mut self.last_arrival, now), bids);
        }
    }

    /// For one that did not say how long it would stay.
    pub(super) fn leave(&mut self, stay: Millis, bids: usize) {
        self.stay.add(stay, bids);
    }

    pub(super) fn usual_stay(&self) -> Millis {
        Millis(self.stay.value as u64)
    }

    /// How many times as many bids there will be, by Little's law.
    pub(super) fn growth(&self, now: Millis, bids: usize) -> f64 {
        let is_flowing = ((now - self.last_arrival).0 as f64) < PAUSE * self.gap.value;
        if self.gap.count < MEMORY || !is_flowing {
            return 1.0;
        }
        (self.stay.value / self.gap.value / bids.max(1) as f64).clamp(1.0, MOST_GROWTH)
    }
}
