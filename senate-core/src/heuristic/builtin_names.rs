//! The names of the built-in heuristics, which a plan can hold. `search` implements them.

use crate::model::keywords;

keywords! {
    /// The built-in heuristics. All of them backtrack, within a fixed number of steps, and all
    /// give a ceiling.
    #[derive(Default)]
    BuiltinHeuristic, "heuristic" {
        /// The highest surplus, by branch and bound. It is [flexible](crate::Heuristic::is_flexible).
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
