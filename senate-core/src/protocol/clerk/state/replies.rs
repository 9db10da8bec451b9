//! The reports that orchestrators owe for a batch of orders or a sitting.

use std::collections::BTreeMap;

use crate::{
    model::TenantId,
    protocol::message::{MemberReport, Tick},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Replies {
    /// Each with how long it has been silent.
    awaited: BTreeMap<TenantId, Tick>,
    reports: Vec<(TenantId, Box<MemberReport>)>,
}

impl Replies {
    pub(crate) fn awaiting(members: &[TenantId]) -> Self {
        Self { awaited: members.iter().map(|&id| (id, 0)).collect(), reports: Vec::new() }
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.awaited.is_empty()
    }

    pub(crate) fn awaits(&self, id: TenantId) -> bool {
        self.awaited.contains_key(&id)
    }

    /// The awaited members that have been silent for at least so long.
    pub(crate) fn silent_for(&self, ticks: Tick) -> Vec<TenantId> {
        let silent = self.awaited.iter().filter(|(_, silence)| **silence >= ticks);
        silent.map(|(id, _)| *id).collect()
    }

    pub(crate) fn tick(&mut self) {
        for silence in self.awaited.values_mut() {
            *silence += 1;
        }
    }

    /// False if the member is not awaited.
    pub(crate) fn note_sign_of_life(&mut self, id: TenantId) -> bool {
        let Some(silence) = self.awaited.get_mut(&id) else { return false };
        *silence = 0;
        true
    }

    pub(crate) fn take_report(&mut self, id: TenantId, report: Box<MemberReport>) {
        self.awaited.remove(&id);
        self.reports.push((id, report));
    }

    /// Whatever the member has reported no longer counts.
    pub(crate) fn give_up_on(&mut self, id: TenantId) {
        self.awaited.remove(&id);
        self.reports.retain(|(other, _)| *other != id);
    }

    /// In id order, so that nothing depends on the order in which they came.
    pub(crate) fn into_reports(mut self) -> Vec<(TenantId, Box<MemberReport>)> {
        self.reports.sort_unstable_by_key(|(id, _)| *id);
        self.reports
    }
}
