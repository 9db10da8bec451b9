//! The ballots that want one node, and the greedy way to seat them (Algorithm 4).

use crate::model::{Amount, Amounts, Worth, fits, subtract};

#[derive(Clone, Copy, Debug)]
pub(super) struct Entrant<'a> {
    pub(super) worth: Worth,
    pub(super) demand: &'a [Amount],
}

pub(super) struct Contest<'a> {
    pub(super) capacity: &'a [Amount],
    /// In rank order.
    pub(super) entrants: &'a [Entrant<'a>],
}

impl Contest<'_> {
    /// Seats `seed`, then each other entrant that still fits, and returns the sum of their votes.
    /// It calls `on_seated` with the position of each. `None` if the seed itself does not fit.
    pub(super) fn complete(
        &self,
        seed: &[usize],
        mut on_seated: impl FnMut(usize),
    ) -> Option<Worth> {
        let mut left = Amounts::from_slice(self.capacity);
        let mut total = Worth::default();
        for &at in seed {
            let Entrant { worth, demand } = self.entrants[at];
            if !fits(demand, &left) {
                return None;
            }
            subtract(&mut left, demand);
            total += worth;
            on_seated(at);
        }
        for (at, &Entrant { worth, demand }) in self.entrants.iter().enumerate() {
            if !seed.contains(&at) && fits(demand, &left) {
                subtract(&mut left, demand);
                total += worth;
                on_seated(at);
            }
        }
        Some(total)
    }
}
