//! A whole bundle in place, with its routes and its utility.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Amount, NodeId, Path, Placement, Placements, Routes};

/// A placement for each service of a bundle, in the bundle's order, and their private utility.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Request};
///
/// /// The search's placements, at twice what the tenant's utility says.
/// fn eager_bidder(request: &mut Request<'_>) -> Option<Embedding> {
///     let found = request.search().best()?;
///     Some(Embedding::new(found.placements().to_vec(), 2.0 * found.utility()))
/// }
/// ```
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

    /// Takes the routes off, and restores the utility from before their latency was paid for.
    pub(crate) fn without_routes(mut self) -> (Option<Arc<Routes>>, Self) {
        let routes = self.routes.take();
        if let Some(routes) = &routes {
            self.utility = routes.gross_utility;
        }
        (routes, self)
    }

    /// The utility before the cost of the routes' latency is taken off.
    pub(crate) fn gross_utility(&self) -> f64 {
        self.routes.as_ref().map_or(self.utility, |routes| routes.gross_utility)
    }

    /// The nodes of its placements and the rows of its links, each once and in order.
    pub(crate) fn rows(&self) -> SmallVec<[NodeId; 4]> {
        let mut rows: SmallVec<_> = self.placements.iter().map(|placed| placed.node).collect();
        for &(link, _) in self.load() {
            rows.push(link);
        }
        rows.sort_unstable();
        rows.dedup();
        rows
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
