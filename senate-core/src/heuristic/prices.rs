//! The price book: what each resource costs on each node and link.
//!
//! Standing prices and the polls both write this one form. A sitting's prices start at the standing ones,
//! its *floor*, and the polls add to that. So a heuristic is never shown less than it must be worth.

use serde::{Deserialize, Serialize};

use crate::model::{
    Amount, Catalog, Embedding, FunctionId, NodeId, Placement, PoolId, Scope, Site,
    fixed_size_items,
};

/// A table of every function on every node pays for itself if each tenant reads about so many entries.
const READS_PER_TENANT: usize = 8;

/// The default is zero everywhere.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Prices {
    /// The tables have its local numbers, and the methods take the catalogue's ids.
    scope: Scope,
    /// For a thousandth of each resource on each node.
    #[serde(serialize_with = "fixed_size_items")]
    by_resource: Vec<f64>,
    /// The same for each pool. A node's own prices include its pool's.
    #[serde(serialize_with = "fixed_size_items")]
    by_pool: Vec<f64>,
    /// For each function on each node, where listing them is less work than it saves.
    #[serde(serialize_with = "fixed_size_items")]
    by_function: Vec<f64>,
}

impl Prices {
    pub(crate) fn free_in(scope: Scope) -> Self {
        Self { scope, ..Self::default() }
    }

    /// A committee's part of the whole senate's prices.
    pub(crate) fn within(&self, scope: &Scope, catalog: &Catalog) -> Self {
        let mut part = Self { by_pool: self.by_pool.clone(), ..Self::free_in(scope.clone()) };
        for row in scope.rows(catalog) {
            part.by_resource.extend_from_slice(self.on(row, catalog.width()));
        }
        part
    }

    /// The same prices, to be asked for by local numbers.
    pub(crate) fn in_local_numbers(&self) -> Self {
        Self { scope: Scope::default(), ..self.clone() }
    }

    /// `by_site` has what each node asks beyond its pool, and then what each pool asks. `readers` is
    /// how many tenants will look the prices up.
    pub(crate) fn set(
        &mut self,
        by_site: impl Iterator<Item = f64>,
        catalog: &Catalog,
        readers: usize,
    ) {
        let width = catalog.width();
        let rows = self.scope.rows(catalog).len();
        self.by_resource.clear();
        self.by_resource.extend(by_site);
        self.by_pool = self.by_resource.split_off(rows * width);
        self.by_function.clear();
        if width == 0 {
            return;
        }
        for (node, prices) in self.scope.rows(catalog).zip(self.by_resource.chunks_mut(width)) {
            let of_pool = &self.by_pool[catalog.pools().of(node).index() * width..];
            for (price, of_pool) in prices.iter_mut().zip(of_pool) {
                *price += of_pool;
            }
        }
        if rows * catalog.functions.len() <= READS_PER_TENANT * readers {
            for prices in self.by_resource.chunks(width) {
                self.by_function
                    .extend(catalog.float_costs.chunks(width).map(|costs| dot(prices, costs)));
            }
        }
    }

    /// The prices in the form that `set` takes. It is empty if nothing has a price.
    pub(crate) fn by_site(&self, catalog: &Catalog) -> Vec<f64> {
        let width = catalog.width();
        let mut by_site = Vec::with_capacity(self.by_resource.len() + self.by_pool.len());
        for (node, prices) in self.scope.rows(catalog).zip(self.by_resource.chunks(width.max(1))) {
            let of_pool = &self.by_pool[catalog.pools().of(node).index() * width..];
            by_site.extend(prices.iter().zip(of_pool).map(|(price, of_pool)| price - of_pool));
        }
        by_site.extend_from_slice(&self.by_pool);
        by_site
    }

    /// The same prices on the nodes that `is_kept` marks, and none on the others.
    pub(crate) fn only_on(&self, is_kept: &[bool], catalog: &Catalog) -> Self {
        let width = catalog.width();
        let mut kept = Self { by_function: Vec::new(), ..self.clone() };
        for (node, prices) in catalog.rows().zip(kept.by_resource.chunks_mut(width.max(1))) {
            if !is_kept[node.index()] {
                prices.fill(0.0);
                // A pool's price is the least that any of its nodes asks.
                kept.by_pool[catalog.pools().of(node).index() * width..][..width].fill(0.0);
            }
        }
        if kept.by_resource.iter().all(|&price| price == 0.0) { Self::default() } else { kept }
    }

