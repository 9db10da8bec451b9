//! The numbers by which members tell what is current from what is old.

use crate::{
    election::roster_digest,
    model::{Digest, Epoch, SittingNo, TenantId, Ticket},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Numbering {
    ticket: Ticket,
    last_sitting: SittingNo,
    /// The digest of that sitting's roster, for as long as its winners may deploy.
    roster: Option<Digest>,
}

impl Numbering {
    pub(crate) fn new(epoch: Epoch) -> Self {
        let (ticket, last_sitting) = epoch.start();
        Self { ticket, last_sitting, roster: None }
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
        self.roster = None;
    }

    pub(crate) fn start_sitting(&mut self, roster: &[TenantId]) {
        self.ticket.0 += 1;
        self.last_sitting.0 += 1;
        self.roster = Some(roster_digest(roster.iter().copied()));
    }

    /// The digest of the sitting's roster, if its winners may still deploy.
    pub(crate) fn roster_of(&self, sitting: SittingNo) -> Option<Digest> {
        self.roster.filter(|_| sitting == self.last_sitting)
    }
}
