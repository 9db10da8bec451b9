//! From a tenant's embedding to a poll answer or a ballot (Algorithm 3 and equation 4).

use smallvec::SmallVec;

use crate::{
    election::{BallotBody, Density, Roll, Vote, euclidean_norm},
    embed::{Asks, Conditions, Embedder, PollAnswer, Prices, Room, Scored},
    model::{Amounts, Embedding, Footprint, NodeId, TenantId, Worth, add, subtract},
    sitting::{Ask, Market, Returns, Shift, Sitting},
};

/// The weight of the Euclidean norm beside the price, so that unpriced demand still ranks.
const TRACE: f64 = 1e-4;

/// The tenant's side of an orchestrator, which outlasts sittings.
#[repr(C)]
pub(super) struct Voting {
    pub(super) id: TenantId,
    /// The standing seat of a tenant that embeds again.
    pub(super) seat: Option<Box<Embedding>>,
    /// Nodes whose hook has refused it.
    pub(super) barred: Vec<NodeId>,
    pub(super) embedder: Embedder,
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
    /// Calls on the embedder with `room`, plus the standing seat and less the barred nodes.
    #[inline]
    pub(super) fn ask<T>(
        &mut self,
        mut room: Room<'_>,
        prices: &Prices,
        lost: &[NodeId],
        call: impl FnOnce(&mut Embedder, &Conditions<'_>) -> T,
    ) -> T {
        if let Some(seat) = &self.seat {
            for (node, mut held) in Footprint::of(&self.embedder.catalog, seat.placements()).0 {
                if let Some(beside) = room.on(node) {
                    add(&mut held, beside);
                    room.exceptions.set(node, Some(held));
                }
            }
        }
        self.barred.iter().for_each(|&node| room.exceptions.set(node, None));
        call(&mut self.embedder, &Conditions { room, prices, lost, current: self.seat.as_deref() })
    }

    /// Adds to `returns` how demand changes, by site and resource, from one answer to the next.
    #[inline]
    pub(super) fn shift_demand(
        &self,
        market: &Market,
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
                let amounts = catalog.cost(function).iter().zip(market.shares(site));
                for (shift, (cost, share)) in shifts[at..].iter_mut().zip(amounts) {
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
            let length = euclidean_norm(demand, view.sitting.capacity.row(node.index()));
            if priced {
                view.prices.of_demand(*node, demand) + TRACE * view.price_scale * length
            } else {
                length
            }
        };
        let norms: SmallVec<[f64; 6]> = demands.iter().map(norm).collect();
        let weights =
            if priced { norms.clone() } else { self.values_by_node(&choice.embedding, &demands) };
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
    }

    /// What the embedding needs on each node beyond the standing seat.
    pub(super) fn demand(&self, embedding: &Embedding) -> Footprint {
        let mut demand = Footprint::of(&self.embedder.catalog, embedding.placements());
        if let Some(seat) = &self.seat {
            let held = Footprint::of(&self.embedder.catalog, seat.placements());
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
