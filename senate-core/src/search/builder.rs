//! The search, as heuristics call it.

use std::{cell::RefCell, fmt, num::NonZeroUsize};

use parking_lot::Mutex;

use super::{
    candidate::{Candidate, Scorer},
    goal::Goal,
    keep::keep_in_place,
    strategy::search,
    tighten::tighten,
};
use crate::{
    heuristic::{Findings, Problem, Request, SearchMethod, SearchResult},
    model::Embedding,
};

/// The senate's search for an embedding, from [`Request::search`]. It keeps to the room and to the
/// tenant's rules, backtracks from dead ends, and routes any flows. The built-in heuristics all use it.
///
/// Equal places are tried in an order of the tenant's own, so that tenants do not all choose the same.
/// A tenant that bids alone has no rival to avoid, and takes the one that it fills best.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Heuristic, Request, testkit};
///
/// /// Takes the emptiest of a few nodes.
/// struct TwoChoices;
///
/// impl Heuristic for TwoChoices {
///     fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
///         request.search().sample(2).by(|place| place.free_share())
///     }
/// }
///
/// testkit::check_heuristic(|| Box::new(TwoChoices), 0..5).unwrap();
/// ```
#[derive(Clone, Copy)]
#[must_use = "a search does nothing until `by` or `best` is called"]
pub struct Search<'a> {
    problem: Problem<'a>,
    findings: &'a Mutex<Findings>,
    sample: Option<NonZeroUsize>,
    keeps_seat: bool,
}

impl<'a> Request<'a> {
    /// A search for an embedding. It does not borrow the request, so its score can use that.
    pub fn search(&self) -> Search<'a> {
        Search { problem: self.problem, findings: self.findings, sample: None, keeps_seat: false }
    }

    /// A true value for [`Heuristic::ceiling`](crate::Heuristic::ceiling) under the tenant's own utility.
    /// It is `None` if that is not additive and has too many embeddings to try.
    pub fn ceiling(&self) -> Option<f64> {
        let ceiling = search(self.problem, Goal::Ceiling).ceiling;
        self.findings.lock().ceiling = ceiling;
        ceiling
    }
}

impl Search<'_> {
    /// Shows a score that reads the node only a sample of each group of equal nodes: this many, and at
    /// least one, beside as many as the bundle has services. Each tenant sees other ones.
    ///
    /// The work then does not grow with the cluster, and tenants with one score do not all want one node.
    /// It has no effect on a tenant with flows or with code of its own, to whom no two nodes are equal.
    pub fn sample(self, nodes: usize) -> Self {
        Self { sample: NonZeroUsize::new(nodes.max(1)), ..self }
    }

    /// Leaves each placement of the tenant's [current](Request::current) seat where it is, whatever its
    /// score, unless moving it gains utility.
    pub fn keep_seat(self) -> Self {
        Self { keeps_seat: true, ..self }
    }

    /// Gives each service the place with the highest score that lets the rest of the bundle follow.
    ///
    /// A score only orders the places, and forbids none. If the bundle barely fits, so that this order
    /// leads nowhere within a fixed number of steps, the search returns any embedding that it can find.
    /// A score that is not a number fails the tenant.
    pub fn by(self, mut score: impl FnMut(&Candidate<'_>) -> f64) -> Option<Embedding> {
        self.by_dyn(&mut score)
    }

    fn by_dyn(self, score: &mut dyn FnMut(&Candidate<'_>) -> f64) -> Option<Embedding> {
        let score = RefCell::new(score);
        let shared = |candidate: &Candidate<'_>| score.borrow_mut()(candidate);
        let scorer = Scorer::new(&shared, self.sample.map(NonZeroUsize::get));
        let embedding = self.run(Goal::Scored(&scorer));
        if scorer.gave_no_number() {
            self.findings.lock().has_bad_score = true;
        }
        embedding
    }

    /// The embedding with the highest [surplus](Request::surplus), by branch and bound within a fixed
    /// number of steps.
    pub fn best(self) -> Option<Embedding> {
        self.run(Goal::Best)
    }

    fn run(self, goal: Goal<'_>) -> Option<Embedding> {
        let problem = self.problem;
        let mut embedding = search(problem, goal).embedding;
        if let Some(found) = &mut embedding {
            if problem.conditions.is_alone && !goal.tells_nodes_apart() {
                tighten(problem, found);
            }
            if self.keeps_seat
                && let Some(seat) = problem.conditions.current
            {
                *found = keep_in_place(problem, seat, found.clone());
            }
        }
        let method =
            SearchMethod { sought_surplus: goal.wants_the_best(), kept_seat: self.keeps_seat };
        self.findings.lock().last_search =
            Some(SearchResult { embedding: embedding.clone(), method });
        embedding
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("sample", &self.sample)
            .field("keeps_seat", &self.keeps_seat)
            .finish_non_exhaustive()
    }
}
