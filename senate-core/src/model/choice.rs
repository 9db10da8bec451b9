//! What a tenant's own code is asked about.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Catalog, Placement};

/// A placement under consideration, as a [`Utility`](crate::Utility) or a
/// [`Constraint`](crate::Constraint) sees it.
#[derive(Clone, Copy, Debug)]
pub struct Choice<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) placement: Placement,
    pub(crate) placed: &'a [Placement],
    /// Set once the tenant's code looks at `placed`. Until then its answer holds for any.
    pub(crate) looked_back: Option<&'a AtomicBool>,
}

impl<'a> Choice<'a> {
    #[inline]
    pub(crate) fn new(catalog: &'a Catalog, placement: Placement, placed: &'a [Placement]) -> Self {
        Self { catalog, placement, placed, looked_back: None }
    }

    /// The placement itself.
    pub fn placement(&self) -> Placement {
        self.placement
    }

    /// The placements of the services before this one in the bundle.
    pub fn placed(&self) -> &'a [Placement] {
        if let Some(looked_back) = self.looked_back {
            looked_back.store(true, Relaxed);
        }
        self.placed
    }

    /// The catalogue that the ids refer to.
    pub fn catalog(&self) -> &'a Catalog {
        self.catalog
    }

    /// The name of the placement's service.
    pub fn service_name(&self) -> &'a str {
        self.catalog.service_name(self.placement.service)
    }

    /// The name of the placement's function.
    pub fn function_name(&self) -> &'a str {
        self.catalog.function_name(self.placement.function)
    }

    /// The name of the placement's node.
    pub fn node_name(&self) -> &'a str {
        self.catalog.node_name(self.placement.node)
    }
}
