//! The clerk: it admits members, keeps the time and the standing prices, opens sittings one at a time
//! and mends the overlay. It says whose turn it is, and never who gets what.
//!
//! It does one thing at a time, and waits for every answer: a batch of orders to members, a census
//! of nodes, or a sitting. A command is taken up only once the one before it has settled, so the
//! outcome does not depend on when commands arrive.

mod agenda;
mod census;
mod commands;
mod membership;
mod pricing;
mod prospects;
mod queue;
mod reconvening;
mod sittings;
mod timetable;
mod waitlist;
mod watch;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
};

use census::{CensusTask, Picture};
use membership::Membership;
use pricing::Pricing;
use prospects::Prospects;
use queue::Queue;
use reconvening::Reconvening;
use sittings::SittingTask;
use timetable::Timetable;

use super::{Member, Timing, timing::Beat};
use crate::{
    graph::Adjacency,
    message::{
        Address, Command, Counter, MemberReport, Message, NodeChange, Note, Order, Outbox, Reason,
        Warrant,
    },
    model::{Catalog, Digest, Millis, NodeId, Priority, TenantId, Terms},
    sitting::{Admission, Procedure, SittingNo, Ticket},
};

/// What the clerk is waiting for.
enum Task {
    Orders(BTreeMap<TenantId, Order>),
    Census(CensusTask),
    Sitting(SittingTask),
}

pub struct Clerk {
    procedure: Procedure,
    timing: Timing,
    beat: Beat,
    pub(crate) catalog: Arc<Catalog>,
    membership: Membership,
    ticket: Ticket,
    last_sitting: SittingNo,
    /// The digest of the last sitting's roster, for as long as its winners may deploy.
    warrant: Option<Digest>,
    task: Option<Task>,
    /// Members that owe a report, with the tries they have left unanswered.
    awaited: BTreeMap<TenantId, u32>,
    /// They count once the task ends, in id order.
    reports: Vec<(TenantId, Box<MemberReport>)>,

    /// Orders for the next batch.
    orders: BTreeMap<TenantId, Order>,
    /// A winner that deploys once those it displaces have gone.
    displacing: Option<TenantId>,
    queue: Queue,
    dropped: BTreeSet<TenantId>,
    /// Members on their way out, until they hold nothing.
    leaving: BTreeMap<TenantId, Reason>,
    /// How many revisions are due from each member that has any.
    revisions: BTreeMap<TenantId, u64>,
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
    /// Sittings voided since it last settled.
    voided: usize,

    commands: VecDeque<(Option<Millis>, Command)>,
    commands_taken: u64,
    settled: bool,
}

impl Clerk {
    /// `founders` has the terms of each member of the overlay.
    pub(crate) fn new(
        catalog: Arc<Catalog>,
        overlay: &Adjacency,
        founders: impl Iterator<Item = Terms>,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        let mut clerk = Self {
            procedure,
            timing,
            beat: Beat::default(),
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
            displacing: None,
            queue: Queue::default(),
            dropped: BTreeSet::new(),
            leaving: BTreeMap::new(),
            revisions: BTreeMap::new(),
            after_drain: None,
            reconvening: None,
            timetable: Timetable::default(),
            pricing: (procedure.admission == Admission::Priced).then(Pricing::default),
            force_lockstep: false,
            whole: true,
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
        self.dropped.contains(&id)
    }

    pub(crate) fn has_standing_prices(&self) -> bool {
        self.pricing.as_ref().is_some_and(|pricing| !pricing.prices().is_free())
    }

    /// Whose answers are outstanding.
    pub(crate) fn waiting_for(&self) -> Vec<Address> {
        match &self.task {
            Some(Task::Census(task)) => task.silent().map(Address::Node).collect(),
            Some(_) => self.awaited.keys().copied().map(Address::Tenant).collect(),
            None => self.dropped.iter().copied().map(Address::Tenant).collect(),
        }
    }

    fn hear_member(&mut self, id: TenantId, message: Message, out: &mut Outbox) {
        let (Message::Report(ticket, _) | Message::Working(ticket) | Message::Suspect(ticket, _)) =
            message
        else {
            return out.count(Counter::Stranger);
        };
        let Some(silence) = self.awaited.get_mut(&id) else {
            match message {
                // It can be reached again.
                _ if self.is_dropped(id) => self.check(id),
                _ if !self.membership.contains(id) => out.count(Counter::Stranger),
                _ if ticket < self.ticket => out.count(Counter::Stale),
                _ => {}
            }
            return;
        };
        *silence = 0;
        if ticket != self.ticket {
            return out.count(Counter::Stale);
        }
        if let Some(Task::Sitting(task)) = &mut self.task {
            task.unopened.remove(&id);
        }
        match message {
            Message::Report(_, report) => {
                self.awaited.remove(&id);
                self.reports.push((id, report));
            }
            Message::Suspect(_, silent) => self.void_sitting(silent, out),
            _ => {}
        }
    }

    fn hear_node(&mut self, node: NodeId, message: Message, out: &mut Outbox) {
        match (message, &mut self.task) {
            _ if node.index() >= self.catalog.nodes.len() => out.count(Counter::Stranger),
            (Message::Balance(ticket, balance), Some(Task::Census(task)))
                if ticket == self.ticket =>
            {
                task.take(node, balance);
            }
            (Message::Balance(..), _) => out.count(Counter::Stale),
            (Message::LedgerChanged, _) => self.picture.stale.push(node),
            (Message::Vouch(sitting), _) => {
                let roster = self.warrant.filter(|_| sitting == self.last_sitting);
                let warrant = Warrant { sitting, roster, catalog: Some(self.catalog.clone()) };
                out.send(Address::Node(node), Message::Warrant(Box::new(warrant)));
            }
            _ => out.count(Counter::Stranger),
        }
    }

    /// The reports so far, once it has noted what each says of its seat. Their senders are in no list
    /// of the queue.
    fn take_reports(&mut self, out: &mut Outbox) -> Vec<(TenantId, Box<MemberReport>)> {
        let mut reports = std::mem::take(&mut self.reports);
        reports.sort_unstable_by_key(|(id, _)| *id);
        for (id, report) in &mut reports {
            if self.dropped.remove(id) {
                self.membership.join(*id);
                self.picture.all_stale = true;
                out.notes.push(Note::Rejoined(*id));
            }
            self.picture.stale.extend_from_slice(&report.touched);
            self.timetable.set_seated(*id, report.seated);
            self.dequeue(*id);
            report.wants_seat &= !self.leaving.contains_key(id);
        }
        reports
    }

    /// Takes the reports, and gives a turn to each that wants a seat.
    fn give_turns(&mut self, out: &mut Outbox) {
        for (id, _) in self.take_reports(out).iter().filter(|(_, report)| report.wants_seat) {
            self.queue.give_turn(*id, self.timetable.terms(*id).priority);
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
        self.order(id);
    }
}

impl Member for Clerk {
    fn address(&self) -> Address {
        Address::Clerk
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (Address::User, Message::Control(control)) => self.hear_user(*control, out),
            (Address::Tenant(id), message) => self.hear_member(id, message, out),
            (Address::Node(node), message) => self.hear_node(node, message, out),
            _ => out.count(Counter::Stranger),
        }
        self.proceed(out);
    }

    fn tick(&mut self, out: &mut Outbox) {
        self.keep_watch(out);
        self.proceed(out);
    }
}
