//! A new clerk takes over. Its census ends the old one's sittings on every node, and its first order ends
//! them for every member, which checks its seat and says what it wants. Seats stay as they are.

use std::sync::Arc;

use super::Clerk;
use crate::{
    graph::Adjacency,
    model::{Catalog, Millis},
    protocol::{
        Timing,
        message::{Address, Brief, Command, EventKind, Note, Outbox, RawEvent, Reason},
        sitting::Procedure,
    },
};

impl Clerk {
    pub(crate) fn blank(
        catalog: Arc<Catalog>,
        up: Vec<bool>,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        Self::new(catalog, up, &Adjacency::from_links(0, &[]), [].into_iter(), procedure, timing)
    }

    pub(super) fn succeed(&mut self, brief: Brief, out: &mut Outbox) {
        let Brief { epoch, commands, now, catalog, up, wanted, present } = brief;
        *self = Self::blank(catalog, up, self.procedure, self.timing);
        (self.ticket, self.last_sitting) = epoch.start();
        (self.commands_taken, self.timetable.now, self.attendance.has_heard) =
            (commands, now, true);
        out.notes.extend([Note::Unsettled { command: commands }, Note::Prices(Arc::default())]);
        out.event(|| RawEvent::new(EventKind::ClerkReplaced));
        if now > Millis::ZERO {
            out.notes.push(Note::Clock(now));
        }
        let tenants: Vec<_> = present.iter().map(|(id, _)| *id).collect();
        self.take_command(Command::Admit(present), out);
        for &id in tenants.iter().filter(|id| wanted.binary_search(id).is_err()) {
            self.dismiss(id, Reason::Released, out);
        }
        self.attendance.unheard = tenants
            .into_iter()
            .map(Address::Tenant)
            .chain(self.catalog.rows().map(Address::Node))
            .collect();
        (self.absent.unsure, self.must_order_all) = (self.catalog.rows().collect(), true);
        self.picture.is_inherited = true;
        self.start_census(out);
    }
}
