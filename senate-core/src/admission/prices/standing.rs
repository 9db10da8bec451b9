//! The remembered bids, and the prices that follow from them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    bid::{BidFate, PastBid},
    level::best_price,
    markets::price_markets,
    trend::Trend,
};
use crate::{
    admission::{call::Offer, need::PoolChange, wanted::WantedNodes},
    heuristic::Prices,
    model::{Catalog, Millis, Priority, TenantId, Terms},
};

/// An estimate walks all bids, so a new one waits until one bid in this many has changed.
const BIDS_PER_CHANGE: usize = 12;
/// It walks the nodes too, so it also waits for a change for every so many nodes, or for half the bids.
const NODES_PER_CHANGE: usize = 256;

/// The nodes that keep their price while no arrivals are expected.
#[cfg_attr(test, derive(Clone, Debug))]
struct Confinement {
    is_wanted: Vec<bool>,
    /// That of the `WantedNodes` which it was read from.
    version: u64,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct StandingPrices {
    bids: BTreeMap<TenantId, PastBid>,
    /// When those who gave up would have left.
    endings: BTreeSet<(Millis, TenantId)>,
    trend: Trend,
    /// Only this priority pays: a higher one would take the room anyway.
    lowest_priority: Option<Priority>,
    /// What the bids say that room is worth.
    estimate: Arc<Prices>,
    changes_since_estimate: usize,
    is_outdated: bool,
    confinement: Option<Confinement>,
    /// The estimate, on the nodes that it is confined to.
    in_force: Arc<Prices>,
    has_news: bool,
}

impl StandingPrices {
    pub(crate) fn in_force(&self) -> &Arc<Prices> {
        &self.in_force
    }

    /// `None` if a tenant of this priority pays nothing.
    pub(crate) fn for_priority(&self, priority: Priority) -> Option<&Arc<Prices>> {
        let pays = self.lowest_priority.is_none_or(|lowest| priority <= lowest);
        if pays && !self.in_force.is_free() { Some(&self.in_force) } else { None }
    }

    /// The prices, if they have changed since this was last called.
    pub(crate) fn take_news(&mut self) -> Option<Arc<Prices>> {
        if std::mem::take(&mut self.has_news) { Some(self.in_force.clone()) } else { None }
    }

    pub(crate) fn knows_seat(&self, id: TenantId) -> bool {
        self.bids.get(&id).is_some_and(PastBid::is_seated)
    }

    pub(crate) fn record(
        &mut self,
        id: TenantId,
        terms: Terms,
        offer: Offer,
        fate: BidFate,
        now: Millis,
    ) {
        let arrived = self.bids.get(&id).map_or(now, |known| known.arrived);
        let is_first = self.bids.insert(id, PastBid { terms, offer, fate, arrived }).is_none();
        if is_first {
            self.changes_since_estimate += 1;
            self.trend.arrive(now, terms.lifetime, self.bids.len());
        }
        if self.lowest_priority.is_none_or(|lowest| terms.priority < lowest) {
            self.is_outdated = true;
        }
    }

    /// For a tenant that has left.
    pub(crate) fn forget(&mut self, id: TenantId, now: Millis) {
        let Some(bid) = self.bids.get(&id) else { return };
        if bid.is_seated() && bid.terms.lifetime.is_none() {
            self.trend.leave(now - bid.arrived, self.bids.len());
        }
        self.bids.remove(&id);
        self.changes_since_estimate += 1;
    }

    /// For a tenant that gave up. Its bid counts for as long as it would have stayed.
    pub(crate) fn forget_later(&mut self, id: TenantId) {
        if let Some(bid) = self.bids.get(&id) {
            let stay = bid.terms.lifetime.unwrap_or(self.trend.usual_stay());
            self.endings.insert((bid.arrived + stay, id));
        }
    }

    /// For when nodes have come or gone.
    pub(crate) fn outdate(&mut self) {
        self.is_outdated = true;
    }

    pub(crate) fn follow(&mut self, change: &PoolChange) {
        for bid in self.bids.values_mut() {
            if let BidFate::NoRoom(need) | BidFate::PricedOut(need) = &mut bid.fate {
                change.rewrite(need);
            }
        }
        self.is_outdated = true;
    }

    /// From this time on no more arrivals are expected, unless one comes before it.
    pub(crate) fn end_of_stream(&self) -> Millis {
        self.trend.end_of_stream()
    }

    /// Estimates the prices again if that is due, and says whether any may have fallen.
    pub(crate) fn update(&mut self, now: Millis, catalog: &Catalog, open: &[bool]) -> bool {
        while let Some(&(end, id)) = self.endings.first()
            && end <= now
        {
            self.endings.pop_first();
            self.bids.remove(&id);
            self.changes_since_estimate += 1;
        }
        let bids = self.bids.len();
        let tolerated = (bids / BIDS_PER_CHANGE).max((open.len() / NODES_PER_CHANGE).min(bids / 2));
        let is_due = self.is_outdated || self.changes_since_estimate > tolerated;
        if is_due {
            self.estimate_again(now, catalog, open);
        }
        let is_stream_back = self.confinement.is_some() && now < self.end_of_stream();
        if !is_due && !is_stream_back {
            return false;
        }
        self.confinement = None;
        self.put_in_force(self.estimate.clone())
    }

