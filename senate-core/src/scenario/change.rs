//! What can happen to a running senate.

use std::fmt::Display;

use super::{Quantities, Tenant, builder::quantities};
use crate::embed::Measurement;

/// One event in a senate's life: for its handle to apply, or for a scenario's timeline.
#[derive(Clone, Debug)]
#[must_use]
pub struct Change(pub(crate) ChangeKind);

#[derive(Clone, Debug)]
pub(crate) enum ChangeKind {
    Submit(Vec<(String, Tenant)>),
    Release(String),
    Reembed(String, Tenant),
    Measure(String, Measurement),
    AddNode(String, Quantities),
    DrainNode(String),
    FailNode(String),
    Crash(String),
    Restart(String),
    Partition(Vec<String>),
    Heal,
}

impl Change {
    /// A tenant arrives, and bids for the free capacity. If it loses it waits, and bids again
    /// whenever capacity comes back.
    pub fn submit(name: impl Into<String>, tenant: Tenant) -> Self {
        Self::submit_all([(name, tenant)])
    }

    /// Several tenants arrive together, and compete in one sitting.
    pub fn submit_all(tenants: impl IntoIterator<Item = (impl Into<String>, Tenant)>) -> Self {
        Self(ChangeKind::Submit(
            tenants.into_iter().map(|(name, tenant)| (name.into(), tenant)).collect(),
        ))
    }

    /// A tenant leaves, and its name and capacity are free again.
    pub fn release(name: impl Into<String>) -> Self {
        Self(ChangeKind::Release(name.into()))
    }

    /// A tenant bids with a new bundle, utility and constraints, and keeps its present seat until
    /// it wins. It keeps its heuristic too, unless `tenant` sets one.
    pub fn reembed(name: impl Into<String>, tenant: Tenant) -> Self {
        Self(ChangeKind::Reembed(name.into(), tenant))
    }

    /// Hands a measurement to the tenant's [`Heuristic::observe`](crate::Heuristic::observe).
    pub fn measure(name: impl Into<String>, measurement: Measurement) -> Self {
        Self(ChangeKind::Measure(name.into(), measurement))
    }

    /// A new node comes up, or one that was drained or failed.
    pub fn add_node(
        name: impl Into<String>,
        capacity: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        Self(ChangeKind::AddNode(name.into(), quantities(capacity)))
    }

    /// A node is emptied and goes down. Its tenants first move, keeping their seats meanwhile;
    /// those that find no place then lose their seats and wait.
    pub fn drain_node(name: impl Into<String>) -> Self {
        Self(ChangeKind::DrainNode(name.into()))
    }

    /// A node goes down at once. Each bundle on it is voided whole, and its owner embeds again.
    pub fn fail_node(name: impl Into<String>) -> Self {
        Self(ChangeKind::FailNode(name.into()))
    }

    /// A tenant's orchestrator stops dead. It is dropped, and its leases run out.
    pub fn crash(name: impl Into<String>) -> Self {
        Self(ChangeKind::Crash(name.into()))
    }

    /// A crashed orchestrator starts again, rejoins, and bids afresh.
    pub fn restart(name: impl Into<String>) -> Self {
        Self(ChangeKind::Restart(name.into()))
    }

    /// These orchestrators are cut off from the others, the nodes and the clerk.
    pub fn partition(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(ChangeKind::Partition(names.into_iter().map(Into::into).collect()))
    }

    /// Every partition ends; those who were cut off rejoin and bid afresh.
    pub fn heal() -> Self {
        Self(ChangeKind::Heal)
    }
}

impl ChangeKind {
    pub(crate) fn is_fault(&self) -> bool {
        matches!(self, Self::Crash(_) | Self::Partition(_))
    }
}
