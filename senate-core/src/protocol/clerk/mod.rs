//! The clerk: it admits members, keeps the time and the standing prices, opens sittings one at a time
//! and mends the overlay. It says whose turn it is, and never who gets what.
//!
//! It does one thing at a time, and waits for every answer: a batch of orders to members, a census
//! of nodes, or a sitting. A command is taken up only once the one before it has settled, so the
//! outcome does not depend on when commands arrive.

mod absence;
mod agenda;
mod attendance;
mod census;
mod commands;
mod hearing;
mod membership;
mod pricing;
mod prospects;
mod queue;
mod reconvening;
mod sittings;
mod succession;
mod timetable;
mod waitlist;
mod watch;

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use absence::Absent;
use attendance::Attendance;
use census::{CensusTask, Picture};
use membership::Membership;
use pricing::{Answer, Pricing};
use prospects::Prospects;
use queue::Queue;
use reconvening::Reconvening;
use sittings::SittingTask;
use timetable::Timetable;

use super::{Member, Timing};
use crate::{
    admission::Admission,
    graph::Adjacency,
    model::{Catalog, Digest, Millis, NodeId, Priority, SittingNo, TenantId, Terms, Ticket},
    protocol::{
        message::{
            Address, Command, MemberReport, Message, NodeChange, Note, Order, Outbox, Reason, Tick,
        },
        sitting::Procedure,
    },
};

/// What the clerk is waiting for.
#[cfg_attr(test, derive(Clone, Debug))]
enum Task {
    Orders(BTreeMap<TenantId, Order>),
    Census(CensusTask),
    Sitting(SittingTask),
}

#[cfg_attr(test, derive(Clone, Debug))]
pub struct Clerk {
    procedure: Procedure,
    timing: Timing,
    attendance: Attendance,
    pub(crate) catalog: Arc<Catalog>,
    membership: Membership,
    ticket: Ticket,
    last_sitting: SittingNo,
    /// The digest of the last sitting's roster, for as long as its winners may deploy.
    warrant: Option<Digest>,
    task: Option<Task>,
    /// Members that owe a report, with how long they have been silent.
    awaited: BTreeMap<TenantId, Tick>,
    /// They count once the task ends, in id order.
    reports: Vec<(TenantId, Box<MemberReport>)>,

    /// Orders for the next batch.
    orders: BTreeMap<TenantId, Order>,
    /// Whether every member gets one.
    must_order_all: bool,
    /// A winner that deploys once those it displaces have gone.
    displacing: Option<TenantId>,
    queue: Queue,
    absent: Absent,
    /// Members on their way out, until they hold nothing.
    leaving: BTreeMap<TenantId, Reason>,
    picture: Picture,
    /// What a draining node does once its tenants have had their chance to move.
    after_drain: Option<(NodeId, NodeChange)>,
    reconvening: Option<Reconvening>,
    timetable: Timetable,
    /// Under priced admission.
    pricing: Option<Pricing>,
    /// Set after an eager sitting in which all bids fell, since lockstep always seats one.
    force_lockstep: bool,
    whole: bool,
    /// Until the next tick. A lease that no owner will release can only run out, and another try would fail.
    is_pausing: bool,
    /// Sittings voided since it last settled.
    voided: usize,

    commands: VecDeque<(Option<Millis>, Command)>,
    commands_taken: u64,
    settled: bool,
}

impl Clerk {
    /// `up` says for each row whether it should be, and `founders` has the terms of each member of the overlay.
    pub(crate) fn new(
        catalog: Arc<Catalog>,
        up: Vec<bool>,
        overlay: &Adjacency,
        founders: impl Iterator<Item = Terms>,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        let mut clerk = Self {
            procedure,
            timing,
            attendance: Attendance::new(timing),
            absent: Absent::new(up),
            picture: Picture::new(&catalog),
            catalog,
            membership: Membership::new(overlay),
            ticket: Ticket::default(),
            last_sitting: SittingNo::default(),
            warrant: None,
            task: None,
            awaited: BTreeMap::new(),
            reports: Vec::new(),
            orders: BTreeMap::new(),
            must_order_all: false,
            displacing: None,
            queue: Queue::default(),
            leaving: BTreeMap::new(),
            after_drain: None,
            reconvening: None,
            timetable: Timetable::default(),
            pricing: (procedure.admission == Admission::Priced).then(Pricing::default),
            force_lockstep: false,
            whole: true,
            is_pausing: false,
            voided: 0,
            commands: VecDeque::new(),
            commands_taken: 0,
            settled: false,
        };
        founders.enumerate().for_each(|(id, terms)| clerk.admit(TenantId::new(id), terms));
        clerk
    }

