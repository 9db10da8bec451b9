//! The rules by which one node picks its winners.

use serde::{Deserialize, Serialize};

use super::{contest::Contest, guard};
use crate::model::keywords;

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

impl Method {
    /// Sets `won` for each entrant.
    pub(super) fn decide(self, contest: &Contest<'_>, won: &mut Vec<bool>) {
        won.clear();
        won.resize(contest.entrants.len(), false);
        let greedy = contest.complete(&[], |at| won[at] = true).unwrap_or_default();
        let better_seed = match self.election {
            Election::Greedy => None,
            _ if !won.contains(&false) => None,
            Election::Guarded => guard::seed_for_guarantee(contest, greedy),
            Election::Enumerate => guard::best_seed(contest, greedy, self.depth.into()),
        };
        if let Some(seed) = better_seed {
            won.fill(false);
            contest.complete(&seed, |at| won[at] = true);
        }
    }
}
