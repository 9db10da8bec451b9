//! Standing prices, learnt from past bids alone.
//!
//! It keeps the bids of all who would be present had every one been seated. Where some of them were
//! turned away, the nodes that they wanted form a market, with one price for each resource.

mod clearing;
mod markets;
mod trend;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use clearing::clear;
use markets::price_markets;
use trend::Trend;

use crate::{
    admission::{Need, PoolChange},
    heuristic::Prices,
    model::{Catalog, Millis, Priority, TenantId, Terms},
    protocol::message::{Offer, Reason},
};

/// Prices are worked out again once this share of the bids has changed. That is a walk over the
/// nodes too, so it also waits for this share of their number, or for half the bids.
const BIDS_PER_CHANGE: usize = 12;
const NODES_PER_CHANGE: usize = 256;

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) enum Answer {
    Seated,
    NoRoom(Arc<Need>),
    PricedOut(Arc<Need>),
}

#[cfg_attr(test, derive(Clone, Debug))]
struct Bid {
    terms: Terms,
    offer: Offer,
    answer: Answer,
    arrived: Millis,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Pricing {
    prices: Arc<Prices>,
    bids: BTreeMap<TenantId, Bid>,
    /// When those who gave up would have left.
    endings: BTreeSet<(Millis, TenantId)>,
    trend: Trend,
    /// Only this priority pays: a higher one would take the room anyway.
    lowest: Option<Priority>,
    changes: usize,
    is_outdated: bool,
}

impl Pricing {
    pub(super) fn prices(&self) -> &Arc<Prices> {
        &self.prices
    }

    pub(super) fn prices_for(&self, priority: Priority) -> Option<&Arc<Prices>> {
        let pays = self.lowest.is_none_or(|lowest| priority <= lowest);
        Some(&self.prices).filter(|prices| pays && !prices.is_free())
    }

    pub(super) fn knows_seat(&self, id: TenantId) -> bool {
        self.bids.get(&id).is_some_and(|bid| matches!(bid.answer, Answer::Seated))
    }

    pub(super) fn record(
        &mut self,
        id: TenantId,
        terms: Terms,
        offer: Offer,
        answer: Answer,
        now: Millis,
    ) {
        let arrived = self.bids.get(&id).map_or(now, |known| known.arrived);
        if self.bids.insert(id, Bid { terms, offer, answer, arrived }).is_none() {
            self.changes += 1;
            self.trend.arrive(now, terms.lifetime, self.bids.len());
        }
        self.is_outdated |= self.lowest.is_none_or(|lowest| terms.priority < lowest);
    }

    pub(super) fn forget(&mut self, id: TenantId, why: Reason, now: Millis) {
        let Some(bid) = self.bids.get(&id) else { return };
        if why == Reason::GaveUp {
            let stay = bid.terms.lifetime.unwrap_or(self.trend.usual_stay());
            self.endings.insert((bid.arrived + stay, id));
            return;
        }
        if matches!(bid.answer, Answer::Seated) && bid.terms.lifetime.is_none() {
            self.trend.leave(now - bid.arrived, self.bids.len());
        }
        self.bids.remove(&id);
        self.changes += 1;
    }

    /// For when nodes have come or gone.
    pub(super) fn outdate(&mut self) {
        self.is_outdated = true;
    }

    /// Works the prices out again if that is due, and says whether they may have changed.
    pub(super) fn update(&mut self, now: Millis, catalog: &Catalog, open: &[bool]) -> bool {
        while let Some(&(_, id)) = self.endings.first().filter(|(end, _)| *end <= now) {
            self.endings.pop_first();
            self.bids.remove(&id);
            self.changes += 1;
        }
        let (count, was_free) = (self.bids.len(), self.prices.is_free());
        let tolerated =
            (count / BIDS_PER_CHANGE).max((open.len() / NODES_PER_CHANGE).min(count / 2));
        if self.changes <= tolerated && !self.is_outdated {
            return false;
        }
        (self.changes, self.is_outdated) = (0, false);
        self.lowest = self.bids.values().map(|bid| bid.terms.priority).min();
        let growth = self.trend.growth(now, count);
        let price = |bids: &[&Bid], supply: &[f64]| clear(bids, supply, self.lowest?, growth);
        self.prices =
            Arc::new(price_markets(self.bids.values(), catalog, open, price).unwrap_or_default());
        !(was_free && self.prices.is_free())
    }

    pub(super) fn follow(&mut self, change: &PoolChange) {
        for bid in self.bids.values_mut() {
            if let Answer::NoRoom(need) | Answer::PricedOut(need) = &mut bid.answer {
                change.rewrite(need);
            }
        }
    }
}
