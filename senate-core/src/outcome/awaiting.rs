//! Callers that wait for what their own changes come to.

use std::collections::{HashMap, VecDeque};

use super::report::{Applied, TenantReport};
use crate::model::TenantId;

pub(super) type NamedReport = (String, TenantReport);
pub(super) type Reply = Box<dyn FnOnce(Applied) + Send>;

struct Caller {
    command: u64,
    /// The tenants that its change is about.
    tenants: Vec<TenantId>,
    reply: Reply,
}

#[derive(Default)]
struct AwaitedTenant {
    callers: usize,
    /// Kept if the tenant leaves before its callers' commands are done.
    last_report: Option<NamedReport>,
}

/// A caller's result, which is ready to be sent.
pub(super) struct ReadyReply {
    reply: Reply,
    applied: Applied,
}

impl ReadyReply {
    pub(super) fn send(self) {
        (self.reply)(self.applied);
    }
}

#[derive(Default)]
pub(super) struct Awaiting {
    /// In the order of their commands.
    callers: VecDeque<Caller>,
    tenants: HashMap<TenantId, AwaitedTenant>,
}

impl Awaiting {
    /// The command must be later than any that was added before.
    pub(super) fn add(&mut self, command: u64, tenants: Vec<TenantId>, reply: Reply) {
        for &id in &tenants {
            self.tenants.entry(id).or_default().callers += 1;
        }
        self.callers.push_back(Caller { command, tenants, reply });
    }

    /// The replies for all commands up to this one, since a new clerk finishes at once what the old
    /// one had left.
    pub(super) fn take_replies(
        &mut self,
        commands: u64,
        report_on: &dyn Fn(TenantId) -> Option<NamedReport>,
    ) -> Vec<ReadyReply> {
        let mut replies = Vec::new();
        while self.callers.front().is_some_and(|caller| caller.command <= commands)
            && let Some(caller) = self.callers.pop_front()
        {
            let mut reports = Vec::new();
            for id in caller.tenants {
                let last_report = self.stop_awaiting(id);
                reports.extend(report_on(id).or(last_report));
            }
            let applied = Applied { tenants: reports.into_iter().collect() };
            replies.push(ReadyReply { reply: caller.reply, applied });
        }
        replies
    }

    /// Takes one caller off the tenant, and gives its last report if it has left.
    fn stop_awaiting(&mut self, id: TenantId) -> Option<NamedReport> {
        let tenant = self.tenants.get_mut(&id)?;
        tenant.callers -= 1;
        if tenant.callers > 0 {
            return tenant.last_report.clone();
        }
        self.tenants.remove(&id)?.last_report
    }

    /// Keeps the report on a tenant that is about to be forgotten, if anyone still waits for it.
    pub(super) fn keep_last_report(
        &mut self,
        id: TenantId,
        report_on: &dyn Fn(TenantId) -> Option<NamedReport>,
    ) {
        if let Some(tenant) = self.tenants.get_mut(&id) {
            tenant.last_report = report_on(id);
        }
    }
}
