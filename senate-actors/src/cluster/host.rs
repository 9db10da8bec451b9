//! What one process brings to a senate.

use std::{fmt, sync::Arc};

use senate_core::internal::HostRole;

use super::{connection::NoticeCallback, location::Cluster};

/// One process of a senate that spans several, for [`Senate::join`](crate::Senate::join).
#[derive(Clone)]
#[must_use]
pub struct Host {
    pub(crate) cluster: Cluster,
    pub(crate) name: Option<String>,
    pub(crate) role: HostRole,
    pub(crate) publishes: bool,
    pub(crate) on_notice: NoticeCallback,
}

impl Host {
    /// A host with the tenants of its own scenario, which no other host sees, and no node unless it is given some.
    /// Its name is of up to 64 letters, digits, `-` and `_`.
    pub fn new(cluster: Cluster, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            role: HostRole::Own(Some(Vec::new())),
            ..Self::part(cluster, 1, 1)
        }
    }

    /// A host with one of `parts` shares of the tenants and nodes of a scenario that all parts have, counting
    /// from 1. Its name is the one in the credentials, or else `part-` and its number.
    pub fn part(cluster: Cluster, part: usize, parts: usize) -> Self {
        let on_notice = Arc::new(|notice: &str| tracing::warn!(notice));
        Self { cluster, name: None, role: HostRole::Part(part, parts), publishes: false, on_notice }
    }

    /// Gives a host that is no part these nodes, with the links that start at them.
    pub fn nodes(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with_nodes(Some(names.into_iter().map(Into::into).collect()))
    }

    /// Gives a host that is no part every node and link.
    pub fn all_nodes(self) -> Self {
        self.with_nodes(None)
    }

    fn with_nodes(self, nodes: Option<Vec<String>>) -> Self {
        let role = match self.role {
            HostRole::Own(_) => HostRole::Own(nodes),
            part => part,
        };
        Self { role, ..self }
    }

    /// Sets whether [`Cluster::status`] may show its tenants' names, placements and utilities.
    pub fn publish(self, publishes: bool) -> Self {
        Self { publishes, ..self }
    }

    /// Calls `callback` with each line that an operator should see, such as that the server is gone. It must
    /// not block, and the words may change. By default they are warnings in the `tracing` log.
    pub fn on_notice(self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { on_notice: Arc::new(callback), ..self }
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host")
            .field("cluster", &self.cluster)
            .field("name", &self.name)
            .field("role", &self.role)
            .finish_non_exhaustive()
    }
}
