//! What the straw polls ask for each node's resources.

use crate::model::{Amount, Catalog, FunctionId, NodeId, Placement};

/// The price of a thousandth of each resource on each node. Empty where all are zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prices(pub(crate) Vec<f64>);

impl Prices {
    #[inline]
    pub(crate) fn on(&self, node: NodeId, width: usize) -> &[f64] {
        self.0.get(node.index() * width..(node.index() + 1) * width).unwrap_or(&[])
    }

    #[inline]
    pub(crate) fn of_function(&self, catalog: &Catalog, function: FunctionId, node: NodeId) -> f64 {
        let width = catalog.width();
        let costs = catalog.float_costs.get(function.index() * width..).unwrap_or(&[]);
        self.on(node, width).iter().zip(costs).fold(0.0, |sum, (price, cost)| sum + price * cost)
    }

    pub(crate) fn of_placements(&self, catalog: &Catalog, placements: &[Placement]) -> f64 {
        placements.iter().map(|p| self.of_function(catalog, p.function, p.node)).sum()
    }

    pub(crate) fn of_demand(&self, node: NodeId, demand: &[Amount]) -> f64 {
        let prices = self.on(node, demand.len());
        prices.iter().zip(demand).fold(0.0, |sum, (price, amount)| sum + price * amount.0 as f64)
    }
}
