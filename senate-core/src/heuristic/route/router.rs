//! What a link costs a flow.

use crate::{
    heuristic::Problem,
    model::{Amount, LinkEntry, LinkId, Traffic},
};

/// How much the wish to spare links counts beside utility. It only breaks ties.
const THRIFT: f64 = 1e-7;

/// How much more a full link counts than an empty one, so that the last room goes last.
const CROWDING: f64 = 0.3;
/// Room that must be taken from another tenant counts as this many empty links.
pub(super) const DISPLACING: f64 = 30.0;

/// One way of weighing links.
#[derive(Clone, Copy)]
pub(crate) struct Router<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) traffic: &'a Traffic,
    /// What a millisecond weighs beyond its cost; infinite for the quickest paths whatever they cost.
    haste: f64,
    /// The utility of a unit of load on an empty link.
    thrift: f64,
    /// A typical placement's worth, times `THRIFT`.
    pub(super) grain: f64,
}

impl<'a> Router<'a> {
    /// From the cheapest paths to the quickest. Each is for where the one before broke a limit on latency.
    pub(super) fn in_turn(
        problem: Problem<'a>,
        traffic: &'a Traffic,
    ) -> impl Iterator<Item = Self> {
        let (named, pooled) = (problem.list.named(0).first(), problem.list.pooled(0).first());
        let worth = named
            .map(|it| it.value)
            .or(pooled.map(|it| it.value))
            .filter(|&it| it > 0.0)
            .unwrap_or(1.0);
        let most = traffic.flows.iter().map(|flow| flow.bandwidth.0).max().unwrap_or(0).max(1);
        let limit = traffic
            .flows
            .iter()
            .fold(traffic.max_latency, |least, flow| flow.max_latency.min(least));
        // With no prices there is nothing to trade against latency but thrift.
        let middling = (!problem.conditions.prices.is_free()).then_some(worth / limit);
        let hastes = middling.into_iter().chain([f64::INFINITY]).filter(|_| traffic.has_limits());
        let grain = THRIFT * worth;
        [0.0].into_iter().chain(hastes).map(move |haste| Self {
            problem,
            traffic,
            haste,
            thrift: grain / most as f64,
            grain,
        })
    }

    /// The one that misses no path.
    pub(crate) fn surest(problem: Problem<'a>, traffic: &'a Traffic) -> Self {
        Self::in_turn(problem, traffic).last().expect("there is always the cheapest")
    }

    pub(super) fn is_quickest(&self) -> bool {
        self.haste.is_infinite()
    }

    #[inline]
    pub(super) fn offer(&self, link: LinkId) -> LinkOffer {
        let Problem { catalog, conditions, .. } = self.problem;
        let &LinkEntry { row, latency, .. } = catalog.link(link);
        let room = conditions.room.on(row).map(|room| room[0]);
        LinkOffer {
            room,
            vacant: if conditions.displaces {
                conditions.room.common_on(row)[0]
            } else {
                Amount::UNLIMITED
            },
            share: 1.0 / catalog.capacities.row(row.index())[0].0.max(1) as f64,
            price: conditions.prices.of_link(catalog, row),
            toll: latency
                * if self.is_quickest() {
                    self.grain
                } else {
                    self.traffic.latency_cost + self.haste + 1e-3 * self.grain
                },
        }
    }

    /// `None` if the link has no room for the bandwidth beside what the tenant has `taken` of it.
    #[inline]
    pub(super) fn weigh(&self, link: &LinkOffer, bandwidth: Amount, taken: Amount) -> Option<f64> {
        let needed = Amount(taken.0.checked_add(bandwidth.0)?);
        let left = link.room?.0.checked_sub(needed.0)?;
        if self.is_quickest() {
            return Some(link.toll);
        }
        let crowding = 1.0 + CROWDING * (1.0 - left as f64 * link.share);
        let displacing = if needed > link.vacant { DISPLACING * self.grain } else { 0.0 };
        Some((link.price + self.thrift * crowding) * bandwidth.0 as f64 + link.toll + displacing)
    }
}

/// A link, as one search sees it.
#[derive(Clone, Copy)]
pub(super) struct LinkOffer {
    room: Option<Amount>,
    /// The part of that which displaces nobody.
    vacant: Amount,
    /// What a thousandth is of its bandwidth.
    share: f64,
    price: f64,
    /// What its latency weighs.
    toll: f64,
}
