//! What the user asks of the clerk.

use std::sync::Arc;

use super::Clerk;
use crate::message::{Command, Control, Counter, EventKind, NodeChange, Note, Outbox, RawEvent};

impl Clerk {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Start => {}
            Control::Command(command) => self.commands.push_back(command),
            Control::Inquire => out.notes.push(Note::WaitingFor(self.waiting_for())),
            Control::Crashed(id) => self.check(id),
            Control::CrashAfter(_) | Control::Revise(_) => out.count(Counter::Stranger),
        }
    }

    pub(super) fn take_command(&mut self, command: Command, out: &mut Outbox) {
        self.commands_taken += 1;
        let mut change_node = |clerk: &mut Self, node, change, kind| {
            clerk.node_change = Some((node, change));
            out.notes.push(Note::Changed(clerk.catalog.clone()));
            out.event(|| RawEvent::new(kind).nodes([node]));
        };
        // Leases may have run out during the fault that is being looked into.
        self.census_due |= matches!(command, Command::Check(_) | Command::CheckDropped);
        match command {
            Command::Check(members) => {
                return members.into_iter().for_each(|id| self.check(id));
            }
            Command::CheckDropped => {
                return self.dropped.clone().into_iter().for_each(|id| self.check(id));
            }
            Command::AddNode(edit) => {
                let Ok(node) = Arc::make_mut(&mut self.catalog).edit(&edit) else { return };
                change_node(
                    self,
                    node,
                    NodeChange::Open(edit.capacity.into_vec()),
                    EventKind::NodeAdded,
                );
            }
            Command::DrainNode(node) => {
                self.draining = Some(node);
                change_node(self, node, NodeChange::Drain, EventKind::NodeDrained);
            }
            Command::FailNode(node) => {
                change_node(self, node, NodeChange::Close, EventKind::NodeFailed)
            }
            Command::Admit(newcomers) => {
                for id in newcomers {
                    self.membership.join(id);
                    for set in [&mut self.waiting, &mut self.turns, &mut self.fresh] {
                        set.insert(id);
                    }
                    out.notes.push(Note::Joined(id));
                }
            }
            Command::Release(id) => {
                self.leaving.insert(id);
                self.waiting.remove(&id);
                if !self.is_dropped(id) {
                    self.check(id);
                }
            }
            Command::Revise(id) => {
                *self.revisions.entry(id).or_default() += 1;
                self.check(id);
            }
        }
        self.whole = false;
        out.notes.push(Note::Changed(self.catalog.clone()));
    }
}
