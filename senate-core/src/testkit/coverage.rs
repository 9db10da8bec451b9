//! What fault schedules have reached.

use std::collections::HashMap;

use crate::{
    outcome::Event,
    protocol::message::{EventKind, Refusal},
};

/// What faults that strike at random would seldom come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HardCase {
    CrashBetweenReserveAndCommit,
    StaleRefusalRollsBack,
    LeaseEndsDuringSitting,
    TwoClerksAtOnce,
    NodeRestartsDuringDeployment,
    CrashBesideAnotherCommittee,
}

impl HardCase {
    pub(crate) const ALL: [Self; 6] = [
        Self::CrashBetweenReserveAndCommit,
        Self::StaleRefusalRollsBack,
        Self::LeaseEndsDuringSitting,
        Self::TwoClerksAtOnce,
        Self::NodeRestartsDuringDeployment,
        Self::CrashBesideAnotherCommittee,
    ];
}

/// What the schedules of a [`check_faults`](super::check_faults) reached, to show that they tested something.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// Schedules run.
    pub schedules: u64,
    /// Deliveries and ticks, after each of which the promises were checked.
    pub steps: u64,
    /// Changes applied.
    pub changes: u64,
    /// Messages lost.
    pub lost: u64,
    /// Recounts held.
    pub recounts: u64,
    /// Committees that sat.
    pub committees: u64,
    /// Faults and changes that struck while two or more committees were sitting.
    pub faults_among_committees: u64,
    events: HashMap<EventKind, u64>,
    /// How often each was reached, by its number.
    hard_cases: [u64; HardCase::ALL.len()],
}

impl Coverage {
    /// How many events of this kind there were.
    pub fn count(&self, kind: EventKind) -> u64 {
        self.events.get(&kind).copied().unwrap_or(0)
    }

    pub(super) fn count_event(&mut self, event: &Event) {
        *self.events.entry(event.kind).or_default() += 1;
        if event.kind == EventKind::RolledBack && event.detail == Some(Refusal::Stale.to_string()) {
            self.reach(HardCase::StaleRefusalRollsBack);
        }
    }

    pub(super) fn reach(&mut self, case: HardCase) {
        self.hard_cases[case as usize] += 1;
    }

    #[cfg(test)]
    pub(crate) fn has_reached(&self, case: HardCase) -> bool {
        self.hard_cases[case as usize] > 0
    }
}
