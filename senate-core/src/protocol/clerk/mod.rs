//! The clerk keeps the members in step. It admits them, keeps the time, opens sittings one at a time
//! and mends the overlay.
//!
//! It does one task at a time, and waits for every answer: a batch of *orders* to orchestrators, a
//! *census* of nodes, a sitting, or an *inquiry* among the bidders of one that it divides into committees.
//! Whose turn it is, and at what price, it leaves to its [`Admitter`].
//!
//! `agenda.rs` is the place to start reading.

mod agenda;
mod census;
mod commands;
mod committees;
mod hearing;
mod orders;
mod silence;
mod sittings;
mod state;
mod succession;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

pub(crate) use state::CommitteeRules;
use state::{
    Absences, Attendance, CensusPlan, CommandQueue, Membership, Numbering, PendingOrders, RollCall,
    Task,
};

use super::{
    member::Member,
    message::{Address, Message, Outbox, Reason},
    sitting::Procedure,
    timing::Timing,
};
use crate::{
    admission::{Admitter, Timetable},
    graph::Adjacency,
    model::{Catalog, Epoch, NodeId, TenantId, Terms},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub struct Clerk {
    procedure: Procedure,
    pub(crate) committee_rules: CommitteeRules,
    /// How often it has divided since it last settled, so that each wave has other borders.
    waves: u32,
    pub(crate) catalog: Arc<Catalog>,
    admitter: Admitter,
    timetable: Timetable,

    membership: Membership,
    attendance: Attendance,
    absences: Absences,
    roll_call: RollCall,
    /// Members on their way out, until they hold nothing.
    leaving: BTreeMap<TenantId, Reason>,

    commands: CommandQueue,
    orders: PendingOrders,
    census_plan: CensusPlan,
    numbering: Numbering,
    task: Option<Task>,
    recovery: Recovery,
}

/// What the clerk does differently after a fault or a failed sitting.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
struct Recovery {
    /// It has seen the ticket of a later clerk, and does nothing more.
    is_deposed: bool,
    /// It has taken over, and has not yet seen who holds what.
    has_inherited_seats: bool,
    /// The nodes on which dropped members still hold leases.
    nodes_with_orphans: BTreeSet<NodeId>,
    /// A node was full of a lease that no owner will release. It can only run out, so another try before
    /// the next tick would fail too.
    waits_for_tick: bool,
    /// All bids fell in the last sitting. Eager pace can do that, and lockstep always seats one.
    needs_lockstep: bool,
    /// Since it last settled.
    sittings_voided: usize,
}

impl Clerk {
    /// `up` says for each node and link whether it should be up, and `founders` has the terms of each
    /// member of the overlay.
    pub(crate) fn new(
        catalog: Arc<Catalog>,
        up: Vec<bool>,
        overlay: &Adjacency,
        founders: impl Iterator<Item = Terms>,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        let mut clerk = Self::blank(catalog, up, procedure, timing);
        clerk.membership = Membership::new(overlay);
        for (index, terms) in founders.enumerate() {
            clerk.admit(TenantId::new(index), terms);
        }
        clerk
    }

    /// A clerk with no members.
    pub(crate) fn blank(
        catalog: Arc<Catalog>,
        up: Vec<bool>,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        Self {
            procedure,
            committee_rules: CommitteeRules::default(),
            waves: 0,
            admitter: Admitter::new(catalog.clone(), procedure.admission, procedure.preempt),
            catalog,
            timetable: Timetable::default(),
            membership: Membership::new(&Adjacency::from_links(0, &[])),
            attendance: Attendance::new(timing),
            absences: Absences::default(),
            roll_call: RollCall::default(),
            leaving: BTreeMap::new(),
            commands: CommandQueue::default(),
            orders: PendingOrders::default(),
            census_plan: CensusPlan::new(up),
            numbering: Numbering::new(Epoch::default()),
            task: None,
            recovery: Recovery::default(),
        }
    }

    fn admit(&mut self, id: TenantId, terms: Terms) {
        self.timetable.admit(id, terms);
        self.admitter.admit(id, terms.priority);
    }

    pub(crate) fn is_dropped(&self, id: TenantId) -> bool {
        self.absences.contains(Address::Tenant(id))
    }

    pub(crate) fn is_lost(&self, node: NodeId) -> bool {
        self.absences.contains(Address::Node(node))
    }

    pub(crate) fn absentees(&self) -> impl Iterator<Item = Address> {
        self.absences.all()
    }

    pub(crate) fn is_sitting(&self) -> bool {
        matches!(self.task, Some(Task::Sitting(..)))
    }

    pub(crate) fn knows(&self, id: TenantId) -> bool {
        self.membership.contains(id) || self.is_dropped(id)
    }

    pub(crate) fn has_standing_prices(&self) -> bool {
        self.admitter.has_standing_prices()
    }

    /// Whose answers are outstanding.
    pub(crate) fn waiting_for(&self) -> Vec<Address> {
        match &self.task {
            Some(task) => task.awaited(),
            None => self.absences.dropped().into_iter().map(Address::Tenant).collect(),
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
        if !self.recovery.is_deposed {
            self.recovery.waits_for_tick = false;
            self.keep_watch(out);
            self.proceed(out);
        }
    }
}
