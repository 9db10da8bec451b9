//! The order of turns. A tenant that wants a seat is in one of this queue's lists, or in the sitting.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    chances::Chances,
    need::Need,
    waitlist::{Rank, Waitlist},
};
use crate::model::{Catalog, Priority, TenantId};

/// So many waiting tenants are offered freed room at first. Each further sitting takes twice as many.
/// A departure seldom makes room for more, and every bidder costs messages.
const FIRST_BATCH: usize = 8;
/// Waiting tenants try to outvote seated ones, the best first. Once so many have tried in vain, the
/// rest wait for free room. Otherwise every event could cost a sitting for each of them.
const FAILED_CHALLENGES: usize = 8;

/// Why a tenant is owed a turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    /// It holds nothing and starts afresh: it has arrived, come back, or lost its seat to a fault.
    Newcomer,
    /// It wants another seat than the one that it holds or was evicted from, or repeats a turn.
    Again,
}

/// The bidders of one sitting.
#[derive(Debug, PartialEq)]
pub(super) struct Batch {
    pub(super) priority: Priority,
    /// In id order.
    pub(super) bidders: Vec<TenantId>,
    pub(super) newcomers: usize,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Queue {
    /// Those who have had no turn with what they want now, the highest priority first.
    turns: BTreeMap<(Reverse<Priority>, TenantId), Turn>,
    /// Those who lost among others, and get a turn alone in which they may evict.
    challengers: BTreeSet<Rank>,
    challenger_ranks: BTreeMap<TenantId, Rank>,
    waitlist: Waitlist,
    /// Since the senate last settled.
    largest_batch: usize,
    failed_challenges: usize,
    batch_limit: Option<usize>,
}

impl Queue {
    pub(super) fn waitlist(&self) -> &Waitlist {
        &self.waitlist
    }

    pub(super) fn waitlist_mut(&mut self) -> &mut Waitlist {
        &mut self.waitlist
    }

    pub(super) fn give_turn(&mut self, id: TenantId, priority: Priority, turn: Turn) {
        self.turns.insert((Reverse(priority), id), turn);
    }

    pub(super) fn has_turns(&self) -> bool {
        !self.turns.is_empty()
    }

    pub(super) fn add_challenger(&mut self, rank: Rank) {
        self.challengers.insert(rank);
        self.challenger_ranks.insert(rank.id, rank);
    }

    pub(super) fn count_failed_challenge(&mut self) {
        self.failed_challenges += 1;
    }

    pub(super) fn remove(&mut self, id: TenantId, priority: Priority, catalog: &Catalog) {
        self.turns.remove(&(Reverse(priority), id));
        if let Some(rank) = self.challenger_ranks.remove(&id) {
            self.challengers.remove(&rank);
        }
        self.waitlist.remove(id, catalog);
    }

    pub(super) fn settle(&mut self) {
        self.largest_batch = 0;
        self.failed_challenges = 0;
        self.batch_limit = None;
    }

    pub(super) fn limit_batches(&mut self, most: usize) {
        self.batch_limit = Some(most);
    }

    /// Those whose need cannot be rewritten get a turn, in which they tell it afresh.
    pub(super) fn rewrite_needs(
        &mut self,
        catalog: &Catalog,
        rewrite: &dyn Fn(Arc<Need>) -> Option<Arc<Need>>,
    ) {
        for rank in self.waitlist.rewrite_needs(catalog, rewrite) {
            self.give_turn(rank.id, rank.priority(), Turn::Again);
        }
    }

    /// Takes out the bidders of the next sitting. They have one priority, the highest of any who may
    /// be seated, so a lower one never takes room that a higher one could have had.
    pub(super) fn next_batch(&mut self, chances: &Chances<'_>) -> Option<Batch> {
        let preempt = chances.preempt && self.failed_challenges < FAILED_CHALLENGES;
        let most_woken =
            FIRST_BATCH.max(2 * self.largest_batch).min(self.batch_limit.unwrap_or(usize::MAX));
        let woken = self.waitlist.best_due(most_woken, &Chances { preempt, ..*chances });
        let of_woken = woken.first().map(|rank| rank.priority());
        let of_turns = self.turns.keys().next().map(|(Reverse(priority), _)| *priority);
        let highest = of_woken.max(of_turns);

        let mut batch = match self.challengers.first() {
            Some(challenger) if Some(challenger.priority()) > highest => Batch {
                priority: challenger.priority(),
                bidders: vec![challenger.id],
                newcomers: 0,
            },
            _ => self.batch_of(highest?, &woken),
        };
        for &id in &batch.bidders {
            self.remove(id, batch.priority, chances.catalog);
        }
        batch.bidders.sort_unstable();
        self.largest_batch = self.largest_batch.max(batch.bidders.len());
        Some(batch)
    }

    fn batch_of(&self, priority: Priority, woken: &[Rank]) -> Batch {
        let mut batch = Batch { priority, bidders: Vec::new(), newcomers: 0 };
        for (&(Reverse(other), id), &turn) in &self.turns {
            if other != priority {
                break;
            }
            batch.bidders.push(id);
            batch.newcomers += usize::from(turn == Turn::Newcomer);
        }
        let woken = woken.iter().filter(|rank| rank.priority() == priority);
        batch.bidders.extend(woken.map(|rank| rank.id));
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::{call::Defeat, fixtures::TwoNodes},
        *,
    };

    fn batches(queue: &mut Queue, nodes: &TwoNodes) -> Vec<Vec<u32>> {
        let batches = std::iter::from_fn(|| queue.next_batch(&nodes.chances()));
        batches.map(|batch| batch.bidders.iter().map(|id| id.0).collect()).collect()
    }

    #[test]
    fn each_priority_bids_together_and_before_its_challengers_and_all_lower_ones() {
        let nodes = TwoNodes::with_free([4, 4]);
        let mut queue = Queue::default();
        for (id, priority) in [(0, 0), (1, 5), (2, 0), (3, 5)] {
            queue.give_turn(TenantId(id), Priority(priority), Turn::Newcomer);
        }
        let want = TwoNodes::want("a", 1, 1.0);
        queue.add_challenger(Rank::new(TenantId(4), Priority(5), &want, &nodes.catalog));
        assert_eq!(batches(&mut queue, &nodes), [vec![1, 3], vec![4], vec![0, 2]]);
    }

    #[test]
    fn waiting_tenants_come_in_batches_that_double() {
        let nodes = TwoNodes::with_free([4, 4]);
        let mut queue = Queue::default();
        for id in 0..60 {
            let want = TwoNodes::want("a", 1, 1.0);
            let rank = Rank::new(TenantId(id), Priority(0), &want, &nodes.catalog);
            queue.waitlist_mut().add(rank, want, Defeat::Outvoted, &nodes.catalog);
        }
        let sizes: Vec<_> = batches(&mut queue, &nodes).iter().map(Vec::len).collect();
        assert_eq!(sizes, [8, 16, 32, 4]);
    }
}
