//! Nodes that are wanted together form a market, so a crowd in one place puts no price on another.

use super::bid::PastBid;
use crate::{
    heuristic::Prices,
    model::{Catalog, NodeId, Site},
};

/// From a market's bids and its capacity to its price for each resource, if it has one.
type PriceRule<'a> = &'a dyn Fn(&[&PastBid], &[f64]) -> Option<Vec<f64>>;

struct NodeMarket<'a> {
    supply: Vec<f64>,
    bids: Vec<&'a PastBid>,
}

pub(super) fn price_markets(
    bids: &[&PastBid],
    catalog: &Catalog,
    open: &[bool],
    price_of: PriceRule<'_>,
) -> Prices {
    if bids.iter().all(|bid| bid.is_seated()) {
        return Prices::default();
    }
    let mut division = Division::new(bids, catalog);
    let markets = division.markets(bids, catalog, open);
    let priced: Vec<_> =
        markets.iter().map(|market| price_of(&market.bids, &market.supply)).collect();
    if priced.iter().all(Option::is_none) {
        return Prices::default();
    }
    let width = catalog.width();
    let mut by_site = vec![0.0; division.leaders.len() * width];
    for (site, prices) in by_site.chunks_mut(width).enumerate() {
        // A node's own price is what it asks beyond its pool's.
        if site < open.len() && division.is_in_wanted_pool(NodeId::new(site), catalog) {
            continue;
        }
        if let Some(number) = division.number_of(site)
            && let Some(price) = &priced[number]
        {
            prices.copy_from_slice(price);
        }
    }
    let mut prices = Prices::default();
    prices.set(by_site.into_iter(), catalog, 0);
    prices
}

/// Which market each site is in, as a union-find. A market is named by one of its sites.
struct Division {
    /// For each site that is in a market, a site that is nearer to the one that names it.
    leaders: Vec<Option<usize>>,
    is_pool_wanted: Vec<bool>,
    /// For the site that names a market with an open node, that market's position among all such.
    numbers: Vec<Option<usize>>,
}

impl Division {
    fn new(bids: &[&PastBid], catalog: &Catalog) -> Self {
        let pools = catalog.pools();
        let nodes = catalog.nodes.len();
        let mut division = Self {
            leaders: vec![None; nodes + pools.len()],
            is_pool_wanted: Vec::new(),
            numbers: vec![None; nodes + pools.len()],
        };
        for need in bids.iter().filter_map(|bid| bid.unmet_need()) {
            let Some(first) = need.hosts.sites().next() else { continue };
            for site in need.hosts.sites() {
                division.join(pools.position(site), pools.position(first));
            }
        }
        division.is_pool_wanted = division.leaders[nodes..].iter().map(Option::is_some).collect();
        for node in catalog.nodes() {
            if division.is_in_wanted_pool(node, catalog) {
                division.join(node.index(), pools.position(Site::Pool(pools.of(node))));
            }
        }
        division
    }

    fn is_in_wanted_pool(&self, node: NodeId, catalog: &Catalog) -> bool {
        self.is_pool_wanted[catalog.pools().of(node).index()]
    }

    /// Lists and numbers the markets that have an open node.
    fn markets<'a>(
        &mut self,
        bids: &[&'a PastBid],
        catalog: &Catalog,
        open: &[bool],
    ) -> Vec<NodeMarket<'a>> {
        let mut markets = Vec::new();
        for node in catalog.nodes().filter(|node| open[node.index()]) {
            let Some(name) = self.market_of(node.index()) else { continue };
            let number = *self.numbers[name].get_or_insert(markets.len());
            if number == markets.len() {
                markets.push(NodeMarket { supply: vec![0.0; catalog.width()], bids: Vec::new() });
            }
            let market = &mut markets[number];
            for (supply, capacity) in market.supply.iter_mut().zip(catalog.capacity(node)) {
                *supply += capacity.0 as f64;
            }
        }
        for &bid in bids {
            if let Some(number) = self.number_of(bid.offer.node.index()) {
                markets[number].bids.push(bid);
            }
        }
        markets
    }

    fn number_of(&mut self, site: usize) -> Option<usize> {
        let name = self.market_of(site)?;
        self.numbers[name]
    }

    fn market_of(&mut self, mut site: usize) -> Option<usize> {
        loop {
            let leader = self.leaders[site]?;
            if leader == site {
                return Some(site);
            }
            // Skipping a step shortens the way for next time.
            self.leaders[site] = self.leaders[leader];
            site = self.leaders[site]?;
        }
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.market_of(one).unwrap_or(one);
        let other = self.market_of(other).unwrap_or(other);
        self.leaders[one] = Some(other);
        self.leaders[other] = Some(other);
    }
}
