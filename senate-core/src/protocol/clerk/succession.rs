//! A new clerk takes over. Its census ends the old one's sittings on every node. Its first order ends them
//! for every orchestrator, which checks its seat and says what it wants. Seats stay as they are.

use std::sync::Arc;

use super::{
    Clerk,
    state::{CommandQueue, Numbering},
};
use crate::{
    model::Millis,
    protocol::message::{Address, Brief, EventKind, Note, Outbox, RawEvent, Reason},
};

impl Clerk {
    pub(super) fn succeed(&mut self, brief: Brief, out: &mut Outbox) {
        let Brief { epoch, commands, now, catalog, up, wanted, present } = brief;
        let blank = Self::blank(catalog, up, self.procedure, self.attendance.timing());
        *self = Self { committee_rules: self.committee_rules, ..blank };
        self.numbering = Numbering::new(epoch);
        self.commands = CommandQueue::after(commands);
        self.timetable.advance_to(now);
        // The brief itself shows that the network works.
        self.attendance.note_message();

        out.notes.push(Note::Unsettled { command: commands });
        out.notes.push(Note::Prices(Arc::default()));
        out.event(|| RawEvent::new(EventKind::ClerkReplaced));
        if now > Millis::ZERO {
            out.notes.push(Note::Clock(now));
        }

        self.admit_all(&present, out);
        for (id, _) in present {
            if wanted.binary_search(&id).is_err() {
                self.dismiss(id, Reason::Released, out);
            }
            self.attendance.await_first_answer(Address::Tenant(id));
        }
        for row in self.catalog.rows() {
            self.attendance.await_first_answer(Address::Node(row));
            self.census_plan.restate(row);
        }
        if self.admitter.needs_holders() {
            self.census_plan.start_asking_for_holders();
        }
        self.orders.check_everyone();
        self.recovery.has_inherited_seats = true;
        self.start_census(out);
    }
}
