//! The largest senate that is accepted.

pub(crate) const MAX_TENANTS: usize = 2_000_000;
pub(crate) const MAX_NODES: usize = 1_000_000;
pub(crate) const MAX_RESOURCES: usize = 64;
pub(crate) const MAX_LINKS: usize = 2_000_000;
pub(crate) const MAX_FLOWS: usize = 4096;
/// On one node.
pub(crate) const MAX_LABELS: usize = 1024;
