//! The sittings that the clerk has under way: one whole sitting, or a *wave* of committees. All of them have
//! one number and one ticket.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    admission::{SittingKind, division::Reach},
    heuristic::Prices,
    model::{Scope, TenantId},
    protocol::{
        message::{Address, Message, Opening, Outbox},
        sitting::{Pace, row_in},
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
enum Stage {
    /// It waits for its turn in its lane.
    Planned,
    Open {
        opening: Opening,
        /// Those who get the opening from the clerk, and have not confirmed it.
        unconfirmed: BTreeSet<TenantId>,
    },
    Closed,
    Void,
}

/// A whole sitting is a wave's only committee.
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct PlannedSitting {
    /// In id order.
    pub(crate) roster: Vec<TenantId>,
    pub(crate) scope: Scope,
    stage: Stage,
    unreported: usize,
}

impl PlannedSitting {
    pub(crate) fn new(roster: Vec<TenantId>, scope: Scope) -> Self {
        Self { unreported: roster.len(), roster, scope, stage: Stage::Planned }
    }
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Wave {
    pub(crate) kind: SittingKind,
    pub(crate) floor: Arc<Prices>,
    /// Each bidder's, in id order, if the wave is to prove a bound.
    pub(crate) reaches: Option<Vec<Reach>>,
    /// In id order, with the committee of each.
    bidders: Vec<TenantId>,
    committee_of: Vec<u32>,
    committees: Vec<PlannedSitting>,
    /// A committee opens when the one so many places before it has ended.
    lanes: usize,
    /// Those whose turn has come.
    due: Vec<usize>,
}

impl Wave {
    /// `bidders` are in id order, and each is in one of the committees.
    pub(crate) fn new(
        kind: SittingKind,
        floor: Arc<Prices>,
        bidders: Vec<TenantId>,
        committees: Vec<PlannedSitting>,
        lanes: usize,
    ) -> Self {
        let mut committee_of = vec![0; bidders.len()];
        for (number, committee) in (0..).zip(&committees).skip(1) {
            for row in committee.roster.iter().filter_map(|&id| row_in(&bidders, id)) {
                committee_of[row.index()] = number;
            }
        }
        let lanes = lanes.min(committees.len());
        let due = (0..lanes).collect();
        Self { kind, floor, reaches: None, bidders, committee_of, committees, lanes, due }
    }

    pub(crate) fn committees(&self) -> &[PlannedSitting] {
        &self.committees
    }

    pub(crate) fn is_divided(&self) -> bool {
        self.committees.len() > 1
    }

    pub(crate) fn bidders(&self) -> &[TenantId] {
        &self.bidders
    }

    pub(crate) fn committee_of(&self, id: TenantId) -> Option<usize> {
        Some(self.committee_of[row_in(&self.bidders, id)?.index()] as usize)
    }

    pub(crate) fn is_void(&self, committee: usize) -> bool {
        matches!(self.committees[committee].stage, Stage::Void)
    }

    /// The committees to open now.
    pub(crate) fn take_due(&mut self) -> Vec<usize> {
        let mut due = std::mem::take(&mut self.due);
        due.retain(|&committee| matches!(self.committees[committee].stage, Stage::Planned));
        due
    }

    /// For when time passes: a committee that is held up must not hold up its lane.
    pub(crate) fn make_all_due(&mut self) {
        self.due = (0..self.committees.len()).collect();
    }

    pub(crate) fn open(&mut self, committee: usize, opening: Opening, out: &mut Outbox) {
        let roster = &opening.sitting.roster;
        let receivers = match opening.sitting.procedure.pace {
            // The root passes it on down the tree.
            Pace::Lockstep => &roster[..1],
            Pace::Eager => &roster[..],
        };
        let mut unconfirmed = BTreeSet::new();
        unconfirmed.extend(receivers);
        let committee = &mut self.committees[committee];
        committee.stage = Stage::Open { opening, unconfirmed };
        send_opening(&committee.stage, out);
    }

    pub(crate) fn send_openings_again(&self, out: &mut Outbox) {
        for committee in &self.committees {
            send_opening(&committee.stage, out);
        }
    }

    pub(crate) fn confirm_opening(&mut self, id: TenantId) {
        if let Some(committee) = self.committee_of(id)
            && let Stage::Open { unconfirmed, .. } = &mut self.committees[committee].stage
        {
            unconfirmed.remove(&id);
        }
    }

    /// The member has reported, for the first time.
    pub(crate) fn note_report(&mut self, id: TenantId) {
        let Some(committee) = self.committee_of(id) else { return };
        self.committees[committee].unreported -= 1;
        if self.committees[committee].unreported == 0 {
            self.end(committee, Stage::Closed);
        }
    }

    pub(crate) fn void(&mut self, committee: usize) {
        self.end(committee, Stage::Void);
        // It may not have had its turn, and the rest of its lane must not wait for that.
        self.make_all_due();
    }

    fn end(&mut self, committee: usize, stage: Stage) {
        self.committees[committee].stage = stage;
        if committee + self.lanes < self.committees.len() {
            self.due.push(committee + self.lanes);
        }
    }
}

fn send_opening(stage: &Stage, out: &mut Outbox) {
    if let Stage::Open { opening, unconfirmed } = stage {
        for &id in unconfirmed {
            out.send(Address::Tenant(id), Message::Open(opening.clone()));
        }
    }
}
