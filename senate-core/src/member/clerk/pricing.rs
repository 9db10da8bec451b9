//! Standing prices, learnt from past bids alone.
//!
//! It keeps the bids of all who would be present had every one been seated. Where some of them were
//! turned away, the nodes that they wanted form a market. Its price is the one at which those who
//! would pay it bring the most utility, given that the nearer they come to filling it, the more of
//! them find no room.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use smallvec::SmallVec;

use crate::{
    embed::{Need, Prices, is_less},
    message::{Offer, Reason},
    model::{Catalog, Millis, NodeId, Priority, TenantId, Terms},
};

/// Prices are worked out again once this share of the bids has changed, or of the nodes.
const BIDS_PER_CHANGE: usize = 24;
const NODES_PER_CHANGE: usize = 256;
/// The share of its capacity that a market can be expected to fill, since demands come in lumps.
const USABLE: f64 = 1.0;
/// Tries at how to weigh the resources against each other.
const WEIGHINGS: usize = 4;

struct Bid {
    priority: Priority,
    offer: Offer,
    /// Unless it is seated.
    need: Option<Arc<Need>>,
    arrived: Millis,
    lifetime: Option<Millis>,
}

#[derive(Default)]
pub(super) struct Pricing {
    prices: Arc<Prices>,
    bids: BTreeMap<TenantId, Bid>,
    /// When those who gave up would have left.
    endings: BTreeSet<(Millis, TenantId)>,
    /// A running mean of how long the seated stay, for those who do not say.
    usual_stay: Option<Millis>,
    /// Only this priority pays: a higher one would take the room anyway.
    lowest: Option<Priority>,
    changes: usize,
}

impl Pricing {
    pub(super) fn prices(&self) -> &Arc<Prices> {
        &self.prices
    }

    pub(super) fn prices_for(&self, priority: Priority) -> Option<&Arc<Prices>> {
        Some(&self.prices).filter(|prices| {
            !prices.is_free() && self.lowest.is_none_or(|lowest| priority <= lowest)
        })
    }

    /// Takes in the turn of a tenant that had no seat. `need` is set if it still has none.
    pub(super) fn record(
        &mut self,
        id: TenantId,
        terms: Terms,
        offer: Offer,
        need: Option<Arc<Need>>,
        now: Millis,
    ) {
        let Terms { priority, lifetime, .. } = terms;
        let arrived = self.bids.get(&id).map_or(now, |known| known.arrived);
        let known = self.bids.insert(id, Bid { priority, offer, need, arrived, lifetime });
        self.changes += usize::from(known.is_none());
        if self.lowest.is_none_or(|lowest| priority < lowest) {
            self.outdate();
        }
    }

    pub(super) fn forget(&mut self, id: TenantId, why: Reason, now: Millis) {
        let Some(bid) = self.bids.get(&id) else { return };
        if why == Reason::GaveUp {
            let stay = bid.lifetime.or(self.usual_stay).unwrap_or_default();
            self.endings.insert((bid.arrived + stay, id));
            return;
        }
        if bid.need.is_none() {
            let (stay, usual) =
                ((now - bid.arrived).0, self.usual_stay.unwrap_or(now - bid.arrived).0);
            self.usual_stay = Some(Millis((15 * usual + stay) / 16));
        }
        self.bids.remove(&id);
        self.changes += 1;
    }

    /// Has the prices worked out again before they are next used.
    pub(super) fn outdate(&mut self) {
        self.changes = usize::MAX / 2;
    }

    /// For when the nodes have changed, and with them the pools that needs are written in.
    pub(super) fn forget_needs(&mut self) {
        self.bids.values_mut().for_each(|bid| bid.need = None);
        self.outdate();
    }

    /// Works the prices out again if that is due, and says whether they may have changed.
    pub(super) fn update(&mut self, now: Millis, catalog: &Catalog, open: &[bool]) -> bool {
        while let Some(&(_, id)) = self.endings.first().filter(|(end, _)| *end <= now) {
            self.endings.pop_first();
            self.bids.remove(&id);
            self.changes += 1;
        }
        let was_free = self.prices.is_free();
        let by_nodes = open.len() / NODES_PER_CHANGE;
        if self.changes
            <= (self.bids.len() / BIDS_PER_CHANGE).max(by_nodes.min(self.bids.len() / 2))
        {
            return false;
        }
        (self.changes, self.lowest) = (0, self.bids.values().map(|bid| bid.priority).min());
        self.prices = Arc::new(self.clear_markets(catalog, open).unwrap_or_default());
        !(was_free && self.prices.is_free())
    }

