//! What travels up the tree in one lockstep round.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    auction::{Ask, Shift, repack::Amendment},
    election::{Ballot, Endorsement, OpenBallot},
    model::{Measured, Total, fixed_size_items},
};

/// The answers of a subtree. Absorbing is commutative, up to the order of the lists, and nothing
/// that reads them depends on that order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Returns {
    #[serde(serialize_with = "fixed_size_items")]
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lists {
    pub(crate) asks: Measured<Vec<Ask>>,
    pub(crate) ballots: Measured<Vec<Ballot>>,
    pub(crate) open_ballots: Measured<Vec<Arc<OpenBallot>>>,
    pub(crate) amendments: Measured<Vec<Amendment>>,
    pub(crate) endorsements: Measured<Vec<Endorsement>>,
}

impl Lists {
    const fn empty() -> Self {
        Self {
            asks: Measured::empty(),
            ballots: Measured::empty(),
            open_ballots: Measured::empty(),
            amendments: Measured::empty(),
            endorsements: Measured::empty(),
        }
    }
}

impl Returns {
    pub(crate) fn lists(&self) -> &Lists {
        static NONE: Lists = Lists::empty();
        self.lists.as_deref().unwrap_or(&NONE)
    }

    pub(crate) fn lists_mut(&mut self) -> &mut Lists {
        self.lists.get_or_insert_with(|| Box::new(Lists::empty()))
    }

    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.utility.absorb(other.utility);
        self.ceiling.absorb(other.ceiling);
        self.unproven |= other.unproven;
        // The shorter list moves, so that a deep tree does not copy everything at each level.
        if other.shifts.len() > self.shifts.len() {
            std::mem::swap(&mut self.shifts, &mut other.shifts);
        }
        if !other.shifts.is_empty() {
            self.shifts.append(&mut other.shifts);
        }
        let Some(mut theirs) = other.lists.take() else { return };
        let Some(ours) = &mut self.lists else {
            self.lists = Some(theirs);
            return;
        };
        ours.asks.merge(&mut theirs.asks);
        ours.ballots.merge(&mut theirs.ballots);
        ours.open_ballots.merge(&mut theirs.open_ballots);
        ours.amendments.merge(&mut theirs.amendments);
        ours.endorsements.merge(&mut theirs.endorsements);
    }

    /// Adds up the shifts of each cell and the asks of each site once they are many, so that a
    /// message stays within twice the size of the price list.
    pub(crate) fn compact(&mut self, sites: usize, width: usize) {
        if self.shifts.len() > 2 * sites * width {
            let mut sums = vec![0; sites * width];
            for shift in self.shifts.drain(..) {
                sums[shift.cell as usize] += shift.share;
            }
            for (cell, share) in (0..).zip(sums) {
                if share != 0 {
                    self.shifts.push(Shift { cell, share });
                }
            }
        }
        if let Some(lists) = &mut self.lists
            && lists.asks.len() > 2 * sites
        {
            lists.asks = Measured::new(Ask::by_site(&lists.asks, sites).collect());
        }
    }

    /// The same with other ballots, for a host that sends those apart.
    #[cfg(feature = "nats")]
    pub(crate) fn with_ballots(
        &self,
        ballots: Vec<Ballot>,
        open_ballots: Vec<Arc<OpenBallot>>,
    ) -> Self {
        let own = self.lists();
        let lists = Lists {
            asks: own.asks.clone(),
            ballots: Measured::new(ballots),
            open_ballots: Measured::new(open_ballots),
            amendments: own.amendments.clone(),
            endorsements: own.endorsements.clone(),
        };
        Self { shifts: self.shifts.clone(), lists: Some(Box::new(lists)), ..*self }
    }
}
