//! What a lockstep round came to.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{heuristic::Prices, model::keywords};

keywords! {
    /// What a lockstep round is for.
    RoundKind, "round" {
        /// A straw poll, which moves prices and binds nobody.
        Poll = "poll",
        /// Binding ballots and an election.
        Vote = "vote",
        /// Offers to trade up into the capacity left.
        Trade = "trade",
        /// Endorsements of the final roll.
        Endorse = "endorse",
        /// A pass of the search for a better roll.
        Repack = "repack",
    }
}

/// One lockstep round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Round {
    /// What it was for.
    pub kind: RoundKind,
    /// The global utility of a poll's answers, which need not fit, or else of the winners.
    pub utility: f64,
    /// For each resource, the price of all its capacity during the round; then that of all bandwidth, if
    /// there are links.
    pub prices: Vec<f64>,
    /// The best bound proven so far.
    pub upper_bound: Option<f64>,
}

/// What the root of the tree tells the user about a round.
pub(crate) struct RoundSummary {
    pub(crate) number: u32,
    pub(crate) round: Round,
    pub(crate) ballots: usize,
    pub(crate) recounts: u32,
    pub(crate) trades: u64,
    pub(crate) is_of_committee: bool,
    /// Once the polls are over, unless there are standing prices to show instead.
    pub(crate) polled_prices: Option<Arc<Prices>>,
}
