//! Holds a heuristic to the ceilings it gave, since a bound that rests on a false one is no bound.

use std::sync::Arc;

use crate::{
    heuristic::Prices,
    model::{Catalog, Embedding},
};

/// Allows for rounding, as the bound itself does.
const MARGIN: f64 = 1e-9;

#[derive(Default)]
pub(crate) struct Ceilings {
    given: Vec<(Arc<Prices>, f64)>,
    /// How an answer first broke one.
    pub(crate) breach: Option<String>,
}

impl Ceilings {
    pub(crate) fn record(&mut self, prices: Arc<Prices>, ceiling: f64) {
        self.given.push((prices, ceiling));
    }

    pub(crate) fn check(&mut self, catalog: &Catalog, answer: &Embedding) {
        for (prices, ceiling) in &self.given {
            let surplus = answer.utility - prices.of_placements(catalog, answer.placements());
            if surplus > ceiling + MARGIN * answer.utility {
                self.breach.get_or_insert_with(|| {
                    format!("its ceiling is {ceiling}, but an embedding has a surplus of {surplus}")
                });
            }
        }
    }
}
