//! The clerk's picture of the nodes. It asks only those that may have changed.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{Clerk, Task, attendance::Attendance};
use crate::{
    admission::Seats,
    heuristic::{FreeRoom, RoomIndex},
    model::{Amount, Amounts, Catalog, Grid, NodeId},
    protocol::message::{Address, Balance, Census, Message, NodeChange, Note, Outbox, Tick},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Picture {
    pub(super) free: Arc<FreeRoom>,
    /// Of the whole capacity of each node.
    pub(super) capacity_index: RoomIndex,
    /// Kept once anyone may displace another.
    pub(super) seats: Option<Arc<Seats>>,
    /// Nodes to ask in the next census, in any order and with repeats.
    pub(super) stale: Vec<NodeId>,
    pub(super) all_stale: bool,
    /// Until a new clerk has seen who holds what.
    pub(super) is_inherited: bool,
    pub(super) changes: BTreeMap<NodeId, NodeChange>,
    /// Nodes on which dropped members held leases.
    pub(super) strays: BTreeSet<NodeId>,
}

impl Picture {
    pub(super) fn new(catalog: &Catalog) -> Self {
        let nodes = catalog.nodes.len();
        let free = Arc::new(FreeRoom::new(Grid::zeros(nodes, catalog.width()), vec![false; nodes]));
        Self {
            free,
            capacity_index: RoomIndex::default(),
            seats: None,
            stale: Vec::new(),
            all_stale: true,
            is_inherited: false,
            changes: BTreeMap::new(),
            strays: BTreeSet::new(),
        }
    }

    pub(super) fn is_stale(&self) -> bool {
        self.all_stale || !self.stale.is_empty() || !self.changes.is_empty()
    }

    /// Follows a catalogue whose nodes have changed.
    pub(super) fn follow(&mut self, catalog: &Catalog) {
        Arc::make_mut(&mut self.free).follow(catalog);
        self.capacity_index = RoomIndex::default();
    }

    pub(super) fn keep_seats(&mut self) {
        self.all_stale |= self.seats.is_none();
        self.seats.get_or_insert_default();
    }
}

#[cfg_attr(test, derive(Clone, Debug))]
enum Answer {
    Awaited,
    Given(Box<Balance>),
    Lost,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct CensusTask {
    census: Arc<Census>,
    changes: BTreeMap<NodeId, NodeChange>,
    /// In node order.
    balances: Vec<(NodeId, Answer)>,
    pub(super) unanswered: usize,
    pub(super) silence: Tick,
}

impl CensusTask {
    pub(super) fn silent(&self) -> impl Iterator<Item = NodeId> {
        self.balances
            .iter()
            .filter(|(_, answer)| matches!(answer, Answer::Awaited))
            .map(|(node, _)| *node)
    }

    pub(super) fn ask(&self, attendance: &Attendance, out: &mut Outbox) {
        self.silent().for_each(|node| self.send(node, attendance, out));
    }

    pub(super) fn ask_again(&mut self, node: NodeId, attendance: &Attendance, out: &mut Outbox) {
        self.silence = 0;
        if let Some(Answer::Awaited) = self.answer_of(node) {
            self.send(node, attendance, out);
        }
    }

    fn send(&self, node: NodeId, attendance: &Attendance, out: &mut Outbox) {
        let change = self.changes.get(&node).cloned().map(Box::new);
        let to = Address::Node(node);
        out.send(to, Message::Census(self.census.clone(), attendance.incarnation(to), change));
    }

    pub(super) fn take(&mut self, node: NodeId, balance: Box<Balance>) {
        if let Some(answer @ Answer::Awaited) = self.answer_of(node) {
            *answer = Answer::Given(balance);
            self.unanswered -= 1;
        }
    }

    pub(super) fn give_up_on(&mut self, node: NodeId) {
        if let Some(Answer::Awaited) =
            self.answer_of(node).map(|answer| std::mem::replace(answer, Answer::Lost))
        {
            self.unanswered -= 1;
        }
    }

    fn answer_of(&mut self, node: NodeId) -> Option<&mut Answer> {
        let at = self.balances.binary_search_by_key(&node, |(node, _)| *node).ok()?;
        Some(&mut self.balances[at].1)
    }
}

impl Clerk {
    pub(super) fn start_census(&mut self, out: &mut Outbox) {
        self.ticket.0 += 1;
        self.warrant = None;
        let (mut nodes, changes) =
            (std::mem::take(&mut self.picture.stale), std::mem::take(&mut self.picture.changes));
        let changes = self.absent.complete(changes, &self.catalog);
        if std::mem::take(&mut self.picture.all_stale) {
            nodes = self.catalog.rows().collect();
        }
        nodes.extend(changes.keys());
        nodes.sort_unstable();
        nodes.dedup();
        let census = Arc::new(Census {
            ticket: self.ticket,
            closed: self.last_sitting,
            dropped: self.absent.dropped.iter().copied().collect(),
            with_holders: self.picture.seats.is_some() || self.picture.is_inherited,
        });
        let answer = |node| {
            if self.is_lost(node) && !changes.contains_key(&node) {
                Answer::Lost
            } else {
                Answer::Awaited
            }
        };
        let balances = nodes.into_iter().map(|node| (node, answer(node))).collect();
        let mut task = CensusTask { census, changes, balances, unanswered: 0, silence: 0 };
        task.unanswered = task.silent().count();
        task.ask(&self.attendance, out);
        self.task = Some(Task::Census(task));
    }

    /// Balances count in node order, so that nothing depends on the order in which they came.
    pub(super) fn finish_census(&mut self, task: CensusTask, out: &mut Outbox) {
        let free = task.balances.iter().map(|(node, answer)| match answer {
            Answer::Given(balance) => (*node, balance.free.as_deref()),
            _ => (*node, None),
        });
        Arc::make_mut(&mut self.picture.free).update(&self.catalog, free);
        let (mut freed, mut ledgers) = (Vec::new(), Vec::with_capacity(task.balances.len()));
        for (node, answer) in task.balances {
            let mut balance = match answer {
                Answer::Given(balance) => {
                    self.attendance.unheard.remove(&Address::Node(node));
                    self.regain_node(node, out);
                    *balance
                }
                _ => Balance {
                    used: Amounts::from_elem(Amount::ZERO, self.catalog.width()),
                    ..Balance::default()
                },
            };
            ledgers.push((node, (balance.used, balance.free.is_some())));
            if balance.strays {
                self.picture.strays.insert(node);
            } else {
                self.picture.strays.remove(&node);
            }
            if self.picture.is_inherited {
                balance.holders.iter().for_each(|holder| self.drop_if_unknown(holder.owner));
            }
            if let Some(seats) = &mut self.picture.seats {
                balance
                    .holders
                    .iter_mut()
                    .for_each(|it| it.priority = self.timetable.terms(it.owner).priority);
                Arc::make_mut(seats).set(node, balance.holders);
            }
            for (owner, sitting) in balance.lapsed {
                if self.membership.contains(owner) {
                    self.order(owner).lapsed.push(sitting);
                }
            }
            balance.leaving.into_iter().for_each(|owner| self.order(owner).reembed = true);
            freed.extend(balance.freed.then_some(node));
        }
        self.picture.is_inherited = false;
        out.notes.push(Note::Ledgers(ledgers));
        let (queue, prospects) = self.queue_and_prospects();
        freed.into_iter().for_each(|node| queue.waitlist.wake(node, &prospects));
    }
}
