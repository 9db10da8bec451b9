//! Nodes that are wanted together form a market, so a crowd in one place puts no price on another.

use std::collections::BTreeMap;

use super::{Answer, Bid};
use crate::{
    heuristic::Prices,
    model::{Catalog, NodeId, Site},
};

/// `None` if everything is free. `price` is asked about each market, with its bids and its capacity.
pub(super) fn price_markets<'a>(
    bids: impl Iterator<Item = &'a Bid> + Clone,
    catalog: &Catalog,
    open: &[bool],
    price: impl Fn(&[&Bid], &[f64]) -> Option<Vec<f64>>,
) -> Option<Prices> {
    let (pools, width, nodes) = (catalog.pools(), catalog.width(), open.len());
    let needs = bids.clone().filter_map(|bid| match &bid.answer {
        Answer::Seated => None,
        Answer::NoRoom(need) | Answer::PricedOut(need) => Some(need),
    });
    needs.clone().next()?;
    let mut markets = Markets(vec![None; nodes + pools.len()]);
    for need in needs {
        let mut sites = need.hosts.sites().map(|site| pools.position(site)).peekable();
        let first = sites.peek().copied().unwrap_or_default();
        sites.for_each(|site| markets.join(site, first));
    }
    let is_wanted: Vec<_> = markets.0[nodes..].iter().map(Option::is_some).collect();
    let in_wanted_pool = |node: NodeId| is_wanted[pools.of(node).index()];
    for node in catalog.nodes().filter(|&node| in_wanted_pool(node)) {
        markets.join(node.index(), pools.position(Site::Pool(pools.of(node))));
    }
    let mut all: BTreeMap<usize, (Vec<f64>, Vec<&Bid>)> = BTreeMap::new();
    for node in catalog.nodes().filter(|node| open[node.index()]) {
        if let Some(market) = markets.of(node.index()) {
            let (supply, _) = all.entry(market).or_insert_with(|| (vec![0.0; width], Vec::new()));
            supply
                .iter_mut()
                .zip(catalog.capacity(node))
                .for_each(|(all, more)| *all += more.0 as f64);
        }
    }
    for bid in bids {
        let market = markets.of(bid.offer.node.index()).and_then(|market| all.get_mut(&market));
        market.into_iter().for_each(|(_, bids)| bids.push(bid));
    }
    let priced =
        all.iter().filter_map(|(&market, (supply, bids))| Some((market, price(bids, supply)?)));
    let priced: BTreeMap<_, _> = priced.collect();
    priced.first_key_value()?;
    let mut by_site = vec![0.0; markets.0.len() * width];
    for (site, prices) in by_site.chunks_mut(width).enumerate() {
        // A node's own price is what it asks beyond its pool's.
        let has_own = site >= nodes || !in_wanted_pool(NodeId::new(site));
        if let Some(price) = markets.of(site).and_then(|it| priced.get(&it)).filter(|_| has_own) {
            prices.copy_from_slice(price);
        }
    }
    let mut prices = Prices::default();
    prices.set(by_site.into_iter(), catalog, 0);
    Some(prices)
}

/// For each site that is in a market, another of that market, up to the one that stands for it.
struct Markets(Vec<Option<usize>>);

impl Markets {
    fn of(&mut self, mut site: usize) -> Option<usize> {
        while self.0[site]? != site {
            self.0[site] = self.0[self.0[site]?];
            site = self.0[site]?;
        }
        Some(site)
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.of(a).unwrap_or(a), self.of(b).unwrap_or(b));
        (self.0[a], self.0[b]) = (Some(b), Some(b));
    }
}
