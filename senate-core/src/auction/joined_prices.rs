//! One price list from those of several committees. Any list gives a true bound on the optimum, if each
//! tenant's ceiling is taken over all the nodes that it may use.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    heuristic::{FreeRoom, Prices},
    model::{Catalog, NodeId, Scope, fixed_size_items},
};

/// Gathers the committees' prices. A node keeps what it asks beyond its pool, and a pool asks the mean over
/// its committees, weighted by the room that each had of it.
pub(crate) struct PriceJoin<'a> {
    catalog: &'a Catalog,
    free: &'a FreeRoom,
    by_row: Vec<f64>,
    /// For each pool and resource, what all its room cost, and that room.
    by_pool: Vec<(f64, f64)>,
}

impl<'a> PriceJoin<'a> {
    /// `free` is the room that the committees shared out.
    pub(crate) fn new(catalog: &'a Catalog, free: &'a FreeRoom) -> Self {
        let width = catalog.width();
        let by_row = vec![0.0; catalog.nodes.len() * width];
        Self { catalog, free, by_row, by_pool: vec![(0.0, 0.0); catalog.pools().len() * width] }
    }

    /// `by_site` is as `Prices::by_site` gives it for a committee with these rows.
    pub(crate) fn add(&mut self, rows: &[NodeId], by_site: &[f64]) {
        let width = self.catalog.width();
        let price_at = |at: usize| by_site.get(at).copied().unwrap_or(0.0);
        for (local, &row) in rows.iter().enumerate() {
            let pool = self.catalog.pools().of(row).index();
            for (resource, room) in self.free.grid.row(row.index()).iter().enumerate() {
                self.by_row[row.index() * width + resource] = price_at(local * width + resource);
                let (cost, supply) = &mut self.by_pool[pool * width + resource];
                *cost += price_at((rows.len() + pool) * width + resource) * room.0 as f64;
                *supply += room.0 as f64;
            }
        }
    }

    pub(crate) fn finish(self) -> JoinedPrices {
        let mean = |&(cost, supply): &(f64, f64)| if supply > 0.0 { cost / supply } else { 0.0 };
        JoinedPrices { by_row: self.by_row, by_pool: self.by_pool.iter().map(mean).collect() }
    }
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct JoinedPrices {
    /// What each node and link asks beyond its pool.
    by_row: Vec<f64>,
    by_pool: Arc<[f64]>,
}

impl JoinedPrices {
    pub(crate) fn is_free(&self) -> bool {
        self.by_row.iter().chain(&*self.by_pool).all(|&price| price == 0.0)
    }

    pub(crate) fn for_all(&self, catalog: &Catalog) -> Prices {
        let mut prices = Prices::default();
        prices.set(self.by_row.iter().chain(&*self.by_pool).copied(), catalog, 0);
        prices
    }

    /// The price of all the room on the nodes. Ceilings count no price on links, so nor does this.
    pub(crate) fn rent(&self, catalog: &Catalog, free: &FreeRoom) -> f64 {
        let width = catalog.width();
        let mut rent = 0.0;
        for node in catalog.nodes() {
            let pool = catalog.pools().of(node).index();
            for (resource, room) in free.grid.row(node.index()).iter().enumerate() {
                let of_node = self.by_row[node.index() * width + resource];
                rent += (of_node + self.by_pool[pool * width + resource]) * room.0 as f64;
            }
        }
        rent
    }

    /// What one tenant needs: the prices of the pools, and of the nodes that it names, which are in order.
    pub(crate) fn quote(&self, named: &[NodeId], width: usize) -> Quote {
        let mut quote =
            Quote { nodes: Vec::new(), by_node: Vec::new(), by_pool: self.by_pool.clone() };
        for &node in named {
            let prices = &self.by_row[node.index() * width..][..width];
            if prices.iter().any(|&price| price != 0.0) {
                quote.nodes.push(node);
                quote.by_node.extend_from_slice(prices);
            }
        }
        quote
    }
}

/// A part of the joined prices. Any other node costs what its pool does. That is never too much, so a
/// ceiling at these prices holds at the whole list too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Quote {
    #[serde(serialize_with = "fixed_size_items")]
    nodes: Vec<NodeId>,
    #[serde(serialize_with = "fixed_size_items")]
    by_node: Vec<f64>,
    by_pool: Arc<[f64]>,
}

impl Quote {
    pub(crate) fn into_prices(self, catalog: &Catalog) -> Prices {
        let mut prices = Prices::free_in(Scope::of(self.nodes));
        prices.set(self.by_node.into_iter().chain(self.by_pool.iter().copied()), catalog, 0);
        prices
    }
}
