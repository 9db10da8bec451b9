//! What the clerk does next.

use std::sync::Arc;

use super::{Clerk, Task, timetable::Departure};
use crate::{
    model::TenantId,
    protocol::message::{Address, Message, Note, Order, Outbox, Reason},
};

impl Clerk {
    /// Finishes and starts tasks until one needs answers, or nothing is left to do.
    pub(super) fn proceed(&mut self, out: &mut Outbox) {
        while !self.attendance.is_deposed {
            match &self.task {
                Some(Task::Census(task)) if task.unanswered > 0 => return,
                Some(_) if !self.awaited.is_empty() => return,
                _ => {}
            }
            match self.task.take() {
                Some(Task::Census(task)) => self.finish_census(task, out),
                Some(Task::Sitting(task)) => self.finish_sitting(task, out),
                Some(Task::Orders(_)) => {
                    self.give_turns(out);
                    self.displacing.take().into_iter().for_each(|id| self.order(id).deploy = true);
                }
                None if self.start_task(out) => self.unsettle(self.commands_taken, out),
                None if self.awaits_leases() => return,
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

    fn awaits_leases(&self) -> bool {
        self.is_pausing || !self.picture.strays.is_empty()
    }

    /// False if there is nothing to do at this time.
    fn start_task(&mut self, out: &mut Outbox) -> bool {
        if !self.orders.is_empty() || self.must_order_all {
            self.issue_orders(out);
        } else if self.picture.is_stale() || !self.absent.unsure.is_empty() {
            self.start_census(out);
        } else if self.awaits_leases() {
            // Leases run out one by one. A sitting in between would depend on timing.
            return false;
        } else if !self.absent.returning.is_empty() {
            self.invite_back();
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
        if self.knows(id) {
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
            self.absent.dropped.remove(&id);
            self.queue.fresh.remove(&id);
            self.attendance.forget(Address::Tenant(id));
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
        if std::mem::take(&mut self.must_order_all) {
            self.membership.ids().for_each(|id| _ = orders.entry(id).or_default());
        }
        // A member that comes back may have lost any of its leases, so it is invited to start afresh.
        orders.retain(|&id, order| {
            self.membership.contains(id) || (order.vacate && self.is_dropped(id))
        });
        let lost: Arc<[_]> = if self.absent.lost.is_empty() {
            Arc::default()
        } else {
            self.absent.lost.iter().copied().collect()
        };
        for (&id, order) in &mut orders {
            order.recall = self.attendance.unheard.contains(&Address::Tenant(id));
            order.timer =
                self.timetable.timer(id).filter(|_| order.vacate && !order.recall).map(Box::new);
            order.vacate |= self.leaving.contains_key(&id);
            (order.commands, order.edition) = (self.commands_taken, self.catalog.edition);
            (order.now, order.lost) = (self.timetable.now, lost.clone());
            order.wants_offer =
                self.pricing.as_ref().is_some_and(|pricing| !pricing.knows_seat(id));
            order.lapsed.sort_unstable();
            self.awaited.insert(id, 0);
            self.send_order(id, order, out);
        }
        self.task = Some(Task::Orders(orders));
    }

    pub(super) fn send_order(&self, id: TenantId, order: &Order, out: &mut Outbox) {
        let to = Address::Tenant(id);
        let order = Order { incarnation: self.attendance.incarnation(to), ..order.clone() };
        out.send(to, Message::Order(self.ticket, Box::new(order)));
    }
}
