//! Whose turn it is: the queue, standing prices, eviction and reconvening.

mod eviction;
mod need;

pub(crate) use eviction::{Challenge, Holder, Right, Seats};
pub(crate) use need::{LinkUse, Need, NewNodes, PoolChange, Want};

use crate::model::keywords;

keywords! {
    /// What a tenant that fits must be worth to be seated.
    #[derive(Default)]
    Admission, "admission" {
        /// Anything.
        #[default]
        FirstCome = "first-come",
        /// The standing price, which the senate learns from past bids.
        Priced = "priced",
    }
}
