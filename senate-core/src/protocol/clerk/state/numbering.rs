//! The numbers by which members tell what is current from what is old.

use super::wave::Wave;
use crate::{
    election::roster_digest,
    model::{Digest, Epoch, NodeId, SittingNo, Ticket},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Numbering {
    ticket: Ticket,
    last_sitting: SittingNo,
    /// The digest of the roster of each of that sitting's committees, for as long as its winners may deploy.
    rosters: Vec<Digest>,
    /// For a divided sitting, the committee of each node that has one.
    committee_of: Vec<Option<u32>>,
}

impl Numbering {
    pub(crate) fn new(epoch: Epoch) -> Self {
        let (ticket, last_sitting) = epoch.start();
        Self { ticket, last_sitting, rosters: Vec::new(), committee_of: Vec::new() }
    }

    /// That of the present task, or of the last.
    pub(crate) fn ticket(&self) -> Ticket {
        self.ticket
    }

    pub(crate) fn last_sitting(&self) -> SittingNo {
        self.last_sitting
    }

    pub(crate) fn start_orders(&mut self) {
        self.ticket.0 += 1;
    }

    /// A census closes the last sitting: nothing may be deployed behind its back.
    pub(crate) fn start_census(&mut self) {
        self.ticket.0 += 1;
        self.rosters.clear();
    }

    pub(crate) fn start_wave(&mut self, wave: &Wave) {
        self.ticket.0 += 1;
        self.last_sitting.0 += 1;
        self.rosters.clear();
        self.committee_of.clear();
        for (number, committee) in (0..).zip(wave.committees()) {
            self.rosters.push(roster_digest(committee.roster.iter().copied(), &committee.scope));
            for row in committee.scope.territory().map_or(&[][..], |territory| territory.rows()) {
                self.committee_of.resize(self.committee_of.len().max(row.index() + 1), None);
                self.committee_of[row.index()] = Some(number);
            }
        }
    }

    /// The digest of the roster that may deploy on the node, if the sitting's winners still may.
    pub(crate) fn roster_of(&self, sitting: SittingNo, node: NodeId) -> Option<Digest> {
        if sitting != self.last_sitting {
            return None;
        }
        if let [whole] = self.rosters[..] {
            return Some(whole);
        }
        let committee = (*self.committee_of.get(node.index())?)?;
        self.rosters.get(committee as usize).copied()
    }
}
