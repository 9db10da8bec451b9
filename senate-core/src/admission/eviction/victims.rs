//! The cheapest set of victims on one node.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{seats::Holder, tuning::TUNING};
use crate::{
    auction::relief,
    model::{Amount, Amounts, Priority, subtract},
};

/// What displacing some tenants costs. The lesser is the better, field by field.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Harm {
    /// The highest priority among those who are evicted.
    pub(super) priority: Option<Priority>,
    pub(super) worth: f64,
    pub(super) tenants: usize,
}

impl Harm {
    pub(super) const NONE: Self = Self { priority: None, worth: 0.0, tenants: 0 };

    pub(super) fn of_all(victims: &[Victim<'_>]) -> Self {
        victims.iter().fold(Self::NONE, |sum, victim| sum.plus(victim.harm))
    }

    fn plus(self, other: Self) -> Self {
        Self {
            priority: self.priority.max(other.priority),
            worth: self.worth + other.worth,
            tenants: self.tenants + other.tenants,
        }
    }

    /// An order for sorting, with the greatest harm first.
    pub(super) fn greatest_first(&self, other: &Self) -> Ordering {
        other.partial_cmp(self).unwrap_or(Ordering::Equal)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Victim<'a> {
    pub(super) holder: &'a Holder,
    pub(super) harm: Harm,
}

pub(super) type Victims<'a> = SmallVec<[Victim<'a>; 8]>;

fn is_nothing(amounts: &[Amount]) -> bool {
    amounts.iter().all(|amount| amount.0 == 0)
}

/// The candidates come by rising priority. This takes them in turn, and gives the one with which
/// they first free `shortfall`. No set can do with lower priorities alone.
pub(super) fn last_needed<'a>(
    candidates: impl Iterator<Item = Victim<'a>>,
    shortfall: &[Amount],
) -> Option<Victim<'a>> {
    let mut lacking = Amounts::from_slice(shortfall);
    for candidate in candidates {
        subtract(&mut lacking, &candidate.holder.demand);
        if is_nothing(&lacking) {
            return Some(candidate);
        }
    }
    None
}

/// The least harmful set that it finds among `candidates` that frees `shortfall`. They come by
/// rising priority.
pub(super) fn cheapest<'a>(
    mut candidates: Victims<'a>,
    shortfall: &[Amount],
) -> Option<Victims<'a>> {
    let relief_from = |victim: &Victim<'_>| {
        let amounts = victim.holder.demand.iter().zip(shortfall);
        relief(amounts.map(|(held, short)| (held.0 as f64, short.0 as f64)))
    };
    let highest_priority = last_needed(candidates.iter().copied(), shortfall)?.harm.priority;
    candidates
        .retain(|victim| victim.harm.priority <= highest_priority && relief_from(victim) > 0.0);
    candidates.sort_by(|a, b| {
        let relief_a = relief_from(a);
        let relief_b = relief_from(b);
        let by_rate = (a.harm.worth / relief_a).total_cmp(&(b.harm.worth / relief_b));
        by_rate.then(relief_b.total_cmp(&relief_a))
    });
    search_sets(&candidates, shortfall)
}

/// A candidate that the search has taken, with the state after it.
struct Taken {
    position: usize,
    harm: Harm,
    lacking: Amounts,
}

/// Searches depth first, so that the first set that it finds is the greedy one.
fn search_sets<'a>(candidates: &[Victim<'a>], shortfall: &[Amount]) -> Option<Victims<'a>> {
    let mut best = None;
    let mut least_harm = None;
    let mut taken: SmallVec<[Taken; 8]> = SmallVec::new();
    let mut next = 0;
    for _ in 0..candidates.len() + TUNING.extra_steps {
        let position = next;
        let Some(&candidate) = candidates.get(position) else {
            let Some(last) = taken.pop() else { break };
            next = last.position + 1;
            continue;
        };
        next += 1;
        let harm = taken.last().map_or(candidate.harm, |last| last.harm.plus(candidate.harm));
        let lacked = taken.last().map_or(shortfall, |last| &last.lacking);
        let mut lacking = Amounts::from_slice(lacked);
        subtract(&mut lacking, &candidate.holder.demand);
        let helps = lacking[..] != *lacked;
        if !helps || least_harm.is_some_and(|least| harm >= least) {
            continue;
        }
        if is_nothing(&lacking) {
            let mut set: Victims<'a> = taken.iter().map(|step| candidates[step.position]).collect();
            set.push(candidate);
            best = Some(set);
            least_harm = Some(harm);
        } else {
            taken.push(Taken { position, harm, lacking });
        }
    }
    best
}
