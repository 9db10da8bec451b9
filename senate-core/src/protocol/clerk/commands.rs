//! What the user asks of the clerk.

use std::sync::Arc;

use super::Clerk;
use crate::{
    model::{Addition, Amounts, LinkEdit, NodeEdit, NodeId, TenantId, Terms},
    protocol::message::{
        Address, Command, Control, Counter, EventKind, NodeChange, Note, Outbox, RawEvent, Reason,
    },
};

impl Clerk {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Start => {}
            Control::Command(at, command) => self.commands.push(at, command),
            Control::Inquire => out.notes.push(Note::WaitingFor(self.waiting_for())),
            Control::Check(id) => self.check(id),
            Control::Succeed(brief) => self.succeed(*brief, out),
            Control::Absent(members) => self.write_off_host(members, out),
            Control::Owners(owners) => self.membership.set_owners(owners),
            Control::Tick(_)
            | Control::Rest(..)
            | Control::Wake
            | Control::Resume(_)
            | Control::CrashAfter(_)
            | Control::Restart(_)
            | Control::Revise(..)
            | Control::Leave => {
                out.count(Counter::Stranger);
            }
        }
    }

    pub(super) fn take_command(&mut self, command: Command, out: &mut Outbox) {
        match command {
            Command::Advance => {}
            Command::Admit(newcomers) => self.admit_all(&newcomers, out),
            Command::Release(id) => self.dismiss(id, Reason::Released, out),
            Command::Revise(id) => self.revise(id, out),
            Command::Reconvene(moves) => {
                out.event(|| RawEvent::new(EventKind::Reconvened));
                self.admitter.reconvene(moves);
            }
            Command::Add(addition) => self.add_to_catalog(&addition, out),
            Command::AddNode(edit, links) => self.add_node(edit, &links, out),
            Command::ResizeNode(edit) => {
                if let Some(node) = self.edit_node(&edit) {
                    self.drain_node(node, Some(edit.capacity), EventKind::NodeResized, out);
                }
            }
            Command::DrainNode(node) => self.drain_node(node, None, EventKind::NodeDrained, out),
            Command::FailNode(node) => self.fail_node(node, out),
            Command::AddLink(edit, is_up) => self.add_link(&edit, is_up, out),
            Command::FailLink(row) => {
                self.census_plan.change(row, NodeChange::Close);
                self.announce_node_change(row, EventKind::LinkFailed, out);
            }
            Command::Check(members) => self.check_after_fault(members),
            Command::CheckDropped => self.check_after_fault(self.absences.dropped()),
            Command::Adopt { unknown, known } => self.adopt(&unknown, &known, out),
        }
    }

    pub(super) fn admit_all(&mut self, newcomers: &[(TenantId, Terms)], out: &mut Outbox) {
        if newcomers.iter().any(|(_, terms)| terms.is_timed()) {
            out.notes.push(Note::Clock(self.timetable.now()));
        }
        for &(id, terms) in newcomers {
            self.membership.join(id);
            self.admit(id, terms);
            out.notes.push(Note::Joined(id));
        }
        self.announce_change(out);
    }

    /// The orchestrator has the revision already, and any order makes it due.
    fn revise(&mut self, id: TenantId, out: &mut Outbox) {
        if self.knows(id) {
            self.check(id);
            self.announce_change(out);
        }
    }

    fn add_to_catalog(&mut self, addition: &Addition, out: &mut Outbox) {
        let redefines_service = matches!(addition, Addition::Service { name, .. } if self.catalog.service(name).is_some());
        // The registry has made the same addition, so this cannot fail.
        let _ = Arc::make_mut(&mut self.catalog).add(addition);
        self.admitter.follow_addition(self.catalog.clone(), redefines_service);
        self.announce_change(out);
    }

    fn edit_node(&mut self, edit: &NodeEdit) -> Option<NodeId> {
        let node = Arc::make_mut(&mut self.catalog).edit(edit).ok()?;
        self.admitter.follow_new_capacity(self.catalog.clone());
        Some(node)
    }

    fn add_node(&mut self, edit: NodeEdit, links: &[NodeId], out: &mut Outbox) {
        let Some(node) = self.edit_node(&edit) else { return };
        for &row in links {
            self.open_row(row);
        }
        self.census_plan.change(node, NodeChange::Open(edit.capacity));
        self.announce_node_change(node, EventKind::NodeAdded, out);
    }

    fn add_link(&mut self, edit: &LinkEdit, is_up: bool, out: &mut Outbox) {
        let link = Arc::make_mut(&mut self.catalog).edit_link(edit);
        self.admitter.follow_new_capacity(self.catalog.clone());
        let row = self.catalog.link(link).row;
        if is_up {
            self.open_row(row);
        } else {
            self.census_plan.change(row, NodeChange::Close);
        }
        self.announce_node_change(row, EventKind::LinkAdded, out);
    }

    fn open_row(&mut self, row: NodeId) {
        self.census_plan.change(row, NodeChange::Open(self.catalog.capacity(row).into()));
    }

    fn drain_node(
        &mut self,
        node: NodeId,
        capacity: Option<Amounts>,
        event: EventKind,
        out: &mut Outbox,
    ) {
        self.census_plan.drain(node, capacity);
        self.announce_node_change(node, event, out);
    }

    fn fail_node(&mut self, node: NodeId, out: &mut Outbox) {
        for &(_, link) in self.catalog.neighbours(node) {
            self.census_plan.change(self.catalog.link(link).row, NodeChange::Close);
        }
        self.census_plan.change(node, NodeChange::Close);
        self.announce_node_change(node, EventKind::NodeFailed, out);
    }

    fn announce_node_change(&mut self, node: NodeId, event: EventKind, out: &mut Outbox) {
        self.absences.expect_back(Address::Node(node));
        self.admitter.note_node_change();
        self.announce_change(out);
        out.event(|| RawEvent::new(event).nodes([node]));
    }

    fn check_after_fault(&mut self, members: Vec<TenantId>) {
        // Leases may have run out meanwhile.
        self.census_plan.ask_all();
        for id in members {
            self.check(id);
        }
        for node in self.absences.lost() {
            self.absences.expect_back(Address::Node(node));
        }
    }

    /// These members' host is gone, so there is no need to wait and find them silent.
    fn write_off_host(&mut self, members: Vec<Address>, out: &mut Outbox) {
        for member in members {
            let is_unknown = matches!(member, Address::Tenant(id) if !self.knows(id));
            if !is_unknown {
                self.absences.stop_expecting(member);
                self.write_off(member, out);
            }
        }
    }

    /// A host is in touch. A tenant that this clerk has never known may hold leases from an earlier one,
    /// so it comes in as the dropped do.
    fn adopt(&mut self, unknown: &[(TenantId, Terms)], known: &[Address], out: &mut Outbox) {
        if !unknown.is_empty() {
            self.census_plan.ask_all();
            self.announce_change(out);
        }
        for &(id, terms) in unknown {
            if !self.knows(id) {
                self.admit(id, terms);
                self.admitter.dequeue(id, &self.timetable);
                self.absences.add(Address::Tenant(id));
                out.notes.push(Note::Joined(id));
            }
            self.check(id);
        }
        for &member in known {
            match member {
                Address::Tenant(id) if self.knows(id) => self.check(id),
                _ => self.absences.expect_back(member),
            }
        }
    }
}
