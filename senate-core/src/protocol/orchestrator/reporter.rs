//! What an orchestrator owes the clerk: one report for each ticket, and word of what happens between.

use crate::{
    model::{Epoch, Millis, Terms, Ticket, Timer},
    protocol::message::{
        Address, Identity, Incarnation, MemberReport, Message, Order, Outbox, Pulse, Tick,
    },
};

/// A copy of the tenant's timer, for the next clerk.
#[cfg_attr(test, derive(Clone, Debug))]
struct OwnTimer {
    timer: Timer,
    /// The virtual time of the present ticket.
    now: Millis,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Reporter {
    identity: Identity,
    ticket: Ticket,
    /// What it will tell the clerk for this ticket, or has told it.
    pub(super) report: MemberReport,
    is_sent: bool,
    owes_offer: bool,
    has_lost_seat_since: bool,
    /// Only for a tenant with a lifetime or a patience.
    timer: Option<Box<OwnTimer>>,
}

impl Reporter {
    pub(super) fn new(epoch: Epoch) -> Self {
        Self {
            identity: Identity::default(),
            ticket: epoch.start().0,
            report: MemberReport::default(),
            is_sent: true,
            owes_offer: false,
            has_lost_seat_since: false,
            timer: None,
        }
    }

    pub(super) fn restarted(incarnation: Incarnation) -> Self {
        Self { identity: Identity::restarted(incarnation), ..Self::new(Epoch::default()) }
    }

    /// Whether it has restarted, and no clerk has addressed it since.
    pub(super) fn is_new(&self) -> bool {
        self.identity.is_new
    }

    pub(super) fn accepts_order(&self, ticket: Ticket, order: &Order) -> bool {
        ticket > self.ticket && order.incarnation == self.identity.incarnation
    }

    /// Only an order takes it to another clerk, or starts a new incarnation. An order names the
    /// incarnation, so it cannot be one that an earlier life has answered.
    pub(super) fn accepts_opening(&self, ticket: Ticket) -> bool {
        ticket > self.ticket && ticket.epoch() == self.ticket.epoch() && !self.is_new()
    }

    pub(super) fn take_ticket(&mut self, ticket: Ticket, now: Millis, terms: Terms) {
        if terms.is_timed() {
            let start = || Box::new(OwnTimer { timer: Timer::new(terms, now), now });
            self.timer.get_or_insert_with(start).now = now;
        }
        self.ticket = ticket;
        self.report = MemberReport::default();
        self.is_sent = false;
        self.owes_offer = false;
        self.has_lost_seat_since = false;
    }

    /// For the order whose ticket it has just taken.
    pub(super) fn take_order(&mut self, order: &Order) {
        self.identity.is_new = false;
        self.owes_offer = order.wants_offer;
        let Some(own) = &mut self.timer else { return };
        if let Some(timer) = &order.timer {
            own.timer = **timer;
        }
        if order.is_from_new_clerk {
            self.report.timer = Some(Box::new(own.timer));
        }
    }

    pub(super) fn owes_report(&self) -> bool {
        !self.is_sent
    }

    pub(super) fn owes_offer(&self) -> bool {
        self.owes_offer
    }

    pub(super) fn send(&mut self, out: &mut Outbox) {
        if let Some(own) = &mut self.timer {
            own.timer.set_seated(self.report.status.is_seated, own.now);
        }
        self.is_sent = true;
        out.send(Address::Clerk, Message::Report(self.ticket, Box::new(self.report.clone())));
    }

    /// The clerk has asked again, or has sent a probe at this time.
    pub(super) fn answer_again(&self, asked: Ticket, probed_at: Option<Tick>, out: &mut Outbox) {
        let has_report = self.is_sent && asked == self.ticket && !self.is_new();
        if has_report {
            out.send(Address::Clerk, Message::Report(self.ticket, Box::new(self.report.clone())));
        }
        if !has_report || probed_at.is_some() {
            self.pulse(probed_at.map(|sent| (asked, sent)), out);
        }
    }

    fn pulse(&self, probe: Option<(Ticket, Tick)>, out: &mut Outbox) {
        out.send_pulse(Pulse { identity: self.identity, ticket: self.ticket, probe });
    }

    /// A report that is still to be sent will say so anyway.
    pub(super) fn note_loss_of_seat(&mut self) {
        self.has_lost_seat_since |= self.is_sent;
    }

    pub(super) fn has_news(&self) -> bool {
        self.has_lost_seat_since || self.is_new()
    }

    /// Repeats its news until the clerk sends a new ticket.
    pub(super) fn tick(&self, out: &mut Outbox) {
        if self.is_new() {
            self.pulse(None, out);
        } else if self.has_lost_seat_since {
            out.send(Address::Clerk, Message::News);
        }
    }
}
