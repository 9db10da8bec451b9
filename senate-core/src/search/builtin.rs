//! The parts of the public API that run the search.

use super::{goal::Goal, strategy::search};
use crate::{
    heuristic::{BuiltinHeuristic, Heuristic, Request},
    model::Embedding,
};

impl Heuristic for BuiltinHeuristic {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let goal = match self {
            Self::Best => Goal::Best,
            Self::Greedy => Goal::Greedy,
            Self::FirstFit => Goal::FirstFit,
            Self::Pack => Goal::Pack,
            Self::Spread => Goal::Spread,
        };
        search(request.problem, goal).embedding
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }

    fn is_flexible(&self) -> bool {
        *self == Self::Best
    }
}

impl Request<'_> {
    /// A true value for [`Heuristic::ceiling`] under the tenant's own utility. It is `None` if that
    /// is not additive and has too many embeddings to try.
    pub fn ceiling(&self) -> Option<f64> {
        search(self.problem, Goal::Ceiling).ceiling
    }
}