    fn admit(&mut self, id: TenantId, terms: Terms) {
        self.timetable.admit(id, terms);
        self.queue.give_turn(id, terms.priority);
        self.queue.fresh.insert(id);
        if self.procedure.preempt || terms.priority != Priority::default() {
            self.picture.keep_seats();
        }
    }

    pub(crate) fn is_dropped(&self, id: TenantId) -> bool {
        self.absent.dropped.contains(&id)
    }

    pub(crate) fn is_lost(&self, node: NodeId) -> bool {
        self.absent.lost.contains(&node)
    }

    pub(crate) fn is_sitting(&self) -> bool {
        matches!(self.task, Some(Task::Sitting(_)))
    }

    pub(crate) fn knows(&self, id: TenantId) -> bool {
        self.membership.contains(id) || self.is_dropped(id)
    }

    pub(crate) fn has_standing_prices(&self) -> bool {
        self.pricing.as_ref().is_some_and(|pricing| !pricing.prices().is_free())
    }

    /// Whose answers are outstanding.
    pub(crate) fn waiting_for(&self) -> Vec<Address> {
        match &self.task {
            Some(Task::Census(task)) => task.silent().map(Address::Node).collect(),
            Some(_) => self.awaited.keys().copied().map(Address::Tenant).collect(),
            None => self.absent.dropped.iter().copied().map(Address::Tenant).collect(),
        }
    }

    /// The reports so far, once it has noted what each says of its seat. Their senders are in no list
    /// of the queue.
    fn take_reports(&mut self, out: &mut Outbox) -> Vec<(TenantId, Box<MemberReport>)> {
        let mut reports = std::mem::take(&mut self.reports);
        reports.sort_unstable_by_key(|(id, _)| *id);
        for (id, report) in &mut reports {
            let is_back = self.absent.dropped.remove(id);
            if is_back {
                self.absent.returning.remove(&Address::Tenant(*id));
                self.membership.join(*id);
            }
            // An earlier clerk may have dropped it, and may have had the report of its last dealings.
            if self.attendance.unheard.remove(&Address::Tenant(*id)) || is_back {
                self.picture.all_stale = true;
                out.notes.push(Note::Rejoined(*id));
            }
            report.timer.take().into_iter().for_each(|timer| self.timetable.resume(*id, *timer));
            if report.seated {
                self.queue.fresh.remove(id);
            }
            self.picture.stale.extend_from_slice(&report.touched);
            self.is_pausing |= report.found_full && out.lossy;
            self.timetable.set_seated(*id, report.seated);
            self.dequeue(*id);
            report.wants_seat &= !self.leaving.contains_key(id);
        }
        reports
    }

    /// Takes the reports, and gives a turn to each that wants a seat.
    fn give_turns(&mut self, out: &mut Outbox) {
        for (id, report) in self.take_reports(out) {
            let terms = self.timetable.terms(id);
            // A seat that was won under another clerk, or in a sitting that was voided.
            if let Some((pricing, offer)) =
                self.pricing.as_mut().zip(report.offer.filter(|_| report.seated))
            {
                pricing.record(id, terms, *offer, Answer::Seated, self.timetable.now);
            }
            if report.wants_seat {
                self.queue.give_turn(id, terms.priority);
            }
        }
    }

    fn dequeue(&mut self, id: TenantId) {
        self.queue.remove(id, self.timetable.terms(id).priority, &self.catalog);
    }

    fn queue_and_prospects(&mut self) -> (&mut Queue, Prospects<'_>) {
        let prospects = Prospects {
            catalog: &self.catalog,
            free: &self.picture.free,
            seats: self.picture.seats.as_ref(),
            preempt: self.procedure.preempt,
            pricing: self.pricing.as_ref(),
        };
        (&mut self.queue, prospects)
    }

    /// The member's order in the next batch.
    fn order(&mut self, id: TenantId) -> &mut Order {
        self.orders.entry(id).or_default()
    }

    /// Asks the member for a sign of life in the next batch of orders.
    fn check(&mut self, id: TenantId) {
        if self.is_dropped(id) {
            self.absent.returning.insert(Address::Tenant(id));
        } else {
            self.order(id);
        }
    }
}

impl Member for Clerk {
    fn address(&self) -> Address {
        Address::Clerk
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (Address::User, Message::Control(control)) => self.hear_user(*control, out),
            (from, message) => self.hear(from, message, out),
        }
        self.proceed(out);
    }

    fn tick(&mut self, out: &mut Outbox) {
        if !self.attendance.is_deposed {
            self.is_pausing = false;
            self.keep_watch(out);
            self.proceed(out);
        }
    }
}
