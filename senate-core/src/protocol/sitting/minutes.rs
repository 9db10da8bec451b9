//! What the root of a committee tells the clerk about the sitting as a whole.

use serde::{Deserialize, Serialize};

use super::round::Round;
use crate::model::fixed_size_items;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Minutes {
    /// Only those of the senate's first sitting are kept.
    pub(crate) rounds: Vec<Round>,
    /// The prices after the polls, as `Prices::by_site` gives them.
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) prices: Vec<f64>,
}

/// The rounds of all committees as those of one sitting. The longest sets their kinds. To its third poll, say,
/// each other adds its own third, or its last if it had fewer, or its result if it had none.
pub(crate) fn join_rounds(committees: &[Minutes]) -> Vec<Round> {
    let Some(longest) = committees.iter().max_by_key(|minutes| minutes.rounds.len()) else {
        return Vec::new();
    };
    let mut joined: Vec<Round> = Vec::new();
    for &Round { kind, .. } in &longest.rounds {
        let earlier = joined.iter().filter(|round| round.kind == kind).count();
        let mut sum = Round { kind, utility: 0.0, prices: Vec::new(), upper_bound: None };
        for Minutes { rounds, .. } in committees {
            let alike = rounds.iter().filter(|round| round.kind == kind).take(earlier + 1);
            let Some(own) = alike.last().or(rounds.last()) else { continue };
            sum.utility += own.utility;
            sum.prices.resize(sum.prices.len().max(own.prices.len()), 0.0);
            for (sum, price) in sum.prices.iter_mut().zip(&own.prices) {
                *sum += price;
            }
        }
        joined.push(sum);
    }
    joined
}
