//! A batch of orders to orchestrators, and what the clerk makes of any report.

use std::sync::Arc;

use super::{
    Clerk,
    state::{OrderTask, Replies, Task},
};
use crate::{
    admission::TenantStatus,
    model::{NodeId, TenantId},
    protocol::message::{Address, MemberReport, Note, Order, Outbox, SeatAction},
};

impl Clerk {
    /// Asks the member for a sign of life.
    pub(super) fn check(&mut self, id: TenantId) {
        if self.is_dropped(id) {
            self.absences.expect_back(Address::Tenant(id));
        } else {
            self.orders.check(id);
        }
    }

    pub(super) fn start_orders(&mut self, out: &mut Outbox) {
        self.numbering.start_orders();
        let mut orders = self.orders.take(self.membership.ids());
        // A dropped member may have lost any of its leases, so its only order can be to start afresh.
        orders.retain(|&id, order| {
            self.membership.contains(id) || (order.is_to_vacate() && self.is_dropped(id))
        });
        let lost: Arc<[NodeId]> = self.absences.lost().into();
        for (&id, order) in &mut orders {
            self.complete_order(id, order);
            order.lost = lost.clone();
        }
        let replies = Replies::awaiting(orders.keys().copied().collect());
        self.start_task(
            Task::Orders(OrderTask::new(self.numbering.ticket(), orders), replies),
            out,
        );
    }

    fn complete_order(&self, id: TenantId, order: &mut Order) {
        order.is_from_new_clerk = self.attendance.is_unheard(Address::Tenant(id));
        // One that comes back may have forgotten its timer. A new clerk has yet to learn it.
        if order.is_to_vacate() && !order.is_from_new_clerk {
            order.timer = self.timetable.timer(id).map(Box::new);
        }
        if self.leaving.contains_key(&id) {
            order.action = SeatAction::Vacate;
        }
        order.commands = self.commands.taken();
        order.edition = self.catalog.edition;
        order.now = self.timetable.now();
        order.wants_offer = self.admitter.lacks_offer_of(id);
        order.lapsed.sort_unstable();
    }

    pub(super) fn finish_orders(&mut self, replies: Replies, out: &mut Outbox) {
        self.give_turns(replies, out);
        self.orders.finish_batch();
    }

    /// Takes in the reports, and gives a turn to each member that wants a seat.
    pub(super) fn give_turns(&mut self, replies: Replies, out: &mut Outbox) {
        for (id, report) in replies.into_reports() {
            let status = self.take_report(id, *report, out);
            self.admitter.hear(id, status, &self.timetable);
        }
    }

    /// Notes what the report says of the member and its nodes, and gives what it says of the tenant,
    /// which is then in no queue.
    pub(super) fn take_report(
        &mut self,
        id: TenantId,
        report: MemberReport,
        out: &mut Outbox,
    ) -> TenantStatus {
        let member = Address::Tenant(id);
        let is_back = self.absences.remove(member);
        if is_back {
            self.membership.join(id);
        }
        // An earlier clerk may have dropped it, and may have had the report of its last dealings.
        let is_inherited = self.attendance.note_answer(member);
        if is_back || is_inherited {
            self.census_plan.ask_all();
            out.notes.push(Note::Rejoined(id));
        }
        if let Some(timer) = report.timer {
            self.timetable.set_timer(id, *timer);
        }
        self.census_plan.ask(&report.touched);
        if report.found_node_full && out.may_lose() {
            self.recovery.waits_for_tick = true;
        }
        let mut status = report.status;
        self.timetable.set_seated(id, status.is_seated);
        self.admitter.dequeue(id, &self.timetable);
        if self.leaving.contains_key(&id) {
            status.wants_seat = false;
        }
        status
    }
}
