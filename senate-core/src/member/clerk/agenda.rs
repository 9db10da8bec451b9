//! What the clerk does next.

use std::sync::Arc;

use super::{CensusTask, Clerk, SittingTask, Task};
use crate::{
    message::{
        Address, Census, Counter, EventKind, Message, NodeChange, Note, Opening, Outbox, RawEvent,
        Report, Shared,
    },
    model::{Grid, encoded_size},
    sitting::{Pace, Procedure, Sitting, SittingNo, roster_digest},
};

impl Clerk {
    /// Finishes and starts tasks until one needs answers, or nothing is left to do.
    pub(super) fn proceed(&mut self, out: &mut Outbox) {
        loop {
            match &self.task {
                Some(Task::Census(task)) if task.unanswered > 0 => return,
                Some(_) if !self.awaited.is_empty() => return,
                _ => {}
            }
            match self.task.take() {
                Some(Task::Census(task)) => self.finish_census(task, out),
                Some(Task::Sitting(task)) => self.finish_sitting(&task, out),
                Some(Task::Orders(_)) => self.turns.retain(|id| self.waiting.contains(id)),
                None if self.start_task(out) => self.unsettle(out),
                None if self.strays => return,
                None => {
                    self.settle(out);
                    let Some(command) = self.commands.pop_front() else { return };
                    self.unsettle(out);
                    self.take_command(command, out);
                }
            }
        }
    }

    fn start_task(&mut self, out: &mut Outbox) -> bool {
        if !self.orders.is_empty() {
            self.issue_orders(out);
        } else if self.census_due || self.node_change.is_some() {
            self.start_census(out);
        } else if self.strays {
            // Leases run out one by one. A sitting in between would depend on timing.
            return false;
        } else if !self.turns.is_empty() {
            self.start_census(out);
        } else if let Some(node) = self.draining.take() {
            self.node_change = Some((node, NodeChange::Close));
        } else {
            return false;
        }
        true
    }

    fn unsettle(&mut self, out: &mut Outbox) {
        if std::mem::take(&mut self.settled) {
            out.notes.push(Note::Unsettled);
        }
    }

    fn settle(&mut self, out: &mut Outbox) {
        self.voided = 0;
        for id in std::mem::take(&mut self.leaving) {
            self.membership.remove(id);
            self.dropped.remove(&id);
            self.fresh.remove(&id);
            self.revisions.remove(&id);
            out.notes.push(Note::Left(id));
        }
        if !std::mem::replace(&mut self.settled, true) {
            out.notes.push(Note::Settled { commands: self.commands_taken });
        }
    }

    fn issue_orders(&mut self, out: &mut Outbox) {
        self.ticket.0 += 1;
        let mut orders = std::mem::take(&mut self.orders);
        orders.retain(|&id, _| self.membership.contains(id) || self.is_dropped(id));
        for (&id, order) in &mut orders {
            // A member that comes back may have lost any of its leases, so it starts afresh.
            order.vacate = self.is_dropped(id) || self.leaving.contains(&id);
            order.revisions = self.revisions.get(&id).copied().unwrap_or(0);
            order.lapsed.sort_unstable();
            self.census_due |= order.vacate || !order.lapsed.is_empty();
            self.awaited.insert(id, 0);
            out.send(Address::Tenant(id), Message::Order(self.ticket, Box::new(order.clone())));
        }
        self.task = Some(Task::Orders(orders));
    }

    fn pace(&self) -> Pace {
        if self.force_lockstep { Pace::Lockstep } else { self.procedure.pace }
    }

    fn start_census(&mut self, out: &mut Outbox) {
        self.ticket.0 += 1;
        (self.census_due, self.strays) = (false, false);
        let roster = self.membership.convene(&self.turns, self.pace());
        let number = SittingNo(self.last_sitting.0 + 1);
        let sitting =
            roster.as_ref().map(|roster| (number, roster_digest(roster.members.iter().copied())));
        let dropped = self.dropped.iter().copied().collect();
        let nodes = self.catalog.nodes.len();
        let task = CensusTask {
            census: Arc::new(Census { ticket: self.ticket, sitting, dropped }),
            change: self.node_change.take(),
            roster,
            answered: vec![false; nodes],
            unanswered: nodes,
            silence: 0,
            free: Grid::zeros(nodes, self.catalog.width()),
            open: vec![false; nodes],
            freed: false,
        };
        task.ask(out);
        self.task = Some(Task::Census(task));
    }

    fn finish_census(&mut self, task: CensusTask, out: &mut Outbox) {
        let more_turns = task.freed && self.waiting.len() > self.turns.len();
        if more_turns {
            self.turns = self.waiting.clone();
        }
        let surprised = more_turns || self.strays || !self.orders.is_empty();
        let Some(roster) = task.roster.filter(|_| !surprised) else { return };
        self.ticket.0 += 1;
        self.last_sitting.0 += 1;
        let whole = std::mem::take(&mut self.whole);
        // Prices pay when several newcomers compete, and the first polls prove the bound.
        let polled = whole || self.turns.intersection(&self.fresh).nth(1).is_some();
        let polls = if polled { self.procedure.polls } else { 0 };
        let sitting = Sitting {
            number: self.last_sitting,
            ticket: self.ticket,
            procedure: Procedure { pace: self.pace(), polls, ..self.procedure },
            roster: roster.members,
            bids: roster.bids,
            links: roster.links,
            capacity: Arc::new(task.free),
            open: task.open,
            whole,
            index: Default::default(),
        };
        let (number, bidders, members) = (sitting.number, self.turns.len(), sitting.roster.len());
        tracing::info!(sitting = number.0, bidders, members, polls, "sitting opened");
        out.count(Counter::Sittings);
        out.event(|| {
            let detail = format!("{bidders} bidders on a roster of {members}");
            RawEvent::new(EventKind::SittingOpened).sitting(number).detail(detail)
        });
        self.awaited = sitting.roster.iter().map(|&id| (id, 0)).collect();
        let unopened = match self.pace() {
            Pace::Lockstep => [roster.root].into(),
            Pace::Eager => sitting.roster.iter().copied().collect(),
        };
        let shared = Shared { catalog: Some(self.catalog.clone()), tally: None };
        let opening = Opening { size: encoded_size(&sitting), sitting: Arc::new(sitting), shared };
        let task = SittingTask { opening, unopened, summary: Report::default() };
        task.send_opening(out);
        self.task = Some(Task::Sitting(task));
    }

    fn finish_sitting(&mut self, task: &SittingTask, out: &mut Outbox) {
        let Report { bid, won, rounds, .. } = task.summary;
        tracing::info!(sitting = self.last_sitting.0, rounds, "sitting closed");
        out.counts.add(Counter::Rounds, rounds.into());
        out.event(|| {
            RawEvent::new(EventKind::SittingClosed).sitting(self.last_sitting).round(rounds)
        });
        self.fresh.retain(|id| !self.turns.contains(id));
        // Promise 6: losers bid again until a sitting draws no bid at all.
        self.turns.retain(|id| bid && self.waiting.contains(id));
        self.force_lockstep = bid && !won;
        self.census_due |= won;
    }
}

impl SittingTask {
    pub(super) fn send_opening(&self, out: &mut Outbox) {
        for &id in &self.unopened {
            out.send(Address::Tenant(id), Message::Open(self.opening.clone()));
        }
    }
}
