//! Nodes that are wanted together form a market, so a crowd in one place puts no price on another.

use std::collections::BTreeMap;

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
    let mut priced = BTreeMap::new();
    for (name, market) in division.markets(bids, catalog, open) {
        if let Some(price) = price_of(&market.bids, &market.supply) {
            priced.insert(name, price);
        }
    }
    if priced.is_empty() {
        return Prices::default();
    }
    let width = catalog.width();
    let mut by_site = vec![0.0; division.leaders.len() * width];
    for (site, prices) in by_site.chunks_mut(width).enumerate() {
        // A node's own price is what it asks beyond its pool's.
        if site < open.len() && division.is_in_wanted_pool(NodeId::new(site), catalog) {
            continue;
        }
        if let Some(price) = division.market_of(site).and_then(|name| priced.get(&name)) {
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
}

impl Division {
    fn new(bids: &[&PastBid], catalog: &Catalog) -> Self {
        let pools = catalog.pools();
        let nodes = catalog.nodes.len();
        let mut division =
            Self { leaders: vec![None; nodes + pools.len()], is_pool_wanted: Vec::new() };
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

    /// Each market that has an open node, by its name.
    fn markets<'a>(
        &mut self,
        bids: &[&'a PastBid],
        catalog: &Catalog,
        open: &[bool],
    ) -> BTreeMap<usize, NodeMarket<'a>> {
        let mut markets = BTreeMap::new();
        for node in catalog.nodes().filter(|node| open[node.index()]) {
            let Some(name) = self.market_of(node.index()) else { continue };
            let market = markets.entry(name).or_insert_with(|| NodeMarket {
                supply: vec![0.0; catalog.width()],
                bids: Vec::new(),
            });
            for (supply, capacity) in market.supply.iter_mut().zip(catalog.capacity(node)) {
                *supply += capacity.0 as f64;
            }
        }
        for &bid in bids {
            if let Some(name) = self.market_of(bid.offer.node.index())
                && let Some(market) = markets.get_mut(&name)
            {
                market.bids.push(bid);
            }
        }
        markets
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
