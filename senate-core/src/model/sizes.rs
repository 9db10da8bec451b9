//! The largest senate that is accepted.

pub(crate) const MAX_TENANTS: usize = 2_000_000;
pub(crate) const MAX_NODES: usize = 1_000_000;
pub(crate) const MAX_RESOURCES: usize = 64;
