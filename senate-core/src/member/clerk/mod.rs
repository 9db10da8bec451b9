//! The clerk: it admits members, opens sittings one at a time and mends the overlay. It decides
//! no allocation.
//!
//! It does one thing at a time, and waits for every answer: a batch of orders to members, a census
//! of the nodes, or a sitting. A command is taken up only once the one before it has settled, so
//! the outcome does not depend on when commands arrive.

mod agenda;
mod commands;
mod membership;
mod watch;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
};

use membership::{Membership, Roster};

use super::{
    Member,
    timing::{Beat, Timing},
};
use crate::{
    graph::Adjacency,
    message::{
        Address, Balance, Census, Command, Counter, Message, NodeChange, Note, Opening, Order,
        Outbox, Report,
    },
    model::{Catalog, Grid, NodeId, TenantId},
    sitting::{Procedure, SittingNo, Ticket},
};

/// What the clerk is waiting for.
enum Task {
    Orders(BTreeMap<TenantId, Order>),
    Census(CensusTask),
    Sitting(SittingTask),
}

struct CensusTask {
    census: Arc<Census>,
    change: Option<(NodeId, NodeChange)>,
    /// The sitting that opens if the census brings no surprise.
    roster: Option<Roster>,
    answered: Vec<bool>,
    unanswered: usize,
    silence: u32,
    free: Grid,
    open: Vec<bool>,
    freed: bool,
}

struct SittingTask {
    opening: Opening,
    /// Those who get the opening from the clerk, and have not confirmed it.
    unopened: BTreeSet<TenantId>,
    /// All reports so far, combined.
    summary: Report,
}

pub struct Clerk {
    procedure: Procedure,
    timing: Timing,
    beat: Beat,
    pub(crate) catalog: Arc<Catalog>,
    membership: Membership,
    ticket: Ticket,
    last_sitting: SittingNo,
    task: Option<Task>,
    /// Members that owe a report, with the tries they have left unanswered.
    awaited: BTreeMap<TenantId, u32>,

    /// Orders for the next batch.
    orders: BTreeMap<TenantId, Order>,
    /// Members that want a seat, those of them that bid in the next sitting, and those that have
    /// never bid.
    waiting: BTreeSet<TenantId>,
    turns: BTreeSet<TenantId>,
    fresh: BTreeSet<TenantId>,
    dropped: BTreeSet<TenantId>,
    /// Released members, until they hold nothing.
    leaving: BTreeSet<TenantId>,
    /// How many revisions are due from each member that has any.
    revisions: BTreeMap<TenantId, u64>,
    node_change: Option<(NodeId, NodeChange)>,
    draining: Option<NodeId>,
    census_due: bool,
    /// Whether dropped members held leases at the last census.
    strays: bool,
    /// Set after an eager sitting in which all bids fell, since lockstep always seats one.
    force_lockstep: bool,
    whole: bool,
    /// Sittings voided since it last settled.
    voided: usize,

    commands: VecDeque<Command>,
    commands_taken: u64,
    settled: bool,
}

impl Clerk {
    pub(crate) fn new(
        catalog: Arc<Catalog>,
        overlay: &Adjacency,
        procedure: Procedure,
        timing: Timing,
    ) -> Self {
        let founders: BTreeSet<_> = (0..overlay.len()).map(TenantId::new).collect();
        Self {
            procedure,
            timing,
            beat: Beat::default(),
            catalog,
            membership: Membership::new(overlay),
            ticket: Ticket::default(),
            last_sitting: SittingNo::default(),
            task: None,
            awaited: BTreeMap::new(),
            orders: BTreeMap::new(),
            waiting: founders.clone(),
            turns: founders.clone(),
            fresh: founders,
            dropped: BTreeSet::new(),
            leaving: BTreeSet::new(),
            revisions: BTreeMap::new(),
            node_change: None,
            draining: None,
            census_due: true,
            strays: false,
            force_lockstep: false,
            whole: true,
            voided: 0,
            commands: VecDeque::new(),
            commands_taken: 0,
            settled: false,
        }
    }

    pub(crate) fn is_dropped(&self, id: TenantId) -> bool {
        self.dropped.contains(&id)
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
            Message::Report(_, report) => self.take_report(id, report, out),
            Message::Suspect(_, silent) => self.void_sitting(silent, out),
            _ => {}
        }
    }

    fn take_report(&mut self, id: TenantId, report: Report, out: &mut Outbox) {
        self.awaited.remove(&id);
        if self.dropped.remove(&id) {
            self.membership.join(id);
            self.census_due = true;
            out.notes.push(Note::Rejoined(id));
        }
        let wants_seat = report.wants_seat && !self.leaving.contains(&id);
        if let Some(Task::Sitting(SittingTask { summary, .. })) = &mut self.task {
            summary.bid |= report.bid;
            summary.won |= report.won;
            summary.rounds = summary.rounds.max(report.rounds);
        } else if wants_seat {
            self.turns.insert(id);
        }
        if wants_seat {
            self.waiting.insert(id);
        } else {
            self.waiting.remove(&id);
        }
    }

    fn take_balance(&mut self, node: NodeId, balance: Balance) {
        let Some(Task::Census(task)) = &mut self.task else { return };
        if task
            .answered
            .get_mut(node.index())
            .is_none_or(|answered| std::mem::replace(answered, true))
        {
            return;
        }
        task.unanswered -= 1;
        task.freed |= balance.freed;
        self.strays |= balance.strays;
        if let Some(free) = balance.free {
            task.open[node.index()] = true;
            task.free.row_mut(node.index()).copy_from_slice(&free);
        }
        for (owner, sitting) in balance.lapsed {
            if self.membership.contains(owner) {
                self.order(owner).lapsed.push(sitting);
            }
        }
        for owner in balance.leaving {
            self.order(owner).reembed = true;
        }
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

impl CensusTask {
    fn silent(&self) -> impl Iterator<Item = NodeId> {
        (0..self.answered.len()).filter(|&node| !self.answered[node]).map(NodeId::new)
    }

    fn ask(&self, out: &mut Outbox) {
        for node in self.silent() {
            let change = self.change.as_ref().filter(|(changed, _)| *changed == node);
            let change = change.map(|(_, change)| Box::new(change.clone()));
            out.send(Address::Node(node), Message::Census(self.census.clone(), change));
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
            (Address::Tenant(id), message) => self.hear_member(id, message, out),
            (Address::Node(node), Message::Balance(ticket, balance)) if ticket == self.ticket => {
                self.take_balance(node, *balance);
            }
            (Address::Node(_), Message::Balance(..)) => out.count(Counter::Stale),
            (Address::Node(_), Message::LedgerChanged) => self.census_due = true,
            _ => out.count(Counter::Stranger),
        }
        self.proceed(out);
    }

    fn tick(&mut self, out: &mut Outbox) {
        self.keep_watch(out);
        self.proceed(out);
    }
}
