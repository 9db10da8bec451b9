//! Callers that wait for what their own changes come to.

use std::collections::BTreeMap;

use super::{Applied, TenantReport};
use crate::model::TenantId;

type Named = (String, TenantReport);
type Then = Box<dyn FnOnce(Applied) + Send>;

#[derive(Default)]
pub(super) struct Awaiting {
    by_command: BTreeMap<u64, (Vec<TenantId>, Then)>,
    /// How many wait to hear of each tenant, and its last report if it has left before their commands are done.
    tenants: BTreeMap<TenantId, (usize, Option<Named>)>,
}

impl Awaiting {
    pub(super) fn add(&mut self, command: u64, tenants: Vec<TenantId>, then: Then) {
        tenants.iter().for_each(|&id| self.tenants.entry(id).or_default().0 += 1);
        self.by_command.insert(command, (tenants, then));
    }

    /// Answers all up to this command, since a new clerk finishes at once what the old one had left.
    pub(super) fn answer(&mut self, commands: u64, report_on: impl Fn(TenantId) -> Option<Named>) {
        while let Some(first) =
            self.by_command.first_entry().filter(|first| *first.key() <= commands)
        {
            let (ids, then) = first.remove();
            then(Applied {
                tenants: ids.into_iter().filter_map(|id| self.take(id, report_on(id))).collect(),
            });
        }
    }

    fn take(&mut self, id: TenantId, report: Option<Named>) -> Option<Named> {
        let (waiting, last) = self.tenants.remove(&id)?;
        if waiting > 1 {
            self.tenants.insert(id, (waiting - 1, last.clone()));
        }
        report.or(last)
    }

    pub(super) fn see_off(&mut self, id: TenantId, report: impl FnOnce() -> Option<Named>) {
        if let Some((_, last)) = self.tenants.get_mut(&id) {
            *last = report();
        }
    }
}
