//! From a tenant's embedding to a poll answer or a ballot (Algorithm 3 and equation 4).

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    auction::{Ask, Market, Shift},
    bidding::{Asks, Embedder, PollAnswer},
    election::{BallotBody, Density, Roll, Vote, euclidean_norm},
    heuristic::{Conditions, Fate, Prices, Room, Scored, Verdict},
    model::{Amounts, Embedding, Footprint, NodeId, Routes, Site, TenantId, Worth, subtract},
    protocol::sitting::{Returns, Sitting, Tally},
};

/// The weight of the Euclidean norm beside the price, so that unpriced demand still ranks.
const TRACE: f64 = 1e-4;

/// The tenant's side of an orchestrator, which outlasts sittings.
#[repr(C)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Voting {
    pub(super) id: TenantId,
    /// The standing seat of a tenant that embeds again.
    pub(super) seat: Option<Box<Embedding>>,
    /// Nodes whose hook has refused it.
    pub(super) barred: Vec<NodeId>,
    pub(super) embedder: Embedder,
    /// Kept for a heuristic that is not built in, until it hears how the turn ended.
    pub(super) lesson: Option<Box<Lesson>>,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Lesson {
    pub(super) prices: Arc<Prices>,
    pub(super) offered: Option<Embedding>,
}

/// The state of a sitting, in either pace.
pub(super) struct SittingView<'a> {
    pub(super) sitting: &'a Sitting,
    pub(super) roll: &'a Roll,
    pub(super) prices: &'a Prices,
    /// The size of a price; zero where there are none.
    pub(super) price_scale: f64,
    /// Logical time.
    pub(super) time: u32,
}

impl Voting {
    pub(super) fn new(id: TenantId, embedder: Embedder) -> Self {
        Self { id, seat: None, barred: Vec::new(), embedder, lesson: None }
    }

