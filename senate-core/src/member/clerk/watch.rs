//! How the clerk deals with silence.

use super::{Clerk, Task};
use crate::{
    message::{Address, EventKind, Message, Note, Outbox, RawEvent},
    model::TenantId,
};

impl Clerk {
    /// Asks again for whatever is outstanding, and gives up on those who never answer.
    pub(super) fn keep_watch(&mut self, out: &mut Outbox) {
        let slow_beat = self.beat.tick();
        if slow_beat {
            self.dropped
                .iter()
                .for_each(|&id| out.send(Address::Tenant(id), Message::Probe(self.ticket)));
        }
        match &mut self.task {
            None => return,
            Some(Task::Census(task)) => {
                task.silence += 1;
                task.ask(out);
                if task.silence == self.timing.patience * 2 {
                    out.notes.push(Note::Stalled(self.waiting_for()));
                }
                return;
            }
            Some(Task::Orders(orders)) => {
                for (&id, order) in orders.iter().filter(|(id, _)| self.awaited.contains_key(id)) {
                    out.send(
                        Address::Tenant(id),
                        Message::Order(self.ticket, Box::new(order.clone())),
                    );
                }
            }
            // Neighbours notice silence sooner. This covers members that no neighbour waits for.
            Some(Task::Sitting(task)) => {
                task.send_opening(out);
                if !slow_beat {
                    return;
                }
                self.awaited
                    .keys()
                    .for_each(|&id| out.send(Address::Tenant(id), Message::Probe(self.ticket)));
            }
        }
        self.awaited.values_mut().for_each(|silence| *silence += 1);
        let silent = self.awaited.iter().filter(|(_, silence)| **silence > self.timing.patience);
        for id in silent.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.void_sitting(id, out);
            self.drop_member(id, out);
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
        if self.voided == 64 + 2 * (self.membership.len() + self.dropped.len()) {
            out.notes.push(Note::Stalled(vec![Address::Tenant(silent)]));
        }
        std::mem::take(&mut self.awaited).into_keys().for_each(|id| self.check(id));
        self.give_turns(out);
        self.picture.all_stale = true;
    }

    fn drop_member(&mut self, id: TenantId, out: &mut Outbox) {
        self.awaited.remove(&id);
        self.orders.remove(&id);
        self.dequeue(id);
        self.timetable.set_seated(id, false);
        if self.dropped.insert(id) {
            tracing::warn!(tenant = id.0, "member dropped");
            self.membership.remove(id);
            (self.picture.all_stale, self.whole) = (true, false);
            out.notes.push(Note::Dropped(id));
        }
    }
}
