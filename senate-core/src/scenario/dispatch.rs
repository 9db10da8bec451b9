//! What a runtime does for one change: start any new members, and deliver the user's messages.

use std::sync::Arc;

use crate::{
    embed::Plan,
    message::{Address, Command, Control, Message, Note, Standing},
    model::{Catalog, NodeId, TenantId},
};

/// Its parts take effect in the order of the fields, with nothing in between.
pub struct Dispatch {
    /// Members to start.
    pub newcomers: Vec<Newcomer>,
    /// Whether messages can be lost from now on, so that timers must run.
    pub is_fault: bool,
    /// How the network changes.
    pub rewiring: Option<Rewiring>,
    /// From `Address::User`. The last is the clerk's command.
    pub messages: Vec<(Address, Message)>,
}

/// A member that joins a running senate.
pub struct Newcomer {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) role: NewRole,
}

pub(crate) enum NewRole {
    Node(NodeId),
    /// With `keep`, outcomes still list it once it is released.
    Tenant {
        id: TenantId,
        name: Arc<str>,
        plan: Arc<Plan>,
        keep: bool,
    },
}

/// A partition, or its end.
pub enum Rewiring {
    /// These reach each other and nobody else.
    Cut(Vec<TenantId>),
    /// All reach all.
    Heal,
}

impl Dispatch {
    pub(super) fn command(command: Command) -> Self {
        let messages = vec![(Address::Clerk, Control::Command(command).into())];
        Self { newcomers: Vec::new(), is_fault: false, rewiring: None, messages }
    }

    /// Tells an orchestrator first.
    pub(super) fn after(mut self, id: TenantId, control: Control) -> Self {
        self.messages.insert(0, (Address::Tenant(id), control.into()));
        self
    }
}

impl Newcomer {
    /// What the journal must know before the member starts.
    pub fn enrolment(&self) -> Option<Note> {
        let NewRole::Tenant { id, name, plan, keep } = &self.role else { return None };
        let standing = Standing::unseated(plan.clone());
        Some(Note::Enrolled { id: *id, name: name.clone(), standing, keep: *keep })
    }
}
