//! How the clerk deals with members that go silent or restart. They always come back empty.

use super::{
    Clerk,
    state::{RollCall, Task},
};
use crate::{
    model::{NodeId, TenantId},
    protocol::message::{Address, EventKind, Message, Note, Outbox, RawEvent, SeatAction},
};

impl Clerk {
    /// Lets a tick pass: asks again for whatever is outstanding, and gives up on those who never answer.
    pub(super) fn keep_watch(&mut self, out: &mut Outbox) {
        self.attendance.tick();
        if self.attendance.now().is_multiple_of(self.attendance.timing().renewal()) {
            for absentee in self.absentees() {
                self.probe(absentee, out);
            }
        }
        let Some(task) = &mut self.task else { return self.call_roll(out) };
        self.roll_call = RollCall::default();
        task.send(&self.attendance, out);
        if let Task::Census(_) = task {
            self.watch_nodes(out);
        } else {
            self.watch_orchestrators(out);
        }
    }

    fn probe(&self, member: Address, out: &mut Outbox) {
        out.send(member, Message::Probe(self.numbering.ticket(), self.attendance.now()));
    }

    /// In a sitting, neighbours notice silence too. This covers members that no neighbour waits for.
    fn watch_orchestrators(&mut self, out: &mut Outbox) {
        let Some(replies) = self.task.as_mut().and_then(Task::replies) else { return };
        replies.tick();
        let slow = replies.silent_for(self.attendance.timing().unease());
        let gone = replies.silent_for(self.attendance.patience() + 1);
        for id in slow {
            self.probe(Address::Tenant(id), out);
        }
        for id in gone {
            self.write_off(Address::Tenant(id), out);
        }
    }

    fn watch_nodes(&mut self, out: &mut Outbox) {
        let Some(Task::Census(census)) = &mut self.task else { return };
        let silence = census.tick();
        let silent = self.waiting_for();
        // One probe is enough to learn how long an answer takes.
        if silence >= self.attendance.timing().unease()
            && let Some(&first) = silent.first()
        {
            self.probe(first, out);
        }
        let patience = self.attendance.patience();
        if silence <= patience {
            return;
        }
        if self.attendance.has_heard_anyone() {
            for node in silent {
                self.write_off(node, out);
            }
            return;
        }
        // An answer from any orchestrator would show that the nodes are dead, and not the network.
        for &id in self.membership.ids() {
            self.probe(Address::Tenant(id), out);
        }
        if silence == 2 * patience + 1 {
            out.notes.push(Note::Stalled(silent));
        }
    }

    /// Those who miss the roll call get a task, and are written off if they leave that unanswered too.
    fn call_roll(&mut self, out: &mut Outbox) {
        // A member goes silent only with its host, and each host's heartbeats stand for all its members.
        if self.membership.is_across_hosts() {
            return;
        }
        let timing = self.attendance.timing();
        let everyone = || {
            let nodes = self.catalog.rows().map(Address::Node);
            let tenants = self.membership.ids().iter().copied().map(Address::Tenant);
            nodes.filter(|&node| !self.absences.contains(node)).chain(tenants).collect()
        };
        for member in self.roll_call.tick(timing, &everyone) {
            self.probe(member, out);
        }
        for member in self.roll_call.take_silent(timing, self.attendance.patience()) {
            match member {
                Address::Tenant(id) => self.check(id),
                Address::Node(node) => self.census_plan.ask(&[node]),
                Address::Clerk | Address::User => {}
            }
        }
    }

    /// Nothing that the member held stands.
    pub(super) fn write_off(&mut self, member: Address, out: &mut Outbox) {
        match member {
            Address::Tenant(id) => self.drop_member(id, out),
            Address::Node(node) => self.lose_node(node, out),
            Address::Clerk | Address::User => {}
        }
    }

    fn drop_member(&mut self, id: TenantId, out: &mut Outbox) {
        if self.task.as_mut().and_then(Task::replies).is_some_and(|replies| replies.awaits(id)) {
            self.void_sitting(id, out);
        }
        if let Some(replies) = self.task.as_mut().and_then(Task::replies) {
            replies.give_up_on(id);
        }
        self.orders.cancel(id);
        self.admitter.dequeue(id, &self.timetable);
        self.admitter.forgo_bound();
        self.timetable.set_seated(id, false);
        self.census_plan.ask_all();
        if self.absences.add(Address::Tenant(id)) {
            tracing::warn!(tenant = id.0, "member dropped");
            self.membership.remove(id);
            out.notes.push(Note::Dropped(id));
        }
    }

    fn lose_node(&mut self, node: NodeId, out: &mut Outbox) {
        if let Some(Task::Census(census)) = &mut self.task {
            census.give_up_on(node);
        }
        if self.absences.add(Address::Node(node)) {
            tracing::warn!(node = node.0, "node lost");
            out.event(|| RawEvent::new(EventKind::NodeLost).nodes([node]));
            self.census_plan.ask(&[node]);
            self.restate_links_of(node);
            self.admitter.forgo_bound();
            // Only the owners know what they had there.
            self.orders.check_everyone();
        }
    }

    /// The node has answered a census.
    pub(super) fn regain_node(&mut self, node: NodeId, out: &mut Outbox) {
        if self.absences.remove(Address::Node(node)) {
            out.event(|| RawEvent::new(EventKind::NodeReturned).nodes([node]));
            self.restate_links_of(node);
        }
    }

    /// A link goes down and comes up with its ends.
    fn restate_links_of(&mut self, node: NodeId) {
        for &(_, link) in self.catalog.neighbours(node) {
            self.census_plan.restate(self.catalog.link(link).row);
        }
        self.admitter.note_node_change();
    }

    /// For when every lease of the dropped has run out, and every owner has heard of the lost.
    pub(super) fn invite_back(&mut self) {
        for member in self.absences.take_expected() {
            match member {
                Address::Tenant(id) if !self.leaving.contains_key(&id) => {
                    self.orders.instruct(id, SeatAction::Vacate);
                }
                Address::Node(node) => self.census_plan.restate(node),
                _ => {}
            }
        }
    }
}
