//! The reports that orchestrators owe for a batch of orders, a sitting or an inquiry.

use crate::{
    model::TenantId,
    protocol::{
        message::{MemberReport, Tick},
        sitting::row_in,
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
enum Reply {
    Awaited { silence: Tick },
    Given(Box<MemberReport>),
    GivenUp,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Replies {
    /// In id order.
    members: Vec<TenantId>,
    /// One for each of them.
    replies: Vec<Reply>,
    awaited: usize,
}

impl Replies {
    /// `members` are in id order.
    pub(crate) fn awaiting(members: Vec<TenantId>) -> Self {
        let replies = members.iter().map(|_| Reply::Awaited { silence: 0 }).collect();
        Self { awaited: members.len(), members, replies }
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.awaited == 0
    }

    /// In id order.
    pub(crate) fn members(&self) -> &[TenantId] {
        &self.members
    }

    /// How many are no longer awaited.
    pub(crate) fn answered(&self) -> usize {
        self.members.len() - self.awaited
    }

    pub(crate) fn awaits_row(&self, row: usize) -> bool {
        matches!(self.replies[row], Reply::Awaited { .. })
    }

    pub(crate) fn awaits(&mut self, id: TenantId) -> bool {
        matches!(self.reply_of(id), Some(Reply::Awaited { .. }))
    }

    fn reply_of(&mut self, id: TenantId) -> Option<&mut Reply> {
        let row = row_in(&self.members, id)?;
        Some(&mut self.replies[row.index()])
    }

    /// The awaited members that have been silent for at least so long.
    pub(crate) fn silent_for(&self, ticks: Tick) -> Vec<TenantId> {
        let mut silent = Vec::new();
        for (&id, reply) in self.members.iter().zip(&self.replies) {
            if matches!(reply, Reply::Awaited { silence } if *silence >= ticks) {
                silent.push(id);
            }
        }
        silent
    }

    pub(crate) fn tick(&mut self) {
        for reply in &mut self.replies {
            if let Reply::Awaited { silence } = reply {
                *silence += 1;
            }
        }
    }

    /// False if the member is not awaited.
    pub(crate) fn note_sign_of_life(&mut self, id: TenantId) -> bool {
        let Some(Reply::Awaited { silence }) = self.reply_of(id) else { return false };
        *silence = 0;
        true
    }

    pub(crate) fn take_report(&mut self, id: TenantId, report: Box<MemberReport>) {
        self.set(id, Reply::Given(report));
    }

    /// Whatever the member has reported no longer counts.
    pub(crate) fn give_up_on(&mut self, id: TenantId) {
        self.set(id, Reply::GivenUp);
    }

    fn set(&mut self, id: TenantId, new: Reply) {
        let Some(reply) = self.reply_of(id) else { return };
        if let Reply::Awaited { .. } = std::mem::replace(reply, new) {
            self.awaited -= 1;
        }
    }

    /// In id order, so that nothing depends on the order in which they came.
    pub(crate) fn into_reports(self) -> Vec<(TenantId, Box<MemberReport>)> {
        let mut reports = Vec::with_capacity(self.members.len());
        for (id, reply) in self.members.into_iter().zip(self.replies) {
            if let Reply::Given(report) = reply {
                reports.push((id, report));
            }
        }
        reports
    }
}
