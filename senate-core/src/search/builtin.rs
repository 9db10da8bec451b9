//! From the name of a built-in heuristic to the heuristic.

use super::builtin_heuristics::{Best, FirstFit, Greedy, Pack, Spread};
use crate::{
    heuristic::{BuiltinHeuristic, Heuristic, Request},
    model::Embedding,
};

impl BuiltinHeuristic {
    /// None of them has any state, so this allocates nothing.
    pub(crate) fn instance(self) -> Box<dyn Heuristic> {
        match self {
            Self::Best => Box::new(Best),
            Self::Greedy => Box::new(Greedy),
            Self::FirstFit => Box::new(FirstFit),
            Self::Pack => Box::new(Pack),
            Self::Spread => Box::new(Spread),
        }
    }
}

impl Heuristic for BuiltinHeuristic {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self.instance().embed(request)
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        self.instance().ceiling(request)
    }

    fn is_flexible(&self) -> bool {
        self.instance().is_flexible()
    }
}
