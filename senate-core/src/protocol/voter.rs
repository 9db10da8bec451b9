//! One orchestrator's part in a sitting: polls, ballots and trades (Algorithms 2 and 3).

use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    Counter, Happening, Outbox, Returns, Sitting, Tally, certificate::Endorsement, market::knob,
    returns::Shift, tally::Phase,
};
use crate::{
    election::{Ballot, BallotBody, Density, Roll, Row, Vote, euclidean_norm},
    embed::{Embedder, Outlook, Prices, Room, Scored},
    model::{Amounts, Embedding, Footprint, Grid, NodeId, TenantId, Worth, add, subtract},
    outcome::EventKind,
};

/// After this many losses on a node, a member has no room there. It is what ends every sitting.
const LOSSES_ALLOWED: u8 = 3;
/// The weight of the Euclidean norm beside the price, so that unpriced demand still ranks.
const TRACE: f64 = 1e-4;

/// The tenant's side of an orchestrator, which outlasts sittings.
pub(super) struct Bidder<'a> {
    pub(super) id: TenantId,
    pub(super) embedder: &'a mut Embedder,
    /// The standing seat of a tenant that embeds again.
    pub(super) seat: Option<&'a Embedding>,
    /// Nodes whose hook has refused it.
    pub(super) barred: &'a [NodeId],
}

/// What a binding ballot is cast on.
pub(super) struct Floor<'a> {
    pub(super) sitting: &'a Sitting,
    pub(super) roll: &'a Roll,
    pub(super) prices: &'a Prices,
    /// The size of a price; zero without polls.
    pub(super) price_scale: f64,
    /// Logical time.
    pub(super) time: u32,
}

pub(super) struct Voter {
    pub(super) row: Row,
    /// False for a member that only links others, or has found that nothing fits.
    bids: bool,
    sequence: u32,
    /// Its last poll answer, then the embedding behind its ballot.
    choice: Option<Scored>,
    /// Whether it has cast a ballot that was no withdrawal.
    pub(super) has_bid: bool,
    deferred: bool,
    /// A trade that waits for the tally's answer, with its sequence number.
    offer: Option<Box<(u32, Scored)>>,
    /// Each node it has voted on, with its losses there.
    history: SmallVec<[(NodeId, u8); 6]>,
}

impl Voter {
    pub(super) fn new(row: Row, sitting: &Sitting) -> Self {
        let bids = sitting.bids[row.index()];
        Self {
            row,
            bids,
            sequence: 0,
            choice: None,
            has_bid: false,
            deferred: false,
            offer: None,
            history: SmallVec::new(),
        }
    }

    /// The embedding that a certified roll grants.
    pub(super) fn into_winnings(self) -> Option<Embedding> {
        self.choice.map(|choice| choice.embedding)
    }

    /// Adds this member's answer for a lockstep round to `returns`.
    #[inline]
    pub(super) fn answer(
        &mut self,
        bidder: &mut Bidder<'_>,
        tally: &Tally,
        returns: &mut Returns,
        out: &mut Outbox,
    ) {
        let (sitting, roll, prices) = (&*tally.sitting, &tally.roll, &tally.prices);
        let floor =
            Floor { sitting, roll, prices, price_scale: tally.price_scale(), time: tally.round };
        if tally.wants_ceiling() {
            let outlook = Outlook::new(Room::new(&sitting.capacity, &sitting.open), prices);
            match bidder.embedder.ceiling(&outlook) {
                Some(ceiling) => returns.ceiling += Worth::rounded_up(ceiling),
                None => returns.unproven = true,
            }
        }
        if let Some(offer) = self.offer.take()
            && roll.ballot(self.row).is_some_and(|ballot| ballot.sequence == offer.0)
        {
            out.event(|| self.describe(EventKind::Traded, bidder.id, &floor, &offer.1));
            self.choice = Some(offer.1);
        }
        let ballot = match tally.phase {
            Phase::Poll(poll) => return self.poll(poll, bidder, &floor, returns),
            Phase::Vote(0) => Some(self.vote(bidder, &floor, out)),
            Phase::Vote(_) => (self.choice.is_some() && roll.is_outvoted(self.row))
                .then(|| self.vote(bidder, &floor, out)),
            Phase::Trade(_) => self.trade(bidder, &floor, out),
            Phase::Endorse(roll) => {
                return returns.endorsements.push(Endorsement { by: bidder.id, roll });
            }
            Phase::Certified(_) => None,
        };
        if let Some(ballot) = ballot {
            returns.cast(ballot);
        }
    }

