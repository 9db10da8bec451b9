//! How the clerk deals with silence.

use super::{Clerk, Task};
use crate::{
    model::TenantId,
    protocol::message::{Address, EventKind, Message, Note, Outbox, RawEvent},
};

impl Clerk {
    /// Asks again for whatever is outstanding, and gives up on those who never answer.
    pub(super) fn keep_watch(&mut self, out: &mut Outbox) {
        self.attendance.tick();
        let (patience, unease) = (self.attendance.patience(), self.timing.unease());
        if self.attendance.now.is_multiple_of(self.timing.renewal()) {
            self.probe(self.absentees(), out);
        }
        self.call_roll(out);
        match &self.task {
            None => return,
            Some(Task::Census(_)) => return self.watch_census(out),
            Some(Task::Orders(orders)) => {
                let unanswered = orders.iter().filter(|(id, _)| self.awaited.contains_key(id));
                unanswered.for_each(|(&id, order)| self.send_order(id, order, out));
            }
            // Neighbours notice silence too. This covers members that no neighbour waits for.
            Some(Task::Sitting(task)) => task.send_opening(out),
        }
        self.awaited.values_mut().for_each(|silence| *silence += 1);
        let silent_for = |ticks| {
            self.awaited
                .iter()
                .filter(move |(_, silence)| **silence >= ticks)
                .map(|(id, _)| Address::Tenant(*id))
        };
        self.probe(silent_for(unease), out);
        for member in silent_for(patience + 1).collect::<Vec<_>>() {
            self.write_off(member, out);
        }
    }

    fn probe(&self, members: impl IntoIterator<Item = Address>, out: &mut Outbox) {
        members
            .into_iter()
            .for_each(|member| out.send(member, Message::Probe(self.ticket, self.attendance.now)));
    }

    fn watch_census(&mut self, out: &mut Outbox) {
        let patience = self.attendance.patience();
        let Some(Task::Census(task)) = &mut self.task else { return };
        task.silence += 1;
        task.ask(&self.attendance, out);
        let (silence, silent) = (task.silence, self.waiting_for());
        // One is enough to learn how long an answer takes.
        self.probe(silent.first().copied().filter(|_| silence >= self.timing.unease()), out);
        if silence <= patience {
            return;
        }
        if self.attendance.has_heard {
            return silent.into_iter().for_each(|node| self.write_off(node, out));
        }
        self.probe(self.membership.ids().map(Address::Tenant), out);
        if silence == 2 * patience + 1 {
            out.notes.push(Note::Stalled(silent));
        }
    }

    /// With no task, it would never miss a member that holds nothing. So it asks them all once in a while,
    /// and gives those who do not answer a task to fail.
    fn call_roll(&mut self, out: &mut Outbox) {
        let lease = self.timing.lease;
        if self.task.is_some() {
            (self.attendance.idle, self.attendance.uncalled) = Default::default();
            return;
        }
        self.attendance.idle += 1;
        let Some(waited) = self.attendance.idle.checked_sub(lease) else { return };
        if waited == 0 {
            let nodes = self.catalog.rows().filter(|&row| !self.is_lost(row)).map(Address::Node);
            self.attendance.uncalled =
                nodes.chain(self.membership.ids().map(Address::Tenant)).collect();
        }
        if waited == 0 || waited >= self.timing.unease() {
            self.probe(self.attendance.uncalled.iter().copied(), out);
        }
        if self.attendance.uncalled.is_empty() || waited > self.attendance.patience() {
            self.attendance.idle = 0;
            for member in std::mem::take(&mut self.attendance.uncalled) {
                match member {
                    Address::Tenant(id) => self.check(id),
                    Address::Node(node) => self.picture.stale.push(node),
                    Address::Clerk | Address::User => {}
                }
            }
        }
    }

    /// Ends the sitting, if one is open. Each member that has not reported gets an order, and
    /// those that leave it unanswered are dropped.
    pub(super) fn void_sitting(&mut self, silent: TenantId, out: &mut Outbox) {
        if self.task.take_if(|task| matches!(task, Task::Sitting(_))).is_none() {
            return;
        }
        tracing::warn!(sitting = self.last_sitting.0, silent = silent.0, "sitting voided");
        out.event(|| RawEvent::of(silent, EventKind::SittingVoided).sitting(self.last_sitting));
        self.voided += 1;
        // More than crashes can account for: the network is too poor to finish a sitting.
        if self.voided == 64 + 2 * (self.membership.len() + self.absent.dropped.len()) {
            out.notes.push(Note::Stalled(vec![Address::Tenant(silent)]));
        }
        std::mem::take(&mut self.awaited).into_keys().for_each(|id| self.check(id));
        self.give_turns(out);
        self.picture.all_stale = true;
    }
}