    #[inline]
    pub(crate) fn is_free(&self) -> bool {
        self.by_resource.is_empty()
    }

    pub(crate) fn of_demand_at(&self, site: Site, demand: &[Amount]) -> f64 {
        let prices = match site {
            Site::Node(node) => self.on(node, demand.len()),
            Site::Pool(pool) => self.by_pool.get(pool.index() * demand.len()..).unwrap_or(&[]),
        };
        prices.iter().zip(demand).fold(0.0, |sum, (price, amount)| sum + price * amount.0 as f64)
    }

    /// Empty where nothing has a price.
    #[inline]
    pub(crate) fn on(&self, node: NodeId, width: usize) -> &[f64] {
        self.scope.local(node).map_or(&[], |local| self.on_local(local, width))
    }

    #[inline]
    fn on_local(&self, local: NodeId, width: usize) -> &[f64] {
        self.by_resource.get(local.index() * width..(local.index() + 1) * width).unwrap_or(&[])
    }

    /// The price of each function on the node, or none if they are not listed.
    #[inline]
    pub(crate) fn listed_on(&self, catalog: &Catalog, node: NodeId) -> &[f64] {
        let Some(local) = self.scope.local(node) else { return &[] };
        let functions = catalog.functions.len();
        self.by_function
            .get(local.index() * functions..(local.index() + 1) * functions)
            .unwrap_or(&[])
    }

    /// The function must be in the catalogue. A node outside the scope costs what its pool does.
    #[inline]
    pub(crate) fn of_function(&self, catalog: &Catalog, function: FunctionId, node: NodeId) -> f64 {
        let Some(local) = self.scope.local(node) else {
            let is_known = node.index() < catalog.nodes.len();
            return if is_known {
                self.in_pool(catalog, function, catalog.pools().of(node))
            } else {
                0.0
            };
        };
        match self.by_function.get(local.index() * catalog.functions.len() + function.index()) {
            Some(&listed) => listed,
            None => dot(
                self.on_local(local, catalog.width()),
                &catalog.float_costs[function.index() * catalog.width()..],
            ),
        }
    }

    #[inline]
    pub(crate) fn in_pool(&self, catalog: &Catalog, function: FunctionId, pool: PoolId) -> f64 {
        let width = catalog.width();
        let prices = self.by_pool.get(pool.index() * width..(pool.index() + 1) * width);
        dot(prices.unwrap_or(&[]), &catalog.float_costs[function.index() * width..])
    }

    #[inline]
    pub(crate) fn at_site(&self, catalog: &Catalog, function: FunctionId, site: Site) -> f64 {
        match site {
            Site::Node(node) => self.of_function(catalog, function, node),
            Site::Pool(pool) => self.in_pool(catalog, function, pool),
        }
    }

    #[inline]
    pub(crate) fn of_placements(&self, catalog: &Catalog, placements: &[Placement]) -> f64 {
        placements.iter().map(|p| self.of_function(catalog, p.function, p.node)).sum()
    }

    pub(crate) fn of_embedding(&self, catalog: &Catalog, embedding: &Embedding) -> f64 {
        self.of_placements(catalog, embedding.placements()) + self.of_routes(catalog, embedding)
    }

    /// For a thousandth of the bandwidth of the link in this row.
    #[inline]
    pub(crate) fn of_link(&self, catalog: &Catalog, row: NodeId) -> f64 {
        self.on(row, catalog.width()).first().copied().unwrap_or(0.0)
    }

    #[inline]
    pub(crate) fn of_routes(&self, catalog: &Catalog, embedding: &Embedding) -> f64 {
        embedding
            .load()
            .iter()
            .fold(0.0, |sum, &(row, load)| sum + self.of_link(catalog, row) * load.0 as f64)
    }
}

#[inline]
fn dot(prices: &[f64], costs: &[f64]) -> f64 {
    prices.iter().zip(costs).fold(0.0, |sum, (price, cost)| sum + price * cost)
}
