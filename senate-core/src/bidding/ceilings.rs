//! Holds a heuristic to the ceilings it gave, since a bound that rests on a false one is no bound.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    heuristic::Prices,
    model::{Catalog, Embedding},
};

/// Allows for rounding, as the bound itself does.
const ROUNDING: f64 = 1e-9;

#[derive(Default)]
#[cfg_attr(test, derive(Clone))]
pub(super) struct Ceilings {
    /// Each ceiling, after the prices that it was given for.
    given: SmallVec<[(Arc<Prices>, f64); 2]>,
    /// How an answer first broke one.
    breach: Option<String>,
}

impl Ceilings {
    pub(super) fn record(&mut self, prices: Arc<Prices>, ceiling: f64) {
        self.given.push((prices, ceiling));
    }

    pub(super) fn breach(&self) -> Option<&str> {
        self.breach.as_deref()
    }

    pub(super) fn check(&mut self, catalog: &Catalog, answer: &Embedding) {
        for (prices, ceiling) in &self.given {
            let surplus = answer.utility - prices.of_placements(catalog, answer.placements());
            if surplus > ceiling + ROUNDING * answer.utility {
                self.breach.get_or_insert_with(|| {
                    format!("its ceiling is {ceiling}, but an embedding has a surplus of {surplus}")
                });
            }
        }
    }
}
