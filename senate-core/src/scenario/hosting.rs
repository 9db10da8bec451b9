//! The registry's part on one of several hosts, which may change only its own tenants.

use std::ops::Range;

use super::{Change, ChangeKind, Registry};
use crate::{model::ScenarioError, protocol::message::Split};

pub(super) struct Hosting {
    split: Split,
    part: Option<u32>,
    /// Where its block of ids ends.
    last_id: u32,
}

impl Registry {
    /// Joining counts as a command, so that a wait for the senate to settle covers it.
    pub(crate) fn join(&mut self, split: Split, part: Option<u32>, ids: Range<u32>) {
        self.hosting = Some(Hosting { split, part, last_id: 0 });
        self.commands += 1;
        self.grant_ids(ids);
    }

    pub fn grant_ids(&mut self, ids: Range<u32>) {
        self.next_id = ids.start;
        self.hosting.iter_mut().for_each(|hosting| hosting.last_id = ids.end);
    }

    /// How many ids the change needs, if its host has too few left.
    pub fn ids_lacking(&self, change: &Change) -> Option<u32> {
        let ChangeKind::Submit(tenants) = &change.kind else { return None };
        let left = self.hosting.as_ref()?.last_id - self.next_id;
        u32::try_from(tenants.len()).ok().filter(|&needed| needed > left)
    }

    pub(super) fn check_on_host(&self, change: &Change) -> Result<(), ScenarioError> {
        let Some(Hosting { split, part, .. }) = &self.hosting else { return Ok(()) };
        let why = match &change.kind {
            _ if change.at.is_some() => NO_TIME.into(),
            ChangeKind::Submit(tenants) => match tenants.iter().find(|(_, it)| it.terms.is_timed())
            {
                Some((name, _)) => format!("{name}: {NO_TIME}"),
                None => return Ok(()),
            },
            ChangeKind::Release(name)
            | ChangeKind::Reembed(name, _)
            | ChangeKind::Measure(name, _) => {
                match self.find(name).and_then(|id| split.part_of(id)) {
                    Some(other) if Some(other) != *part => {
                        format!(
                            "orchestrator {name:?} is on the host of part {}/{}",
                            other + 1,
                            split.parts
                        )
                    }
                    _ => return Ok(()),
                }
            }
            _ => "a host can only submit, release, re-embed and measure its own tenants".into(),
        };
        Err(ScenarioError::new(why))
    }
}

pub(crate) const NO_TIME: &str =
    "across hosts, times, lifetimes and patience work only in a file that is served in parts";
