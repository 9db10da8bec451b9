//! Whose turn it is. A tenant that wants a seat is in one of its lists, or in the sitting.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    prospects::Prospects,
    waitlist::{Rank, Waitlist},
};
use crate::{
    admission::Need,
    model::{Catalog, Priority, TenantId},
};

/// The waiting tenants that are offered freed room at first. Each further sitting takes twice as many.
const FIRST_BATCH: usize = 8;

/// The waiting try to outvote the seated best first. After so many in vain, the rest wait for free room.
const FAILED_CHALLENGES: usize = 8;

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Queue {
    /// Those who have had no turn with what they want now.
    turns: BTreeSet<(Reverse<Priority>, TenantId)>,
    /// Those who have never had one.
    pub(super) fresh: BTreeSet<TenantId>,
    /// Those who lost among others, and get a turn alone in which they may evict.
    challengers: BTreeMap<TenantId, Rank>,
    ranked_challengers: BTreeSet<Rank>,
    pub(super) waitlist: Waitlist,
    /// Since the senate last settled, the size of the largest sitting, and the challenges that failed.
    largest: usize,
    pub(super) failed_challenges: usize,
}

impl Queue {
    pub(super) fn give_turn(&mut self, id: TenantId, priority: Priority) {
        self.turns.insert((Reverse(priority), id));
    }

    pub(super) fn remove(&mut self, id: TenantId, priority: Priority, catalog: &Catalog) {
        self.turns.remove(&(Reverse(priority), id));
        self.challengers.remove(&id).inspect(|rank| _ = self.ranked_challengers.remove(rank));
        self.waitlist.remove(id, catalog);
    }

    pub(super) fn settle(&mut self) {
        (self.largest, self.failed_challenges) = (0, 0);
    }

    pub(super) fn add_challenger(&mut self, rank: Rank) {
        self.challengers.insert(rank.2, rank);
        self.ranked_challengers.insert(rank);
    }

    /// Those whose need cannot be rewritten get a turn, in which they tell it afresh.
    pub(super) fn rewrite_needs(
        &mut self,
        catalog: &Catalog,
        rewrite: impl Fn(Arc<Need>) -> Option<Arc<Need>>,
    ) {
        let unknown = self.waitlist.rewrite(catalog, rewrite);
        self.turns.extend(unknown.into_iter().map(|(priority, _, id)| (priority, id)));
    }

    /// The bidders of the next sitting, in id order. They have one priority, the highest of any who
    /// may be seated, so a lower one never takes room that a higher one could have had.
    pub(super) fn next(&mut self, prospects: &Prospects<'_>) -> Option<(Priority, Vec<TenantId>)> {
        let preempt = prospects.preempt && self.failed_challenges < FAILED_CHALLENGES;
        let most = FIRST_BATCH.max(2 * self.largest);
        let woken = self.waitlist.best(most, &Prospects { preempt, ..*prospects });
        let tier = woken
            .first()
            .map(|rank| rank.0)
            .into_iter()
            .chain(self.turns.first().map(|turn| turn.0))
            .min();
        let challenger = self.ranked_challengers.first().copied();
        let (tier, mut bidders) = match challenger
            .filter(|rank| tier.is_none_or(|tier| rank.0 < tier))
        {
            Some((tier, _, id)) => (tier, vec![id]),
            None => {
                let turns =
                    self.turns.iter().take_while(|turn| Some(turn.0) == tier).map(|turn| turn.1);
                let woken = woken.iter().filter(|rank| Some(rank.0) == tier).map(|rank| rank.2);
                (tier?, turns.chain(woken).collect::<Vec<_>>())
            }
        };
        bidders.iter().for_each(|&id| self.remove(id, tier.0, prospects.catalog));
        bidders.sort_unstable();
        self.largest = self.largest.max(bidders.len());
        Some((tier.0, bidders))
    }
}
