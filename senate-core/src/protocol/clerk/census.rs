//! A census: the clerk tells nodes of their changes, and learns what is free on them.

use super::{
    Clerk,
    state::{CensusTask, Task},
};
use crate::{
    model::{Amount, Amounts, NodeId},
    protocol::message::{Address, Balance, Census, NodeChange, Note, Outbox, Reason, SeatAction},
};

impl Clerk {
    pub(super) fn start_census(&mut self, out: &mut Outbox) {
        self.numbering.start_census();
        let (nodes, changes) = self.census_plan.take(&self.catalog, &self.absences);
        let may_shrink = changes.values().any(NodeChange::may_shrink);
        let census = Census {
            ticket: self.numbering.ticket(),
            closed: self.numbering.last_sitting(),
            dropped: self.absences.dropped(),
            with_holders: self.census_plan.asks_for_holders() || self.recovery.has_inherited_seats,
            priorities: if may_shrink { self.timetable.priorities() } else { Vec::new() },
        };
        self.start_task(
            Task::Census(CensusTask::new(census, &nodes, changes, &self.absences)),
            out,
        );
    }

    pub(super) fn finish_census(&mut self, task: CensusTask, out: &mut Outbox) {
        let balances = task.into_balances();
        self.admitter.set_free_room(balances.iter().map(|(node, balance)| {
            (*node, balance.as_ref().and_then(|balance| balance.free.as_deref()))
        }));
        let mut freed = Vec::new();
        let mut ledgers = Vec::with_capacity(balances.len());
        for (node, balance) in balances {
            let mut balance = match balance {
                Some(balance) => {
                    self.attendance.note_answer(Address::Node(node));
                    self.regain_node(node, out);
                    *balance
                }
                None => Balance {
                    used: Amounts::from_elem(Amount::ZERO, self.catalog.width()),
                    ..Balance::default()
                },
            };
            if balance.has_freed_room {
                freed.push(node);
            }
            ledgers.push((node, (std::mem::take(&mut balance.used), balance.free.is_some())));
            self.note_leases(node, balance);
        }
        self.recovery.has_inherited_seats = false;
        out.notes.push(Note::Ledgers(ledgers));
        // Only now, since whom a node can help may depend on the holders of the others.
        for node in freed {
            self.admitter.wake_for(node);
        }
    }

    fn note_leases(&mut self, node: NodeId, mut balance: Balance) {
        if balance.has_orphans {
            self.recovery.nodes_with_orphans.insert(node);
        } else {
            self.recovery.nodes_with_orphans.remove(&node);
        }
        for holder in &mut balance.holders {
            holder.priority = self.timetable.priority(holder.owner);
            // A holder that a new clerk was not told of has lost its host. Its leases must run out.
            if self.recovery.has_inherited_seats && !self.knows(holder.owner) {
                self.absences.add(Address::Tenant(holder.owner));
                self.leaving.insert(holder.owner, Reason::Crashed);
                self.census_plan.ask_all();
            }
        }
        self.admitter.set_holders(node, balance.holders);
        for (owner, sitting) in balance.lapsed {
            if self.membership.contains(owner) {
                self.orders.tell_of_lapse(owner, sitting);
            }
        }
        for owner in balance.asked_to_leave {
            self.orders.instruct(owner, SeatAction::Reembed);
        }
    }
}
