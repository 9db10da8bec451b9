//! What the clerk does next.

use super::{Clerk, state::Task};
use crate::{
    admission::Departure,
    model::TenantId,
    protocol::message::{Address, Note, Outbox, Reason},
};

impl Clerk {
    /// Finishes and starts tasks until one needs answers, or nothing is left to do.
    pub(super) fn proceed(&mut self, out: &mut Outbox) {
        while !self.recovery.is_deposed {
            if let Some(task) = &self.task {
                if !task.is_complete() {
                    return self.continue_task(out);
                }
                self.finish_task(out);
            } else if self.take_next_step(out) {
                self.commands.announce_work(self.commands.taken(), out);
            } else if self.awaits_leases() {
                return;
            } else {
                self.settle(out);
                if self.commands.is_empty() {
                    return;
                }
                self.commands.announce_work(self.commands.taken() + 1, out);
                self.move_on(out);
            }
        }
    }

    pub(super) fn start_task(&mut self, mut task: Task, out: &mut Outbox) {
        if let Task::Orders(..) | Task::Census(_) = task {
            task.send(&self.attendance, out);
        }
        self.task = Some(task);
    }

    /// Committees and questions go out a few at a time.
    fn continue_task(&mut self, out: &mut Outbox) {
        match &mut self.task {
            Some(Task::Sitting(..)) => self.open_committees(out),
            Some(Task::Inquiry(inquiry, replies)) => inquiry.ask_more(replies, out),
            _ => {}
        }
    }

    fn finish_task(&mut self, out: &mut Outbox) {
        match self.task.take() {
            Some(Task::Orders(_, replies)) => self.finish_orders(replies, out),
            Some(Task::Census(census)) => self.finish_census(census, out),
            Some(Task::Sitting(wave, replies)) => self.finish_sitting(wave, replies, out),
            Some(Task::Inquiry(inquiry, replies)) => self.finish_inquiry(inquiry, replies, out),
            None => {}
        }
    }

    /// False if there is nothing to do at this time. The order matters: orders change what nodes hold,
    /// a sitting needs a true census, and a tenant gets its turn before it runs out of patience.
    fn take_next_step(&mut self, out: &mut Outbox) -> bool {
        if self.admitter.needs_holders() {
            self.census_plan.start_asking_for_holders();
        }
        if self.orders.is_due() {
            self.start_orders(out);
            return true;
        }
        if self.census_plan.is_due() {
            self.start_census(out);
            return true;
        }
        // Leases run out one by one. A sitting in between would depend on timing.
        if self.awaits_leases() {
            return false;
        }
        if self.absences.expects_anyone() {
            self.invite_back();
            return true;
        }
        if self.start_sitting(out) {
            return true;
        }
        if self.census_plan.end_drain() {
            return true;
        }
        self.dismiss_the_due(out)
    }

    fn awaits_leases(&self) -> bool {
        self.recovery.waits_for_tick || !self.recovery.nodes_with_orphans.is_empty()
    }

    /// False if nobody's lifetime or patience has run out.
    fn dismiss_the_due(&mut self, out: &mut Outbox) -> bool {
        let Some((cause, leaving)) = self.timetable.take_departures() else { return false };
        let why = match cause {
            Departure::Finished => Reason::Finished,
            Departure::GaveUp => Reason::GaveUp,
        };
        for id in leaving {
            self.dismiss(id, why, out);
        }
        true
    }

    pub(super) fn dismiss(&mut self, id: TenantId, why: Reason, out: &mut Outbox) {
        // Its time may have run out before the user released it.
        if !self.knows(id) {
            return;
        }
        self.admitter.dequeue(id, &self.timetable);
        if why == Reason::GaveUp {
            self.admitter.note_giving_up(id);
        } else {
            self.admitter.note_departure(id, self.timetable.now());
        }
        self.leaving.entry(id).or_insert(why);
        if !self.is_dropped(id) {
            self.orders.check(id);
        }
        self.announce_change(out);
    }

    /// The scenario that a bound was proven for no longer stands.
    pub(super) fn announce_change(&mut self, out: &mut Outbox) {
        self.admitter.forgo_bound();
        out.notes.push(Note::Changed(self.catalog.clone()));
    }

    fn settle(&mut self, out: &mut Outbox) {
        self.recovery.sittings_voided = 0;
        self.waves = 0;
        self.admitter.settle();
        for (id, why) in std::mem::take(&mut self.leaving) {
            self.membership.remove(id);
            self.absences.remove(Address::Tenant(id));
            self.attendance.forget(Address::Tenant(id));
            self.timetable.remove(id);
            out.notes.push(Note::Left(id, why));
        }
        self.commands.announce_settled(out);
    }

    /// Moves the clock towards the next command, and takes that up unless something is due before it.
    fn move_on(&mut self, out: &mut Outbox) {
        if let Some(command_time) = self.commands.next_time() {
            let departure = self.timetable.next_departure();
            let review = self.admitter.next_review(self.timetable.now());
            let stop = departure.into_iter().chain(review).min().filter(|&due| due <= command_time);
            self.timetable.advance_to(stop.unwrap_or(command_time));
            out.notes.push(Note::Clock(self.timetable.now()));
            if stop.is_some() {
                return;
            }
        }
        if let Some(command) = self.commands.take() {
            self.take_command(command, out);
        }
    }
}
