//! How the answers to a poll change the demand.

use serde::{Deserialize, Serialize};

/// A change, since the last poll, in the demand for one resource of one site. It has no author.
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

/// What some placements would pay for the whole of a site that has no price level yet. It has no
/// author either.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ask {
    pub(crate) site: u32,
    pub(crate) count: u32,
    /// The sum of their logarithms, and the least and the greatest.
    logs: i64,
    extremes: (i32, i32),
}

impl Ask {
    pub(crate) fn new(site: usize, value: f64) -> Self {
        let logs = Self::log(value);
        Self { site: site as u32, count: 1, logs, extremes: (logs as i32, logs as i32) }
    }

    /// The geometric mean without the extremes, so that a tenant worth a million others has no say.
    pub(super) fn typical(self) -> f64 {
        let (least, most) = (i64::from(self.extremes.0), i64::from(self.extremes.1));
        Self::antilog(match self.count {
            0..=2 => least,
            count => (self.logs - least - most) / i64::from(count - 2),
        })
    }

    /// A positive float's leading bits are its logarithm, nearly, and the same on every platform.
    pub(super) fn log(value: f64) -> i64 {
        (value.to_bits() >> 40) as i64
    }

    /// One for each site that has any.
    pub(crate) fn by_site(asks: &[Self], sites: usize) -> impl Iterator<Item = Self> + use<> {
        let mut sums: Vec<Option<Self>> = vec![None; if asks.is_empty() { 0 } else { sites }];
        for ask in asks {
            let sum = sums[ask.site as usize].get_or_insert(Self { count: 0, logs: 0, ..*ask });
            (sum.count, sum.logs) = (sum.count + ask.count, sum.logs + ask.logs);
            sum.extremes = (sum.extremes.0.min(ask.extremes.0), sum.extremes.1.max(ask.extremes.1));
        }
        sums.into_iter().flatten()
    }

    pub(super) fn antilog(log: i64) -> f64 {
        f64::from_bits((log as u64) << 40)
    }
}
