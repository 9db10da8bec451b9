//! Where a bundle's services run.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use smallvec::SmallVec;

use super::{Amount, Catalog, FunctionId, NodeId, Path, Routes, ServiceId};

/// One service of a bundle, implemented by a function on a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Placement {
    /// The service asked for.
    pub service: ServiceId,
    /// The function that implements it.
    pub function: FunctionId,
    /// The node that hosts the function.
    pub node: NodeId,
}

impl Placement {
    /// `service`, implemented by `function` on `node`.
    pub fn new(service: ServiceId, function: FunctionId, node: NodeId) -> Self {
        Self { service, function, node }
    }
}

pub(crate) type Placements = SmallVec<[Placement; 6]>;

pub(crate) fn count_nodes(placements: &[Placement]) -> usize {
    let is_new = |at: usize| placements[..at].iter().all(|p| p.node != placements[at].node);
    (0..placements.len()).filter(|&at| is_new(at)).count()
}

/// How many placements of `from` were moved to make `to`, as against added or removed.
pub(crate) fn count_moves(from: &[Placement], to: &[Placement]) -> usize {
    let (mut gone, mut new) = (from.to_vec(), to.to_vec());
    new.retain(|p| gone.iter().position(|old| old == p).map(|at| gone.swap_remove(at)).is_none());
    let replaces = |p: &&Placement| {
        gone.iter()
            .position(|old| old.service == p.service)
            .map(|at| gone.swap_remove(at))
            .is_some()
    };
    new.iter().filter(replaces).count()
}

/// A placement for each service of a bundle, in the bundle's order, and their private utility.
#[derive(Clone, Debug, PartialEq)]
pub struct Embedding {
    pub(crate) placements: Placements,
    pub(crate) utility: f64,
    pub(crate) routes: Option<Arc<Routes>>,
}

impl Embedding {
    /// An embedding whose utility the heuristic states itself, from 0 to 10^18.
    /// [`Draft::finish`](crate::Draft::finish) takes it from the tenant's utility instead.
    pub fn new(placements: impl IntoIterator<Item = Placement>, utility: f64) -> Self {
        Self { placements: placements.into_iter().collect(), utility, routes: None }
    }

    /// For a tenant with flows: a path for each, in their order. Without this, they get the cheapest that
    /// fit. Either way, their latency's cost is then taken off the utility given to [`new`](Self::new).
    #[must_use]
    pub fn with_routes(self, paths: impl IntoIterator<Item = Path>) -> Self {
        let (_, bare) = self.without_routes();
        let routes =
            Routes { paths: paths.into_iter().collect(), load: None, gross_utility: bare.utility };
        Self { routes: Some(Arc::new(routes)), ..bare }
    }

    /// Its routes, and itself as it was before it had them.
    pub(crate) fn without_routes(mut self) -> (Option<Arc<Routes>>, Self) {
        let routes = self.routes.take();
        self.utility = routes.as_ref().map_or(self.utility, |routes| routes.gross_utility);
        (routes, self)
    }

    /// The path of each of the tenant's flows.
    pub fn routes(&self) -> &[Path] {
        self.routes.as_ref().map_or(&[], |routes| &routes.paths)
    }

    #[inline]
    pub(crate) fn unrouted(placements: Placements, utility: f64) -> Self {
        Self { placements, utility, routes: None }
    }

    /// The bandwidth on each link's row, in order.
    #[inline]
    pub(crate) fn load(&self) -> &[(NodeId, Amount)] {
        self.routes.as_ref().and_then(|routes| routes.load.as_deref()).unwrap_or(&[])
    }

    /// The placements, in the bundle's order.
    pub fn placements(&self) -> &[Placement] {
        &self.placements
    }

    /// What the embedding is worth to its tenant.
    pub fn utility(&self) -> f64 {
        self.utility
    }
}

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
        self.looked_back.inspect(|looked| looked.store(true, Relaxed));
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