    fn estimate_again(&mut self, now: Millis, catalog: &Catalog, open: &[bool]) {
        self.changes_since_estimate = 0;
        self.is_outdated = false;
        let bids: Vec<_> = self.bids.values().collect();
        self.lowest_priority = bids.iter().map(|bid| bid.terms.priority).min();
        let paying = self.lowest_priority.unwrap_or_default();
        let growth = self.trend.growth(now, bids.len());
        let price = |bids: &[&PastBid], supply: &[f64]| best_price(bids, supply, paying, growth);
        self.estimate = Arc::new(price_markets(&bids, catalog, open, &price));
    }

    pub(crate) fn must_be_confined(&self, now: Millis) -> bool {
        !self.estimate.is_free() && now >= self.end_of_stream()
    }

    /// Leaves a price only on the wanted nodes, and says whether any price may have changed.
    pub(crate) fn confine_to(&mut self, wanted: &WantedNodes, catalog: &Catalog) -> bool {
        let version = wanted.version();
        if self.confinement.as_ref().is_some_and(|old| old.version == version) {
            return false;
        }
        let is_wanted: Vec<_> = catalog.rows().map(|node| wanted.contains(node, catalog)).collect();
        let is_same = self.confinement.as_ref().is_some_and(|old| old.is_wanted == is_wanted);
        let has_changed =
            !is_same && self.put_in_force(Arc::new(self.estimate.only_on(&is_wanted, catalog)));
        self.confinement = Some(Confinement { is_wanted, version });
        has_changed
    }

    /// Says whether any price may have changed.
    fn put_in_force(&mut self, prices: Arc<Prices>) -> bool {
        let stays_free = self.in_force.is_free() && prices.is_free();
        self.in_force = prices;
        self.has_news |= !stays_free;
        !stays_free
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        admission::fixtures::{TwoNodes, cpus},
        model::{NodeId, Site},
    };

    /// Eight bids for one cpu of the four on `a`, one each second. The poor half gives up.
    fn after_a_crowd(nodes: &TwoNodes) -> StandingPrices {
        let mut prices = StandingPrices::default();
        let terms = Terms { lifetime: Some(Millis(100_000)), ..Terms::default() };
        for id in 0..8 {
            let is_rich = id < 4;
            let worth = if is_rich { 100.0 } else { 1.0 };
            let offer = Offer { worth, ideal: worth, demand: cpus(1)[..].into(), node: NodeId(0) };
            let need = TwoNodes::want("a", 1, worth).need;
            let fate = if is_rich { BidFate::Seated } else { BidFate::NoRoom(need) };
            prices.record(TenantId(id), terms, offer, fate, Millis(1000 * u64::from(id + 1)));
            if !is_rich {
                prices.forget_later(TenantId(id));
            }
        }
        assert!(prices.update(Millis(8000), &nodes.catalog, &[true, true]));
        prices
    }

    fn of_one_cpu(prices: &StandingPrices, node: u32) -> f64 {
        prices.in_force().of_demand_at(Site::Node(NodeId(node)), &cpus(1))
    }

    #[test]
    fn the_price_parts_the_rich_from_the_poor_on_the_crowded_node_until_the_poor_are_forgotten() {
        let nodes = TwoNodes::with_free([0, 4]);
        let mut prices = after_a_crowd(&nodes);
        assert!(of_one_cpu(&prices, 0) > 1.0 && of_one_cpu(&prices, 0) < 100.0);
        assert_eq!(of_one_cpu(&prices, 1), 0.0);
        assert!(prices.for_priority(Priority(1)).is_none());

        assert!(prices.update(Millis(108_000), &nodes.catalog, &[true, true]));
        assert!(prices.in_force().is_free());
    }

    #[test]
    fn once_the_stream_has_stopped_a_node_that_nobody_waits_for_is_free() {
        let nodes = TwoNodes::with_free([0, 4]);
        let mut prices = after_a_crowd(&nodes);
        assert_eq!(prices.end_of_stream(), Millis(16_000));
        assert!(
            !prices.must_be_confined(Millis(15_999)) && prices.must_be_confined(Millis(16_000))
        );

        let mut wanted = WantedNodes::default();
        assert!(prices.confine_to(&wanted, &nodes.catalog));
        assert!(prices.in_force().is_free());
        assert!(!prices.confine_to(&wanted, &nodes.catalog));

        wanted.add(&TwoNodes::want("a", 1, 1.0).need.hosts, &nodes.catalog);
        assert!(prices.confine_to(&wanted, &nodes.catalog));
        assert!(of_one_cpu(&prices, 0) > 1.0);
    }
}
