//! What the test kit may read of an orchestrator's part in a sitting.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    election::{Ballot, View},
    protocol::sitting::{Sitting, Tally},
};

/// How far a member has come in the sitting that it is in.
pub(crate) struct SittingProgress<'a> {
    pub(crate) sitting: &'a Sitting,
    /// In eager pace, its logical time.
    pub(crate) round: u32,
    /// The newest that it has cast. An offer to trade up counts once it is accepted.
    pub(crate) ballot: Option<&'a Ballot>,
    /// In lockstep, if it keeps a tally of its own.
    pub(crate) tally: Option<&'a Arc<Tally>>,
    /// In eager pace, the ballots that have reached it.
    pub(crate) view: Option<&'a View>,
}

impl Orchestrator {
    /// `None` between sittings.
    pub(crate) fn progress(&self) -> Option<SittingProgress<'_>> {
        let agreement = self.agreement.as_ref()?;
        let ballot = match agreement.view() {
            Some(view) => view.ballot(self.orchestration.row),
            None => self.orchestration.lockstep_ballot(),
        };
        Some(SittingProgress {
            sitting: self.in_sitting.as_deref()?,
            round: agreement.round(),
            ballot,
            tally: agreement.tally(),
            view: agreement.view(),
        })
    }
}
