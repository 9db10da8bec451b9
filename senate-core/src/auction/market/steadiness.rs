//! Whether prices stand, so that more polls would not improve them.
//!
//! Single prices swing for ever, since demand comes in lumps. Two sums do settle. One is the *rent*: the
//! price of all capacity. The other is the *bound* on utility that the prices prove: the rent, plus what
//! each tenant would gain at those prices. The better the prices, the lower the bound.

use std::collections::VecDeque;

use super::tuning::TUNING;

/// The sums at the prices of one poll.
#[derive(Clone, Copy, Debug)]
pub(super) struct PollSums {
    pub(super) rent: f64,
    pub(super) bound: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Steadiness {
    /// The oldest first.
    last_polls: VecDeque<PollSums>,
    lowest_bound: Option<f64>,
}

impl Steadiness {
    pub(super) fn note(&mut self, sums: PollSums) {
        if self.last_polls.len() == TUNING.steady_polls {
            self.last_polls.pop_front();
        }
        self.last_polls.push_back(sums);
        self.lowest_bound = Some(self.lowest_bound.unwrap_or(sums.bound).min(sums.bound));
    }

    /// Whether the last polls all had about the same rent, and about the lowest bound so far. `stake` is
    /// a rough worth of the capacity that is asked for.
    pub(super) fn prices_stand(&self, stake: f64) -> bool {
        let Some(lowest_bound) = self.lowest_bound else { return false };
        let highest_rent = self.last_polls.iter().map(|poll| poll.rent).fold(0.0, f64::max);
        let is_steady = |poll: &PollSums| {
            poll.bound - lowest_bound < TUNING.steady_bound * stake
                && highest_rent - poll.rent < TUNING.steady_rent * highest_rent
        };
        self.last_polls.len() == TUNING.steady_polls && self.last_polls.iter().all(is_steady)
    }
}
