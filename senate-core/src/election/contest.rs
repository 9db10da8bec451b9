//! The election on one node (Algorithm 4).

use serde::{Deserialize, Serialize};

use super::guard;
use crate::model::{Amount, Amounts, Worth, fits, keywords, subtract};

keywords! {
    /// How each node picks its winners.
    #[derive(Default)]
    Election, "election" {
        /// Greedy, with partial enumeration wherever greedy may be under 1−1/e of the best.
        #[default]
        Guarded = "guarded",
        /// The paper's Algorithm 4: by vote over norm of demand, each that still fits.
        Greedy = "greedy",
        /// Partial enumeration on every contested node.
        Enumerate = "enumerate",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Method {
    pub(crate) election: Election,
    /// The largest seed that `Election::Enumerate` tries.
    pub(crate) depth: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entrant<'a> {
    pub(super) worth: Worth,
    pub(super) demand: &'a [Amount],
}

/// The ballots that want one node, in rank order.
pub(super) struct Contest<'a> {
    pub(super) capacity: &'a [Amount],
    pub(super) entrants: &'a [Entrant<'a>],
}

impl Contest<'_> {
    /// Sets `won` for each entrant.
    pub(super) fn decide(&self, method: Method, won: &mut Vec<bool>) {
        won.clear();
        won.resize(self.entrants.len(), false);
        let greedy = self.complete(&[], |at| won[at] = true).unwrap_or_default();
        if method.election == Election::Greedy || won.iter().all(|&won| won) {
            return;
        }
        if let Some(seed) = guard::better_seed(self, method, greedy) {
            won.fill(false);
            self.complete(&seed, |at| won[at] = true);
        }
    }

    /// Seats `seed`, then each other entrant that still fits, and returns the votes seated.
    /// `None` if the seed itself does not fit.
    #[inline]
    pub(super) fn complete(&self, seed: &[usize], mut seat: impl FnMut(usize)) -> Option<Worth> {
        let (mut left, mut total) = (Amounts::from_slice(self.capacity), Worth::default());
        let mut take = |at: usize| {
            let Entrant { worth, demand } = self.entrants[at];
            let taken = fits(demand, &left);
            if taken {
                subtract(&mut left, demand);
                total += worth;
                seat(at);
            }
            taken
        };
        if !seed.iter().all(|&at| take(at)) {
            return None;
        }
        for at in (0..self.entrants.len()).filter(|at| !seed.contains(at)) {
            take(at);
        }
        Some(total)
    }
}
