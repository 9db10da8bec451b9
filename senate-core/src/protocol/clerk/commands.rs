//! What the user asks of the clerk.

use std::sync::Arc;

use super::Clerk;
use crate::{
    model::{Catalog, NodeId, TenantId},
    outcome::EventKind,
    protocol::{Happening, NodeChange, Note, Outbox},
};

pub struct Command(pub(crate) CommandKind);

pub(crate) enum CommandKind {
    Admit(Vec<TenantId>),
    Release(TenantId),
    /// The tenant has handed its orchestrator one more revision.
    Revise(TenantId),
    /// The catalogue that has the node in it.
    AddNode(NodeId, Arc<Catalog>),
    DrainNode(NodeId),
    FailNode(NodeId),
    /// Finds out whether these can be reached.
    Check(Vec<TenantId>),
    /// Finds out whether the dropped can be reached.
    CheckDropped,
}

impl Clerk {
    pub fn command(&mut self, command: Command, out: &mut Outbox) {
        self.commands.push_back(command);
        self.proceed(out);
    }

    pub(super) fn take_command(&mut self, Command(command): Command, out: &mut Outbox) {
        self.commands_taken += 1;
        let mut change_node = |clerk: &mut Self, node, change, kind| {
            clerk.node_change = Some((node, change));
            out.notes.push(Note::Changed(clerk.catalog.clone()));
            out.event(|| Happening::new(kind).nodes([node]));
        };
        // Leases may have run out during the fault that is being looked into.
        self.census_due |= matches!(command, CommandKind::Check(_) | CommandKind::CheckDropped);
        match command {
            CommandKind::Check(members) => {
                return members.into_iter().for_each(|id| self.check(id));
            }
            CommandKind::CheckDropped => {
                return self.dropped.clone().into_iter().for_each(|id| self.check(id));
            }
            CommandKind::AddNode(node, catalog) => {
                let capacity = catalog.capacity(node).to_vec();
                self.catalog = catalog;
                change_node(self, node, NodeChange::Open(capacity), EventKind::NodeAdded);
            }
            CommandKind::DrainNode(node) => {
                self.draining = Some(node);
                change_node(self, node, NodeChange::Drain, EventKind::NodeDrained);
            }
            CommandKind::FailNode(node) => {
                change_node(self, node, NodeChange::Close, EventKind::NodeFailed)
            }
            CommandKind::Admit(newcomers) => {
                for id in newcomers {
                    self.membership.join(id);
                    for set in [&mut self.waiting, &mut self.turns, &mut self.fresh] {
                        set.insert(id);
                    }
                    out.notes.push(Note::Joined(id));
                }
            }
            CommandKind::Release(id) => {
                self.leaving.insert(id);
                self.waiting.remove(&id);
                if !self.is_dropped(id) {
                    self.check(id);
                }
            }
            CommandKind::Revise(id) => {
                *self.revisions.entry(id).or_default() += 1;
                self.check(id);
            }
        }
        self.whole = false;
        out.notes.push(Note::Changed(self.catalog.clone()));
    }
}