    /// `None` if everything is free.
    fn clear_markets(&self, catalog: &Catalog, open: &[bool]) -> Option<Prices> {
        let (pools, width, nodes) = (catalog.pools(), catalog.width(), open.len());
        self.bids.values().find(|bid| bid.need.is_some())?;
        let mut markets = Markets(vec![None; nodes + pools.len()]);
        for need in self.bids.values().filter_map(|bid| bid.need.as_ref()) {
            let mut sites = need.hosts.sites().map(|site| pools.position(site));
            let first = sites.next();
            first
                .into_iter()
                .chain(sites)
                .for_each(|site| markets.join(site, first.unwrap_or(site)));
        }
        for pool in
            pools.ids().filter(|pool| markets.0[nodes + pool.index()].is_some()).collect::<Vec<_>>()
        {
            pools
                .members(pool)
                .iter()
                .for_each(|node| markets.join(node.index(), nodes + pool.index()));
        }
        let mut all: BTreeMap<usize, (Vec<f64>, Vec<&Bid>)> = BTreeMap::new();
        for node in catalog.nodes().filter(|node| open[node.index()]) {
            if let Some(market) = markets.of(node.index()) {
                let (supply, _) =
                    all.entry(market).or_insert_with(|| (vec![0.0; width], Vec::new()));
                supply
                    .iter_mut()
                    .zip(catalog.capacity(node))
                    .for_each(|(all, more)| *all += more.0 as f64);
            }
        }
        for bid in self.bids.values() {
            let market = markets.of(bid.offer.node.index()).and_then(|market| all.get_mut(&market));
            market.into_iter().for_each(|(_, bids)| bids.push(bid));
        }
        let cleared = |(market, (supply, bids)): (usize, (Vec<f64>, Vec<&Bid>))| {
            Some((market, clear(&bids, &supply, self.lowest)?))
        };
        let cleared: BTreeMap<_, _> = all.into_iter().filter_map(cleared).collect();
        cleared.first_key_value()?;
        // A node's own price is what it asks beyond its pool's.
        let mut by_site = vec![0.0; markets.0.len() * width];
        for (site, prices) in by_site.chunks_mut(width).enumerate() {
            let in_pool =
                site < nodes && markets.0[nodes + pools.of(NodeId::new(site)).index()].is_some();
            if let Some(price) =
                markets.of(site).and_then(|it| cleared.get(&it)).filter(|_| !in_pool)
            {
                prices.copy_from_slice(price);
            }
        }
        let mut prices = Prices::default();
        prices.set(by_site.into_iter(), catalog, 0);
        Some(prices)
    }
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

/// The share of a load that finds room: all of a light one, and one over a heavy one.
fn accepted(load: f64) -> f64 {
    let square = |x: f64| x * x;
    // By square roots, which every platform rounds alike.
    1.0 / (1.0 + square(square(square(load / USABLE)))).sqrt().sqrt().sqrt()
}

/// The price of a thousandth of each resource in one market, or `None` if it is best left free.
fn clear(bids: &[&Bid], supply: &[f64], paying: Option<Priority>) -> Option<Vec<f64>> {
    let shares = |bid: &'_ Bid| -> SmallVec<[f64; 4]> {
        bid.offer
            .demand
            .iter()
            .zip(supply)
            .map(|(demand, supply)| demand.0 as f64 / supply.max(1.0))
            .collect()
    };
    let mut bids: Vec<_> = bids
        .iter()
        .map(|bid| (0.0, Some(bid.priority) == paying, bid.offer.worth, shares(bid)))
        .collect();
    let peak = |loads: &[f64]| loads.iter().copied().fold(0.0, f64::max);
    let mut loads: Vec<f64> =
        (0..supply.len()).map(|r| bids.iter().map(|bid| bid.3[r]).sum()).collect();
    if peak(&loads) <= 1.0 {
        return None;
    }
    let (mut most, mut best) =
        (bids.iter().map(|bid| bid.2).sum::<f64>() * accepted(peak(&loads)), None);
    let mut weights = vec![1.0; supply.len()];
    for _ in 0..WEIGHINGS {
        // The resources that the admitted fill most weigh most.
        let fullest = peak(&loads).max(f64::MIN_POSITIVE);
        weights
            .iter_mut()
            .zip(&loads)
            .for_each(|(weight, load)| *weight *= (load / fullest) * (load / fullest));
        for (density, pays, worth, shares) in &mut bids {
            let size: f64 = shares.iter().zip(&weights).map(|(share, weight)| share * weight).sum();
            *density = if *pays && size > 0.0 { *worth / size } else { f64::INFINITY };
        }
        bids.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut so_far, mut worth, mut best_here) = (vec![0.0; supply.len()], 0.0, 0.0);
        for pair in bids.windows(2) {
            let [(last_in, _, more, shares), (first_out, ..)] = pair else { continue };
            so_far.iter_mut().zip(shares).for_each(|(load, share)| *load += share);
            worth += more;
            let expected = worth * accepted(peak(&so_far));
            // No price can part bids that are as good as equal.
            if expected > best_here && is_less(*first_out, *last_in) {
                (best_here, loads) = (expected, so_far.clone());
                if expected > most {
                    let level =
                        ((last_in + first_out) / 2.0).min(2.0 * first_out.max(f64::MIN_POSITIVE));
                    let prices = weights
                        .iter()
                        .zip(supply)
                        .map(|(weight, supply)| level * weight / supply.max(1.0));
                    (most, best) = (expected, Some(prices.collect()));
                }
            }
        }
    }
    best
}
