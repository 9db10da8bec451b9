//! What the straw polls ask for each node's resources.

use crate::model::{Amount, Catalog, FunctionId, NodeId, Placement};

/// Prices on every node. The default is zero everywhere.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prices {
    /// For a thousandth of each resource on each node.
    by_resource: Vec<f64>,
    /// For each function on each node, where listing them is less work than it saves.
    by_function: Vec<f64>,
    /// Whether anything has a price.
    pub(super) any: bool,
}

impl Prices {
    /// `readers` is how many tenants will look the prices up.
    pub(crate) fn set(
        &mut self,
        by_resource: impl Iterator<Item = f64>,
        catalog: &Catalog,
        readers: usize,
    ) {
        self.by_resource.clear();
        self.by_resource.extend(by_resource);
        self.any = self.by_resource.iter().any(|&price| price > 0.0);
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
    fn on(&self, node: NodeId, width: usize) -> &[f64] {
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
    pub(crate) fn of_placements(&self, catalog: &Catalog, placements: &[Placement]) -> f64 {
        placements.iter().map(|p| self.of_function(catalog, p.function, p.node)).sum()
    }

    pub(crate) fn of_demand(&self, node: NodeId, demand: &[Amount]) -> f64 {
        let prices = self.on(node, demand.len());
        prices.iter().zip(demand).fold(0.0, |sum, (price, amount)| sum + price * amount.0 as f64)
    }
}

#[inline]
fn dot(prices: &[f64], costs: &[f64]) -> f64 {
    prices.iter().zip(costs).fold(0.0, |sum, (price, cost)| sum + price * cost)
}
