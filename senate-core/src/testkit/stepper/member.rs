//! How a test names a member.

use std::{fmt, sync::Arc};

use crate::model::Printable;

pub(super) const CLERK: &str = "clerk";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum MemberRole {
    Clerk,
    Orchestrator,
    Node,
}

/// A member of a senate: the clerk, a tenant's orchestrator, or the owner of a node or a link.
///
/// A string converts to one. It is `"clerk"`, a tenant's or a node's name, or a link's two ends joined by
/// `~`. The constructors are for a name that two members share.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::testkit::MemberName;
///
/// let node = MemberName::node("cache");
/// assert!(node == "cache" && node.is_node());
/// assert_ne!(node, MemberName::orchestrator("cache"));
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct MemberName {
    /// `None` if only the name is known.
    pub(super) role: Option<MemberRole>,
    pub(super) name: Arc<str>,
}

impl MemberName {
    /// The clerk.
    pub fn clerk() -> Self {
        Self { role: Some(MemberRole::Clerk), name: CLERK.into() }
    }

    /// The orchestrator of this tenant.
    pub fn orchestrator(tenant: &str) -> Self {
        Self { role: Some(MemberRole::Orchestrator), name: tenant.into() }
    }

    /// This node, or the owner of a link such as `a~b`.
    pub fn node(name: &str) -> Self {
        Self { role: Some(MemberRole::Node), name: name.into() }
    }

    /// The name alone.
    pub fn as_str(&self) -> &str {
        &self.name
    }

    /// Whether it is known to be the clerk.
    pub fn is_clerk(&self) -> bool {
        self.role == Some(MemberRole::Clerk)
    }

    /// Whether it is known to be an orchestrator.
    pub fn is_orchestrator(&self) -> bool {
        self.role == Some(MemberRole::Orchestrator)
    }

    /// Whether it is known to be a node, or the owner of a link.
    pub fn is_node(&self) -> bool {
        self.role == Some(MemberRole::Node)
    }
}

impl From<&str> for MemberName {
    fn from(name: &str) -> Self {
        Self { role: None, name: name.into() }
    }
}

impl From<&String> for MemberName {
    fn from(name: &String) -> Self {
        name.as_str().into()
    }
}

impl From<String> for MemberName {
    fn from(name: String) -> Self {
        name.as_str().into()
    }
}

impl From<&MemberName> for MemberName {
    fn from(member: &MemberName) -> Self {
        member.clone()
    }
}

impl PartialEq<&str> for MemberName {
    fn eq(&self, name: &&str) -> bool {
        self.as_str() == *name
    }
}

impl fmt::Display for MemberName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printable(&self.name).fmt(f)
    }
}

impl fmt::Debug for MemberName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.role {
            Some(MemberRole::Clerk) => f.write_str("the clerk"),
            Some(MemberRole::Orchestrator) => write!(f, "orchestrator {:?}", self.name),
            Some(MemberRole::Node) => write!(f, "node {:?}", self.name),
            None => write!(f, "{:?}", self.name),
        }
    }
}
