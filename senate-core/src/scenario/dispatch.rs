//! What a runtime does for one change: start any new members, and deliver the user's messages.

use std::sync::Arc;

use crate::{
    embed::Plan,
    message::{Address, Command, Control, Message, Note, Standing},
    model::{Catalog, Millis, NodeId, TenantId},
};

/// Its newcomers start, the network changes and its messages go out, with nothing in between.
pub struct Dispatch {
    /// Members to start.
    pub newcomers: Vec<Newcomer>,
    /// Whether messages can be lost from now on, so that timers must run.
    pub is_fault: bool,
    /// How the network changes.
    pub rewiring: Option<Rewiring>,
    /// The tenants that the change is about.
    pub tenants: Vec<TenantId>,
    /// What the first of them is told.
    private: Option<Control>,
    pub(super) at: Option<Millis>,
    command: Command,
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
        Self {
            newcomers: Vec::new(),
            is_fault: false,
            rewiring: None,
            tenants: Vec::new(),
            private: None,
            at: None,
            command,
        }
    }

    /// Tells the tenant's orchestrator first, if there is anything to tell.
    pub(super) fn about(self, id: TenantId, private: Option<Control>) -> Self {
        Self { tenants: vec![id], private, ..self }
    }

    pub(super) fn rewire(self, rewiring: Rewiring) -> Self {
        Self { rewiring: Some(rewiring), ..self }
    }

    /// From `Address::User`, in this order.
    pub fn into_messages(self) -> impl Iterator<Item = (Address, Message)> {
        let private = self.tenants.first().map(|&id| Address::Tenant(id)).zip(self.private);
        let all =
            private.into_iter().chain([(Address::Clerk, Control::Command(self.at, self.command))]);
        all.map(|(to, control)| (to, control.into()))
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
