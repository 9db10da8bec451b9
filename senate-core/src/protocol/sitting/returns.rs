//! What travels up the tree in one lockstep round.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    auction::repack::Amendment,
    auction::{Ask, Shift},
    election::{Ballot, Endorsement, OpenBallot},
    model::{MAX_SIZE, Total, encoded_size},
};

/// The answers of a subtree. Absorbing is commutative, up to the order of the lists, and nothing
/// that reads them depends on that order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Returns {
    pub(crate) shifts: Vec<Shift>,
    /// The global utility of the poll answers, or what the amendments gain.
    pub(crate) utility: Total,
    /// The sum of the ceilings on surplus.
    pub(crate) ceiling: Total,
    /// Set if some heuristic gave no ceiling.
    pub(crate) unproven: bool,
    /// Boxed, since most rounds are polls and have none.
    lists: Option<Box<Lists>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Lists {
    pub(crate) asks: Vec<Ask>,
    pub(crate) ballots: Vec<Ballot>,
    pub(crate) open_ballots: Vec<Arc<OpenBallot>>,
    pub(crate) amendments: Vec<Amendment>,
    pub(crate) endorsements: Vec<Endorsement>,
    /// The encoded size of all their items.
    bytes: u64,
}

static NO_LISTS: Lists = Lists {
    asks: Vec::new(),
    ballots: Vec::new(),
    open_ballots: Vec::new(),
    amendments: Vec::new(),
    endorsements: Vec::new(),
    bytes: 0,
};

impl Returns {
    pub(crate) fn lists(&self) -> &Lists {
        self.lists.as_deref().unwrap_or(&NO_LISTS)
    }

    /// Adds an item to the list that `list` picks.
    #[inline]
    pub(crate) fn file<T: Serialize>(&mut self, item: T, list: fn(&mut Lists) -> &mut Vec<T>) {
        let lists = self.lists.get_or_insert_default();
        lists.bytes += encoded_size(&item);
        list(lists).push(item);
    }

    #[inline]
    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.utility.absorb(other.utility);
        self.ceiling.absorb(other.ceiling);
        self.unproven |= other.unproven;
        join(&mut self.shifts, &mut other.shifts);
        let Some(mut theirs) = other.lists.take() else { return };
        let Some(ours) = &mut self.lists else { return self.lists = Some(theirs) };
        ours.bytes += theirs.bytes;
        join(&mut ours.asks, &mut theirs.asks);
        join(&mut ours.ballots, &mut theirs.ballots);
        join(&mut ours.open_ballots, &mut theirs.open_ballots);
        join(&mut ours.amendments, &mut theirs.amendments);
        join(&mut ours.endorsements, &mut theirs.endorsements);
    }

    /// Adds up the shifts of each cell and the asks of each site once they are many, so that a
    /// message stays within twice the size of the price list.
    #[inline]
    pub(crate) fn compact(&mut self, sites: usize, width: usize) {
        if self.shifts.len() > 2 * sites * width {
            let mut sums = vec![0; sites * width];
            self.shifts.drain(..).for_each(|shift| sums[shift.cell as usize] += shift.share);
            let sums = (0..).zip(sums).filter(|(_, share)| *share != 0);
            self.shifts.extend(sums.map(|(cell, share)| Shift { cell, share }));
        }
        if let Some(lists) = self.lists.as_mut().filter(|lists| lists.asks.len() > 2 * sites) {
            let before = lists.asks.len();
            lists.asks = Ask::by_site(&lists.asks, sites).collect();
            lists.bytes -= encoded_size(&lists.asks[0]) * (before - lists.asks.len()) as u64;
        }
    }

    /// The same with other ballots. Its size stays, so these are to be taken out and put back.
    pub(crate) fn with_ballots(
        &self,
        ballots: Vec<Ballot>,
        open_ballots: Vec<Arc<OpenBallot>>,
    ) -> Self {
        let Lists { asks, amendments, endorsements, bytes, .. } = self.lists();
        let (asks, amendments, endorsements) =
            (asks.clone(), amendments.clone(), endorsements.clone());
        let lists = Lists { asks, ballots, open_ballots, amendments, endorsements, bytes: *bytes };
        Self { shifts: self.shifts.clone(), lists: Some(Box::new(lists)), ..*self }
    }

    /// The encoded size, without a walk over the lists.
    #[inline]
    pub(crate) fn size(&self) -> u64 {
        const EMPTY: u64 = 8 + 2 * Total::ENCODED_SIZE + 2;
        const SHIFT: u64 = 4 + 8;
        const EMPTY_LISTS: u64 = 6 * 8;
        let lists = |lists: &Lists| EMPTY_LISTS + lists.bytes.min(MAX_SIZE);
        EMPTY + SHIFT * self.shifts.len() as u64 + self.lists.as_deref().map_or(0, lists)
    }
}

/// Moves the shorter list, so that a deep tree does not copy everything at each level.
#[inline]
fn join<T>(list: &mut Vec<T>, other: &mut Vec<T>) {
    if other.len() > list.len() {
        std::mem::swap(list, other);
    }
    if !other.is_empty() {
        list.append(other);
    }
}