    fn poll(
        &mut self,
        poll: u32,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        returns: &mut Returns,
    ) {
        if !self.bids {
            return;
        }
        let answer = self.embed(bidder, floor, &floor.sitting.capacity, |_| {});
        let catalog = &bidder.embedder.catalog;
        let answer = answer
            .filter(|a| a.score > floor.prices.of_placements(catalog, a.embedding.placements()));
        returns.utility += Worth::new(answer.as_ref().map_or(0.0, |answer| answer.score));
        let _ = poll;
        if answer != self.choice {
            let first = returns.shifts.len();
            for (sign, choice) in [(-1, &self.choice), (1, &answer)] {
                for (node, demand) in
                    choice.iter().flat_map(|choice| bidder.demand(&choice.embedding).0)
                {
                    let capacity = floor.sitting.capacity.row(node.index());
                    for (resource, (demand, capacity)) in demand.iter().zip(capacity).enumerate() {
                        let cell =
                            (node.index() * floor.sitting.capacity.width() + resource) as u32;
                        let share = sign
                            * (demand.0 as f64 / capacity.0.max(1) as f64 * Shift::WHOLE) as i64;
                        match returns.shifts[first..].iter().position(|shift| shift.cell == cell) {
                            Some(at) if returns.shifts[first + at].share == -share => {
                                drop(returns.shifts.swap_remove(first + at))
                            }
                            Some(at) => returns.shifts[first + at].share += share,
                            None if share != 0 => returns.shifts.push(Shift { cell, share }),
                            None => {}
                        }
                    }
                }
            }
            self.choice = answer;
        }
    }

    /// Casts the first ballot, or a new one in place of a ballot that was outvoted.
    pub(super) fn vote(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let revote = self.has_bid;
        if revote {
            self.accept_defeat(bidder.id, floor, out);
        }
        self.choice = self.embed(bidder, floor, &floor.sitting.capacity, |room| {
            for &(node, losses) in &self.history {
                let left = Amounts::from_slice(floor.roll.left_on(node));
                room.exceptions.set(node, (losses < LOSSES_ALLOWED).then_some(left));
            }
        });
        self.sequence += 1;
        let ballot = self.ballot(bidder, floor, self.choice.as_ref());
        for vote in &ballot.votes {
            if self.history.iter().all(|(node, _)| *node != vote.node) {
                self.history.push((vote.node, 0));
            }
        }
        tracing::trace!(tenant = %bidder.embedder.name, sequence = self.sequence, nodes = ballot.votes.len(), "ballot");
        out.count(Counter::Ballots);
        if let Some(choice) = &self.choice {
            self.has_bid = true;
            out.counts.add(Counter::Revotes, revote.into());
            out.event(|| self.describe(EventKind::Voted, bidder.id, floor, choice));
        } else if self.bids {
            out.event(|| {
                let why = bidder
                    .embedder
                    .failure
                    .as_deref()
                    .unwrap_or("it found no embedding in its room");
                Happening::of(bidder.id, EventKind::Withdrew)
                    .sitting(floor.sitting.number)
                    .round(floor.time)
                    .detail(why)
            });
        }
        ballot
    }

    fn accept_defeat(&mut self, id: TenantId, floor: &Floor<'_>, out: &mut Outbox) {
        for lost in floor.roll.lost(self.row) {
            self.history
                .iter_mut()
                .filter(|(node, _)| *node == lost)
                .for_each(|(_, losses)| *losses += 1);
        }
        out.event(|| {
            let how = if floor.roll.is_struck(self.row) {
                "struck in the recount"
            } else {
                "lost every node"
            };
            let event = Happening::of(id, EventKind::Outvoted).sitting(floor.sitting.number);
            event.round(floor.time).nodes(floor.roll.lost(self.row)).detail(how)
        });
    }