    /// Calls on the embedder with `room`, plus the standing seat and less the barred nodes.
    #[inline]
    pub(super) fn ask<T>(
        &mut self,
        (sitting, mut room): (&Sitting, Room<'_>),
        prices: &Prices,
        lost: &[NodeId],
        call: impl FnOnce(&mut Embedder, &Conditions<'_>) -> T,
    ) -> T {
        let current = self.seat.as_deref();
        if let Some(seat) = current {
            let held = Footprint::of_embedding(&self.embedder.catalog, seat).0;
            held.iter().for_each(|(node, held)| room.widen(*node, held));
        }
        self.barred
            .iter()
            .chain(&sitting.vacating)
            .for_each(|&node| room.exceptions.set(node, None));
        // Prices are for newcomers: a tenant that embeds again has been admitted.
        let reserve = Some(&*sitting.prices).filter(|it| !it.is_free() && current.is_none());
        call(
            &mut self.embedder,
            &Conditions {
                room,
                prices,
                lost,
                current,
                reserve,
                is_alone: sitting.roster.len() == 1,
                displaces: false,
            },
        )
    }

    /// Tells the heuristic how its turn ended. `seat` is the one that it won or lost.
    pub(super) fn teach(&mut self, fate: Fate, seat: Option<&Embedding>) {
        let (lesson, catalog) = (self.lesson.take(), &self.embedder.catalog);
        if self.embedder.plan.has_builtin_heuristic() {
            return;
        }
        let embedding = seat.or(lesson.as_ref().and_then(|it| it.offered.as_ref())).cloned();
        let price =
            lesson.zip(embedding.as_ref()).map(|(it, of)| it.prices.of_embedding(catalog, of));
        self.embedder.learn(&Verdict { fate, embedding, price: price.unwrap_or(0.0) });
    }

    /// Adds to `returns` how demand changes, by site and resource, from one answer to the next.
    #[inline]
    pub(super) fn shift_demand(
        &self,
        Tally { market, sitting, .. }: &Tally,
        from: &Asks,
        to: &PollAnswer,
        returns: &mut Returns,
    ) {
        let (shifts, catalog) = (&mut returns.shifts, &*self.embedder.catalog);
        // Each site touched gets one shift for every resource, side by side.
        let (first, width) = (shifts.len(), catalog.width());
        shifts.reserve(2 * width * from.len().max(to.asks.len()));
        for (sign, asks, others) in [(-1, from, &to.asks), (1, &to.asks, from)] {
            for (_, &(site, function)) in
                asks.iter().enumerate().filter(|&(slot, ask)| others.get(slot) != Some(ask))
            {
                let site = site as usize;
                let cell = (site * width) as u32;
                let at = (first..shifts.len())
                    .step_by(width.max(1))
                    .find(|&at| shifts[at].cell == cell)
                    .unwrap_or_else(|| {
                        shifts.extend((cell..).take(width).map(|cell| Shift { cell, share: 0 }));
                        shifts.len() - width
                    });
                let costs = catalog.cost(function).iter().enumerate();
                for (shift, (resource, cost)) in shifts[at..].iter_mut().zip(costs) {
                    let share = market.share(site, resource, &sitting.free.grid);
                    shift.share += sign * (cost.0 as f64 * share * Shift::WHOLE) as i64;
                }
            }
        }
        // The tenant's utility is spread evenly over the sites that it asks for.
        let mut sites = None;
        for at in (first..returns.shifts.len()).step_by(width.max(1)) {
            let shifts = &returns.shifts[at..][..width];
            let site = shifts[0].cell as usize / width;
            let share =
                || shifts.iter().map(|shift| shift.share).sum::<i64>() as f64 / Shift::WHOLE;
            if !market.has_level(site) && share() > 0.0 {
                let is_new = |&at: &usize| to.asks[..at].iter().all(|ask| ask.0 != to.asks[at].0);
                let sites = *sites.get_or_insert_with(|| (0..to.asks.len()).filter(is_new).count());
                returns
                    .file(Ask::new(site, to.score / sites as f64 / share()), |all| &mut all.asks);
            }
        }
    }

    /// The same for the links of its routes.
    pub(super) fn shift_load(
        &self,
        market: &Market,
        from: Option<&Routes>,
        to: &PollAnswer,
        returns: &mut Returns,
    ) {
        let [old, new] = [from, to.routes.as_deref()]
            .map(|it| it.and_then(|it| it.load.as_deref()).unwrap_or(&[]));
        for (sign, loads, others) in [(-1, old, new), (1, new, old)] {
            for &(row, load) in loads.iter().filter(|it| others.binary_search(it).is_err()) {
                let (site, share) = (row.index(), load.0 as f64 * market.shares(row.index())[0]);
                let cell = (site * self.embedder.catalog.width()) as u32;
                let shift = Shift { cell, share: sign * (share * Shift::WHOLE) as i64 };
                if shift.share > 0 && !market.has_level(site) {
                    let worth = to.score / (to.asks.len() + new.len()) as f64;
                    returns.file(Ask::new(site, worth / share), |all| &mut all.asks);
                }
                returns.shifts.extend((shift.share != 0).then_some(shift));
            }
        }
    }

    /// Writes the votes for `choice` into an empty ballot. Equation 4 caps those on the nodes
    /// that `voted_before` picks.
    pub(super) fn fill(
        &mut self,
        ballot: &mut BallotBody,
        choice: &Scored,
        view: &SittingView<'_>,
        voted_before: impl Fn(NodeId) -> bool,
    ) {
        let (demands, priced) = (self.demand(&choice.embedding).0, view.price_scale > 0.0);
        let norm = |(node, demand): &(NodeId, Amounts)| {
            let length = euclidean_norm(demand, view.sitting.free.grid.row(node.index()));
            if priced {
                view.prices.of_demand_at(Site::Node(*node), demand)
                    + TRACE * view.price_scale * length
            } else {
                length
            }
        };
        let norms: SmallVec<[f64; 6]> = demands.iter().map(norm).collect();
        // A link has no value of its own to vote with.
        let weights = if priced || !choice.embedding.load().is_empty() {
            norms.clone()
        } else {
            self.values_by_node(&choice.embedding, &demands)
        };
        let all_weight: f64 = weights.iter().sum();
        for (((node, demand), &norm), weight) in demands.iter().zip(&norms).zip(weights) {
            let utility = choice.score
                * if all_weight > 0.0 { weight / all_weight } else { 1.0 / norms.len() as f64 };
            // Spread by price, a ballot has one density; rounding must not give it several.
            let uncapped = if priced && norm > 0.0 {
                Density::new(choice.score, all_weight)
            } else {
                Density::new(utility, norm)
            };
            let capped = norm > 0.0 && voted_before(*node);
            let density =
                if capped { uncapped.min(view.roll.lowest_winner(*node)) } else { uncapped };
            let worth =
                Worth::new(if density < uncapped { density.to_f64() * norm } else { utility });
            ballot.votes.push(Vote { node: *node, worth, density, uncapped });
            ballot.demands.extend_from_slice(demand);
        }
        ballot.total = Worth::new(choice.score);
        if let Some(lesson) = &mut self.lesson {
            lesson.offered = Some(choice.embedding.clone());
        }
    }

    /// What the embedding needs on each node beyond the standing seat.
    pub(super) fn demand(&self, embedding: &Embedding) -> Footprint {
        let mut demand = Footprint::of_embedding(&self.embedder.catalog, embedding);
        if let Some(seat) = &self.seat {
            let held = Footprint::of_embedding(&self.embedder.catalog, seat);
            for (node, demand) in &mut demand.0 {
                subtract(demand, held.on(*node).unwrap_or(&[]));
            }
        }
        demand
    }

    fn values_by_node(
        &mut self,
        embedding: &Embedding,
        nodes: &[(NodeId, Amounts)],
    ) -> SmallVec<[f64; 6]> {
        let values = self.embedder.values(embedding).unwrap_or_default();
        let on = |node: NodeId| {
            embedding.placements().iter().zip(&values).filter(move |(p, _)| p.node == node)
        };
        nodes.iter().map(|(node, _)| on(*node).map(|(_, value)| value).sum()).collect()
    }
}
