//! What the clerk does next.

use super::{Clerk, Task, timetable::Departure};
use crate::{
    message::{Address, Message, Note, Outbox, Reason},
    model::TenantId,
};

impl Clerk {
    /// Finishes and starts tasks until one needs answers, or nothing is left to do.
    pub(super) fn proceed(&mut self, out: &mut Outbox) {
        loop {
            match &self.task {
                Some(Task::Census(task)) if task.unanswered > 0 => return,
                Some(_) if !self.awaited.is_empty() => return,
                _ => {}
            }
            match self.task.take() {
                Some(Task::Census(task)) => self.finish_census(task),
                Some(Task::Sitting(task)) => self.finish_sitting(task, out),
                Some(Task::Orders(_)) => {
                    self.give_turns(out);
                    self.displacing.take().into_iter().for_each(|id| self.order(id).deploy = true);
                }
                None if self.start_task(out) => self.unsettle(self.commands_taken, out),
                None if !self.picture.strays.is_empty() => return,
                None => {
                    self.settle(out);
                    if self.commands.is_empty() {
                        return;
                    }
                    self.unsettle(self.commands_taken + 1, out);
                    self.move_on(out);
                }
            }
        }
    }

    /// False if there is nothing to do at this time.
    fn start_task(&mut self, out: &mut Outbox) -> bool {
        if !self.orders.is_empty() {
            self.issue_orders(out);
        } else if self.picture.is_stale() {
            self.start_census(out);
        } else if !self.picture.strays.is_empty() {
            // Leases run out one by one. A sitting in between would depend on timing.
            return false;
        } else if self.start_sitting(out) {
        } else if let Some(change) = self.after_drain.take() {
            self.picture.changes.extend([change]);
        } else if let Some((cause, leaving)) = self.timetable.take_departures() {
            let why = if cause == Departure::Finished { Reason::Finished } else { Reason::GaveUp };
            leaving.into_iter().for_each(|id| self.dismiss(id, why, out));
        } else {
            return false;
        }
        true
    }

    /// Moves the clock to the next departure or command, and takes the command up if its time has come.
    fn move_on(&mut self, out: &mut Outbox) {
        if let Some(&(Some(at), _)) = self.commands.front() {
            let departure = self.timetable.next_departure().filter(|&due| due <= at);
            self.timetable.now = self.timetable.now.max(departure.unwrap_or(at));
            out.notes.push(Note::Clock(self.timetable.now));
            if departure.is_some() {
                return;
            }
        }
        if let Some((_, command)) = self.commands.pop_front() {
            self.commands_taken += 1;
            self.take_command(command, out);
        }
    }

    pub(super) fn dismiss(&mut self, id: TenantId, why: Reason, out: &mut Outbox) {
        // Its time may have run out before the user released it.
        if self.membership.contains(id) || self.is_dropped(id) {
            self.dequeue(id);
            self.leaving.entry(id).or_insert(why);
            self.pricing.iter_mut().for_each(|pricing| pricing.forget(id, why, self.timetable.now));
            if !self.is_dropped(id) {
                self.check(id);
            }
            self.announce_change(out);
        }
    }

    /// The scenario that a bound was proven for no longer stands.
    pub(super) fn announce_change(&mut self, out: &mut Outbox) {
        self.whole = false;
        out.notes.push(Note::Changed(self.catalog.clone()));
    }

    fn unsettle(&mut self, command: u64, out: &mut Outbox) {
        if std::mem::take(&mut self.settled) {
            out.notes.push(Note::Unsettled { command });
        }
    }

    fn settle(&mut self, out: &mut Outbox) {
        self.voided = 0;
        self.queue.settle();
        for (id, why) in std::mem::take(&mut self.leaving) {
            self.membership.remove(id);
            self.dropped.remove(&id);
            self.queue.fresh.remove(&id);
            self.revisions.remove(&id);
            self.timetable.remove(id);
            out.notes.push(Note::Left(id, why));
        }
        if !std::mem::replace(&mut self.settled, true) {
            out.notes.push(Note::Settled { commands: self.commands_taken });
        }
    }

    fn issue_orders(&mut self, out: &mut Outbox) {
        self.ticket.0 += 1;
        let mut orders = std::mem::take(&mut self.orders);
        orders.retain(|&id, _| self.membership.contains(id) || self.is_dropped(id));
        for (&id, order) in &mut orders {
            // A member that comes back may have lost any of its leases, so it starts afresh.
            order.vacate = self.is_dropped(id) || self.leaving.contains_key(&id);
            order.revisions = self.revisions.get(&id).copied().unwrap_or(0);
            order.lapsed.sort_unstable();
            self.awaited.insert(id, 0);
            out.send(Address::Tenant(id), Message::Order(self.ticket, Box::new(order.clone())));
        }
        self.task = Some(Task::Orders(orders));
    }
}