    /// Offers a better embedding within its own ballot and what the winners leave.
    fn trade(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        let better = self.embed(bidder, floor, floor.roll.left(), |room| {
            for (vote, demand) in
                floor.roll.ballot(self.row).iter().flat_map(|ballot| ballot.entries())
            {
                let mut own = Amounts::from_slice(demand);
                add(&mut own, floor.roll.left_on(vote.node));
                room.exceptions.set(vote.node, Some(own));
            }
        })?;
        let catalog = &bidder.embedder.catalog;
        let surplus =
            |c: &Scored| c.score - floor.prices.of_placements(catalog, c.embedding.placements());
        if self.choice.as_ref().is_some_and(|choice| {
            if knob(9, 0.0) > 0.0 {
                surplus(&better) <= surplus(choice)
            } else {
                better.score <= choice.score
            }
        }) {
            return None;
        }
        self.sequence += 1;
        self.has_bid = true;
        let ballot = self.ballot(bidder, floor, Some(&better));
        out.count(Counter::Ballots);
        self.offer = Some(Box::new((self.sequence, better)));
        Some(ballot)
    }

    /// Calls the heuristic with `common` as its room, except where `adjust` says otherwise.
    #[inline]
    fn embed(
        &self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        common: &Grid,
        adjust: impl FnOnce(&mut Room<'_>),
    ) -> Option<Scored> {
        if !self.bids {
            return None;
        }
        let mut outlook = Outlook::new(Room::new(common, &floor.sitting.open), floor.prices);
        let room = &mut outlook.room;
        adjust(room);
        if let Some(seat) = bidder.seat {
            for (node, mut held) in Footprint::of(&bidder.embedder.catalog, seat.placements()).0 {
                if let Some(beside) = room.on(node) {
                    add(&mut held, beside);
                    room.exceptions.set(node, Some(held));
                }
            }
        }
        bidder.barred.iter().for_each(|&node| room.exceptions.set(node, None));
        let lost: SmallVec<[NodeId; 8]> =
            self.history.iter().filter(|(_, losses)| *losses > 0).map(|(node, _)| *node).collect();
        (outlook.lost, outlook.current) = (&lost, bidder.seat);
        bidder.embedder.embed(&outlook)
    }

    /// Algorithm 3, with the scoring function of equation 4.
    fn ballot(
        &self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        choice: Option<&Scored>,
    ) -> Ballot {
        let mut ballot = BallotBody::withdrawal(bidder.id, self.row, self.sequence, floor.time);
        let Some(Scored { embedding, score }) = choice else { return Arc::new(ballot) };
        let demands = bidder.demand(embedding).0;
        let priced = floor.price_scale > 0.0;
        let norms: SmallVec<[f64; 6]> = demands
            .iter()
            .map(|(node, demand)| {
                let length = euclidean_norm(demand, floor.sitting.capacity.row(node.index()));
                if priced {
                    floor.prices.of_demand(*node, demand) + TRACE * floor.price_scale * length
                } else {
                    length
                }
            })
            .collect();
        let weights =
            if priced { norms.clone() } else { bidder.values_by_node(embedding, &demands) };
        let all_weight: f64 = weights.iter().sum();
        for (((node, demand), &norm), weight) in demands.iter().zip(&norms).zip(weights) {
            let utility = score
                * if all_weight > 0.0 { weight / all_weight } else { 1.0 / norms.len() as f64 };
            // Spread by price, a ballot has one density; rounding must not give it several.
            let uncapped = if priced && norm > 0.0 {
                Density::new(*score, all_weight)
            } else {
                Density::new(utility, norm)
            };
            let capped = norm > 0.0 && self.history.iter().any(|(voted, _)| voted == node);
            let density =
                if capped { uncapped.min(floor.roll.lowest_winner(*node)) } else { uncapped };
            let worth =
                Worth::new(if density < uncapped { density.to_f64() * norm } else { utility });
            ballot.votes.push(Vote { node: *node, worth, density, uncapped });
            ballot.demands.extend_from_slice(demand);
        }
        ballot.total = Worth::new(*score);
        Arc::new(ballot)
    }

    fn describe(
        &self,
        kind: EventKind,
        id: TenantId,
        floor: &Floor<'_>,
        choice: &Scored,
    ) -> Happening {
        let nodes = choice.embedding.placements().iter().map(|placement| placement.node);
        Happening::of(id, kind)
            .sitting(floor.sitting.number)
            .round(floor.time)
            .nodes(nodes)
            .utility(choice.score)
    }
}

impl Bidder<'_> {
    /// What the embedding needs on each node beyond the standing seat.
    fn demand(&self, embedding: &Embedding) -> Footprint {
        let mut demand = Footprint::of(&self.embedder.catalog, embedding.placements());
        if let Some(seat) = self.seat {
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
