//! What a runtime does for one change: start any new members, and deliver the user's messages.

use std::sync::Arc;

use crate::{
    heuristic::Plan,
    model::{Catalog, Epoch, NodeId, TenantId, Terms},
    protocol::message::{Address, Brief, Command, Control, Message, Note, Standing},
};

/// A runtime starts the newcomers, changes the network and sends the messages, with nothing in between.
pub struct Dispatch {
    /// Members to start.
    pub newcomers: Vec<Newcomer>,
    /// Whether messages can be lost from now on, so that timers must run.
    pub is_fault: bool,
    /// How the network changes.
    pub rewiring: Option<Rewiring>,
    /// The tenants that the change is about.
    pub tenants: Vec<TenantId>,
    /// What a member is told first, if anything.
    pub(crate) private: Option<(Address, Control)>,
    /// What the clerk is told.
    pub(crate) public: Control,
}

/// A member that joins a running senate.
pub struct Newcomer {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) epoch: Epoch,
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
            public: Control::Command(None, command),
        }
    }

    /// Tells the tenant's orchestrator first, if there is anything to tell.
    pub(super) fn about(self, id: TenantId, private: Option<Control>) -> Self {
        Self {
            tenants: vec![id],
            private: private.map(|control| (Address::Tenant(id), control)),
            ..self
        }
    }

    pub(super) fn for_node(self, node: NodeId, private: Control) -> Self {
        Self { private: Some((Address::Node(node), private)), ..self }
    }

    pub(super) fn succession(brief: Brief) -> Self {
        Self { public: Control::Succeed(Box::new(brief)), ..Self::command(Command::Advance) }
    }

    /// A new clerk must be told whose orchestrators run, which only the journal knows.
    pub fn complete(&mut self, present: impl FnOnce() -> Vec<(TenantId, Terms)>) {
        if let Control::Succeed(brief) = &mut self.public {
            brief.present = present();
        }
    }

    pub(super) fn rewire(self, rewiring: Rewiring) -> Self {
        Self { rewiring: Some(rewiring), ..self }
    }

    /// The messages to deliver in this order. Their sender is `Address::User`.
    pub fn into_messages(self) -> impl Iterator<Item = (Address, Message)> {
        let all = self.private.into_iter().chain([(Address::Clerk, self.public)]);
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

impl NewRole {
    pub(crate) fn address(&self) -> Address {
        match self {
            Self::Node(node) => Address::Node(*node),
            Self::Tenant { id, .. } => Address::Tenant(*id),
        }
    }
}
