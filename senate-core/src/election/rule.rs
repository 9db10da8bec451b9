//! The rules by which one node picks its winners.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{contest::Contest, guard};
use crate::model::keywords;

/// Picks the winners on one node or link. Each built-in [`Election`] is such a rule, and
/// [`Settings::election_rule`](crate::Settings::election_rule) runs a senate with your own.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Contest, ElectionRule, Family, Settings, testkit};
///
/// struct HighestVote;
///
/// impl ElectionRule for HighestVote {
///     fn name(&self) -> &str {
///         "highest-vote"
///     }
///
///     fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
///         let entrants = contest.entrants();
///         let mut order: Vec<usize> = (0..entrants.len()).collect();
///         order.sort_by(|&a, &b| entrants[b].vote().total_cmp(&entrants[a].vote()));
///         contest.first_fit(order)
///     }
/// }
///
/// // Without polls there is no repacking, so the vote alone places everyone.
/// let settings = Settings::paper().election_rule(HighestVote);
/// testkit::check_faults(&Family::Paper.generate(8, 1)?, &settings, 0..2)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait ElectionRule: Send + Sync {
    /// Identifies the rule in reports, errors and comparisons. Hosts compare their rules by this
    /// name alone, so include any parameter that changes the answers.
    fn name(&self) -> &str;

    /// The positions of the winners among the contest's entrants, in any order.
    ///
    /// The senate asks only where the entrants do not all fit. There must be at least one winner, and
    /// the winners must fit together. Many members work out the same election, so the answer must
    /// depend on the contest alone. A panic or any other answer ends the run with
    /// [`RunError::ElectionRule`](crate::RunError::ElectionRule).
    ///
    /// An entrant whose demand is all zero wins, whether it is listed or not.
    fn elect(&self, contest: &Contest<'_>) -> Vec<usize>;
}

impl<R: ElectionRule + ?Sized> ElectionRule for Box<R> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        (**self).elect(contest)
    }
}

impl<R: ElectionRule + ?Sized> ElectionRule for Arc<R> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        (**self).elect(contest)
    }
}

keywords! {
    /// The built-in rules by which a node picks its winners. Each is an [`ElectionRule`].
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

impl Election {
    /// Sets `won` for each entrant. The senate calls this and not `elect`, to reuse the list.
    pub(super) fn decide(self, contest: &Contest<'_>, won: &mut Vec<bool>) {
        won.clear();
        won.resize(contest.entrants.len(), false);
        let greedy = contest.complete(&[], |at| won[at] = true).unwrap_or_default();
        let better_seed = match self {
            Self::Greedy => None,
            _ if !won.contains(&false) => None,
            Self::Guarded => guard::seed_for_guarantee(contest, greedy),
            Self::Enumerate => guard::best_seed(contest, greedy, contest.enumeration_depth.into()),
        };
        if let Some(seed) = better_seed {
            won.fill(false);
            contest.complete(&seed, |at| won[at] = true);
        }
    }
}

impl ElectionRule for Election {
    fn name(&self) -> &str {
        Election::name(*self)
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        let mut won = Vec::new();
        self.decide(contest, &mut won);
        (0..won.len()).filter(|&position| won[position]).collect()
    }
}

/// The part of a senate's rule that is data. A user's rule is code, which each member holds itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Method {
    pub(crate) election: Election,
    /// The largest seed that `Election::Enumerate` tries.
    pub(crate) depth: u8,
}
