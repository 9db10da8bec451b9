//! What is asked for each node's resources.

use serde::{Deserialize, Serialize};

use crate::model::{Amount, Catalog, Embedding, FunctionId, NodeId, Placement, PoolId, Site};

/// Prices on every node. The default is zero everywhere.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Prices {
    /// For a thousandth of each resource on each node.
    by_resource: Vec<f64>,
    /// The same for each pool. A node's own prices include its pool's.
    by_pool: Vec<f64>,
    /// For each function on each node, where listing them is less work than it saves.
    by_function: Vec<f64>,
}

impl Prices {
    /// `by_site` has what each node asks beyond its pool, and then what each pool asks. `readers` is
    /// how many tenants will look the prices up.
    pub(crate) fn set(
        &mut self,
        by_site: impl Iterator<Item = f64>,
        catalog: &Catalog,
        readers: usize,
    ) {
        let (pools, width) = (catalog.pools(), catalog.width());
        self.by_resource.clear();
        self.by_resource.extend(by_site);
        self.by_pool = self.by_resource.split_off(catalog.nodes.len() * width);
        for (node, prices) in catalog.rows().zip(self.by_resource.chunks_mut(width.max(1))) {
            let common = &self.by_pool[pools.of(node).index() * width..];
            prices.iter_mut().zip(common).for_each(|(price, common)| *price += common);
        }
        self.by_function.clear();
        if catalog.width() > 0 && catalog.nodes.len() * catalog.functions.len() <= 8 * readers {
            for prices in self.by_resource.chunks(catalog.width()) {
                self.by_function.extend(
                    catalog.float_costs.chunks(catalog.width()).map(|costs| dot(prices, costs)),
                );
            }
        }
    }

    #[inline]
    pub(crate) fn is_free(&self) -> bool {
        self.by_resource.is_empty()
    }

    pub(crate) fn encoded_size(&self) -> u64 {
        8 * (3 + self.by_resource.len() + self.by_pool.len() + self.by_function.len()) as u64
    }

    pub(crate) fn of_demand_at(&self, site: Site, demand: &[Amount]) -> f64 {
        let prices = match site {
            Site::Node(node) => self.on(node, demand.len()),
            Site::Pool(pool) => self.by_pool.get(pool.index() * demand.len()..).unwrap_or(&[]),
        };
        prices.iter().zip(demand).fold(0.0, |sum, (price, amount)| sum + price * amount.0 as f64)
    }

    /// None where nothing has a price.
    #[inline]
    pub(crate) fn on(&self, node: NodeId, width: usize) -> &[f64] {
        self.by_resource.get(node.index() * width..(node.index() + 1) * width).unwrap_or(&[])
    }

    /// The function must be in the catalogue.
    #[inline]
    pub(crate) fn of_function(&self, catalog: &Catalog, function: FunctionId, node: NodeId) -> f64 {
        match self.by_function.get(node.index() * catalog.functions.len() + function.index()) {
            Some(&listed) => listed,
            None => dot(
                self.on(node, catalog.width()),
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
        self.by_resource.get(row.index() * catalog.width()).copied().unwrap_or(0.0)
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
