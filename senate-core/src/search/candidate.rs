//! What a user's score is shown, and what the search learns from the way that the score reads it.

use std::{cell::Cell, fmt};

use crate::{
    heuristic::Problem,
    model::{Amount, Catalog, FunctionId, NodeId, Placement, ServiceId},
};

/// Scores are added up and compared, which infinite ones would not survive.
pub(super) const LARGEST_SCORE: f64 = 1e300;

/// A place for one service, as the score of a [`Search`](crate::Search) sees it. The function fits on
/// the node, and the tenant's utility allows it there.
///
/// The search notes which methods the score calls. As long as it calls none that depend on the node,
/// a few nodes stand for all their equals, and the work does not grow with the cluster.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Request, testkit};
///
/// // The emptiest node, unless it costs more than it is worth.
/// let roomiest = |request: &mut Request<'_>| {
///     request.search().by(|place| if place.surplus() < 0.0 { -1.0 } else { place.free_share() })
/// };
/// testkit::check_heuristic(move || Box::new(roomiest), 0..5).unwrap();
/// ```
pub struct Candidate<'a> {
    problem: Problem<'a>,
    placement: Placement,
    value: f64,
    price: f64,
    placed: &'a [Placement],
    scorer: &'a Scorer<'a>,
}

/// What holds for all nodes that are equal to the tenant.
impl<'a> Candidate<'a> {
    /// The service to place.
    pub fn service(&self) -> ServiceId {
        self.placement.service
    }

    /// The function that would implement it.
    pub fn function(&self) -> FunctionId {
        self.placement.function
    }

    /// What the function takes of each resource.
    pub fn demand(&self) -> &'a [Amount] {
        self.problem.catalog.cost(self.placement.function)
    }

    /// What the placement is worth to the tenant.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// What it costs, in units of utility. For a tenant with flows, that includes the price and the
    /// latency cost of the paths that it needs.
    ///
    /// It may be up to 5% above [`Request::price`](crate::Request::price), by a share that differs from
    /// tenant to tenant. Otherwise like tenants would all rush to whichever nodes are a little cheaper.
    pub fn price(&self) -> f64 {
        self.price
    }

    /// The value less the price.
    pub fn surplus(&self) -> f64 {
        self.value - self.price
    }

    /// The catalogue that the ids refer to.
    pub fn catalog(&self) -> &'a Catalog {
        self.problem.catalog
    }
}

/// What depends on the node. A score that calls one of these is asked about every node that has room,
/// unless the search is told to [sample](crate::Search::sample) them.
impl<'a> Candidate<'a> {
    /// The node that would host the function.
    pub fn node(&self) -> NodeId {
        self.scorer.reads_node.set(true);
        self.placement.node
    }

    /// The most that the whole bundle may take on the node.
    pub fn room(&self) -> &'a [Amount] {
        self.problem.conditions.room.on(self.node()).unwrap_or(&[])
    }

    /// Where the bundle's other services are so far.
    pub fn placed(&self) -> &'a [Placement] {
        // A score may ask for the node only once something is placed, which is too late to list all.
        self.scorer.reads_node.set(true);
        self.scorer.reads_placed.set(true);
        self.placed
    }

    /// How much of the node is free beside what is [placed](Self::placed), from 0 to 1. It is the mean
    /// over all resources, and one that the node lacks counts as used up.
    pub fn free_share(&self) -> f64 {
        let catalog = self.catalog();
        let node = self.node();
        let mut free = catalog.share_of_node(self.room(), node);
        for other in self.placed() {
            if other.node == node {
                free -= catalog.share_of_node(catalog.cost(other.function), node);
            }
        }
        (free / catalog.width().max(1) as f64).clamp(0.0, 1.0)
    }
}

impl fmt::Debug for Candidate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let catalog = self.catalog();
        f.debug_struct("Candidate")
            .field("service", &catalog.service_name(self.placement.service))
            .field("function", &catalog.function_name(self.placement.function))
            .field("node", &catalog.node_name(self.placement.node))
            .field("value", &self.value)
            .field("price", &self.price)
            .finish()
    }
}

/// A user's score, with what it has read so far in one search.
pub(crate) struct Scorer<'a> {
    score: &'a dyn Fn(&Candidate<'_>) -> f64,
    /// How many nodes of each pool it is shown if it reads the node. `None` shows it all.
    pub(super) sample: Option<usize>,
    reads_node: Cell<bool>,
    reads_placed: Cell<bool>,
    gave_no_number: Cell<bool>,
}

impl<'a> Scorer<'a> {
    pub(super) fn new(score: &'a dyn Fn(&Candidate<'_>) -> f64, sample: Option<usize>) -> Self {
        Self {
            score,
            sample,
            reads_node: Cell::new(false),
            reads_placed: Cell::new(false),
            gave_no_number: Cell::new(false),
        }
    }

    pub(super) fn score(
        &self,
        problem: Problem<'_>,
        placement: Placement,
        value: f64,
        price: f64,
        placed: &[Placement],
    ) -> f64 {
        let score =
            (self.score)(&Candidate { problem, placement, value, price, placed, scorer: self });
        if score.is_nan() {
            self.gave_no_number.set(true);
            return -LARGEST_SCORE;
        }
        // Adding zero turns -0 into 0, so that the two are tied.
        score.clamp(-LARGEST_SCORE, LARGEST_SCORE) + 0.0
    }

    pub(super) fn reads_node(&self) -> bool {
        self.reads_node.get()
    }

    pub(super) fn reads_placed(&self) -> bool {
        self.reads_placed.get()
    }

    pub(super) fn gave_no_number(&self) -> bool {
        self.gave_no_number.get()
    }
}
