//! The heuristics that come with Senate.

use super::{Goal, search};
use crate::{
    heuristic::{Heuristic, Request},
    model::{Embedding, keywords},
};

keywords! {
    /// The built-in heuristics. All of them backtrack, within a fixed number of steps, and all
    /// give a ceiling.
    #[derive(Default)]
    BuiltinHeuristic, "heuristic" {
        /// The highest surplus, by branch and bound. It is [flexible](Heuristic::is_flexible).
        #[default]
        Best = "best",
        /// The paper's: the largest marginal utility, less its price, first.
        Greedy = "greedy",
        /// The first node and function that fit, in the catalogue's order.
        FirstFit = "first-fit",
        /// The node with the least room.
        Pack = "pack",
        /// The node with the most room, among those the bundle uses least.
        Spread = "spread",
    }
}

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
