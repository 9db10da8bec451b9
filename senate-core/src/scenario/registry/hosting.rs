//! The rules on one of several hosts, which may change only its own tenants.

use std::sync::Arc;

use super::tenants::TenantNames;
use crate::{
    protocol::message::Owners,
    scenario::{Change, ChangeKind},
};

pub(crate) const NO_TIME: &str =
    "across hosts, times, lifetimes and patience work only in a file that is served in parts";

pub(super) struct Hosting {
    pub(super) owners: Arc<Owners>,
    /// The part of the scenario that this host serves, if any.
    pub(super) part: Option<u32>,
    /// Where this host's block of tenant ids ends.
    pub(super) end_of_ids: u32,
}

impl Hosting {
    pub(super) fn check(&self, change: &Change, tenants: &TenantNames) -> Result<(), String> {
        if change.at.is_some() {
            return Err(NO_TIME.into());
        }
        if let Some(name) = change.kind.timed_tenant() {
            return Err(format!("{name}: {NO_TIME}"));
        }
        match &change.kind {
            ChangeKind::Submit(_) => Ok(()),
            ChangeKind::Release(name)
            | ChangeKind::Reembed(name, _)
            | ChangeKind::Measure(name, _) => self.check_own(name, tenants),
            _ => {
                Err("a host can only submit, release, re-embed and measure its own tenants".into())
            }
        }
    }

    fn check_own(&self, name: &str, tenants: &TenantNames) -> Result<(), String> {
        match tenants.find(name).and_then(|id| self.owners.part_of(id)) {
            Some(part) if Some(part) != self.part => Err(format!(
                "orchestrator {name:?} is on the host of part {}/{}",
                part + 1,
                self.owners.split.parts
            )),
            _ => Ok(()),
        }
    }
}
