//! What the answers to a poll tell the market. None of it names its author.

use serde::{Deserialize, Serialize};

/// A change, since the last poll, in the demand for one resource of one site.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Shift {
    /// The position, by site and then resource.
    pub(crate) cell: u32,
    /// In units of `1 / Shift::WHOLE` of the capacity.
    pub(crate) share: i64,
}

impl Shift {
    pub(crate) const WHOLE: f64 = (1_u64 << 36) as f64;
}

/// What some placements would pay for the whole of a site that has no price level yet. It holds
/// logarithms as whole numbers, so that asks add up to the same in any order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ask {
    pub(crate) site: u32,
    pub(crate) count: u32,
    sum_of_logs: i64,
    least_log: i32,
    greatest_log: i32,
}

impl Ask {
    pub(crate) fn new(site: usize, value: f64) -> Self {
        let log = rough_log(value);
        Self {
            site: site as u32,
            count: 1,
            sum_of_logs: log,
            least_log: log as i32,
            greatest_log: log as i32,
        }
    }

    /// Merges the asks into one for each site that has any.
    pub(crate) fn by_site(asks: &[Self], sites: usize) -> impl Iterator<Item = Self> + use<> {
        let mut sums: Vec<Option<Self>> = vec![None; if asks.is_empty() { 0 } else { sites }];
        for ask in asks {
            match &mut sums[ask.site as usize] {
                Some(sum) => sum.merge(ask),
                empty => *empty = Some(*ask),
            }
        }
        sums.into_iter().flatten()
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum_of_logs += other.sum_of_logs;
        self.least_log = self.least_log.min(other.least_log);
        self.greatest_log = self.greatest_log.max(other.greatest_log);
    }

    /// The geometric mean without the extremes, so that a tenant worth a million others has no say.
    pub(super) fn typical(self) -> f64 {
        let least = i64::from(self.least_log);
        if self.count <= 2 {
            return from_rough_log(least);
        }
        let without_extremes = self.sum_of_logs - least - i64::from(self.greatest_log);
        from_rough_log(without_extremes / i64::from(self.count - 2))
    }
}

/// A positive float's leading bits are nearly its logarithm, and are the same on every platform.
pub(super) fn rough_log(value: f64) -> i64 {
    (value.to_bits() >> 40) as i64
}

pub(super) fn from_rough_log(log: i64) -> f64 {
    f64::from_bits((log as u64) << 40)
}
