//! One orchestrator's part in a sitting: when it polls, votes and trades, and with what room
//! (Algorithm 2).

use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    Counter, Happening, Outbox, Phase, Returns, Sitting, Tally,
    bidder::{Bidder, Floor},
    certificate::Endorsement,
};
use crate::{
    election::{Ballot, BallotBody, Row},
    embed::{Outlook, Room, Scored},
    model::{Amounts, Embedding, NodeId, TenantId, Worth, add},
    outcome::EventKind,
};

/// After this many losses on a node, a member has no room there. It is what ends every sitting.
const LOSSES_ALLOWED: u8 = 3;
/// A tenant whose utility is under this share of the price stays out until the trading, rather
/// than take room that the outvoted could use better.
const BID_THRESHOLD: f64 = 0.9;

/// A ballot's sequence number, and the embedding behind it.
type Bid = (u32, Option<Scored>);

pub(super) struct Voter {
    /// Its last poll answer, then its ballot on the roll.
    bid: Bid,
    pub(super) row: Row,
    /// False for a member that only links others.
    bids: bool,
    /// Whether it has found any embedding to bid for.
    pub(super) has_bid: bool,
    sequence: u32,
    /// A trade that waits for the tally's answer.
    offer: Option<Box<Bid>>,
    /// Its ballot on the best roll of the attempts so far.
    kept: Option<Box<Bid>>,
    /// Each node it has voted on in this attempt, with its losses there.
    history: SmallVec<[(NodeId, u8); 6]>,
}

impl Voter {
    pub(super) fn new(row: Row, sitting: &Sitting) -> Self {
        let bids = sitting.bids[row.index()];
        Self {
            bid: (0, None),
            row,
            bids,
            has_bid: false,
            sequence: 0,
            offer: None,
            kept: None,
            history: SmallVec::new(),
        }
    }

    /// The embedding that a certified roll grants.
    pub(super) fn into_winnings(self) -> Option<Embedding> {
        self.bid.1.map(|choice| choice.embedding)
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
            match bidder.embedder.ceiling(&Outlook::new(sitting.room(), prices)) {
                Some(ceiling) => returns.ceiling += Worth::rounded_up(ceiling),
                None => returns.unproven = true,
            }
        }
        if self.offer.is_some() || self.kept.is_some() {
            self.follow_roll(bidder.id, &floor, out);
        }
        let ballot = match tally.phase {
            Phase::Poll(_) => return self.poll(bidder, &floor, returns),
            Phase::Vote => {
                self.kept = (self.sequence > 0).then(|| Box::new(self.bid.clone()));
                self.history.clear();
                Some(self.vote(bidder, &floor, out))
            }
            Phase::Revote(_) | Phase::Concede
                if self.bid.1.is_none() || !roll.is_outvoted(self.row) =>
            {
                None
            }
            Phase::Revote(_) => Some(self.revote(bidder, &floor, out)),
            Phase::Concede => {
                self.accept_defeat(bidder.id, &floor, out);
                Some(self.withdraw(bidder, &floor, "the re-voting is over", out))
            }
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

    /// Learns whether the tally took its offer, or went back to an earlier attempt.
    fn follow_roll(&mut self, id: TenantId, floor: &Floor<'_>, out: &mut Outbox) {
        let on_roll = floor.roll.ballot(self.row).map_or(0, |ballot| ballot.sequence);
        let taken = self
            .offer
            .take()
            .filter(|offer| offer.0 == on_roll)
            .map(|offer| (EventKind::Traded, offer));
        let restored =
            || self.kept.take_if(|kept| kept.0 == on_roll).map(|kept| (EventKind::Reverted, kept));
        if let Some((kind, bid)) = taken.or_else(restored) {
            self.bid = *bid;
            out.event(|| self.describe(kind, id, floor));
        }
    }

    #[inline]
    fn poll(&mut self, bidder: &mut Bidder<'_>, floor: &Floor<'_>, returns: &mut Returns) {
        // Prices are for newcomers: a tenant that embeds again asks only for an increase.
        if !self.bids || bidder.seat.is_some() {
            return;
        }
        let mut answer = bidder.embed(floor.sitting.room(), floor.prices, &[]);
        answer.take_if(|answer| answer.score <= bidder.price(floor.prices, answer));
        returns.utility += Worth::new(answer.as_ref().map_or(0.0, |answer| answer.score));
        let [from, to] = [&self.bid.1, &answer]
            .map(|each| each.as_ref().map_or(&[][..], |c| c.embedding.placements()));
        if from != to {
            bidder.shift_demand(floor.sitting, from, to, returns);
            self.bid.1 = answer;
        }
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

    /// Drops a ballot that was outvoted, and casts another.
    pub(super) fn revote(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        self.accept_defeat(bidder.id, floor, out);
        let ballot = self.vote(bidder, floor, out);
        out.counts.add(Counter::Revotes, self.bid.1.is_some().into());
        ballot
    }

    /// Embeds in the room that its history leaves it, and votes or withdraws.
    pub(super) fn vote(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let mut room = floor.sitting.room();
        for &(node, losses) in &self.history {
            let left = || Amounts::from_slice(floor.roll.left_on(node));
            room.exceptions.set(node, (losses < LOSSES_ALLOWED).then(left));
        }
        let Some(choice) = self.embed(bidder, room, floor) else {
            return self.withdraw(bidder, floor, "it found no embedding in its room", out);
        };
        if choice.score < BID_THRESHOLD * bidder.price(floor.prices, &choice) {
            return self.withdraw(
                bidder,
                floor,
                "its best embedding is worth less than its price",
                out,
            );
        }
        let ballot = self.cast(bidder, floor, Some(&choice), out);
        self.bid = (self.sequence, Some(choice));
        for vote in &ballot.votes {
            if !self.voted_on(vote.node) {
                self.history.push((vote.node, 0));
            }
        }
        out.event(|| self.describe(EventKind::Voted, bidder.id, floor));
        ballot
    }

    fn withdraw(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        why: &str,
        out: &mut Outbox,
    ) -> Ballot {
        let ballot = self.cast(bidder, floor, None, out);
        self.bid = (self.sequence, None);
        if self.bids {
            let why = bidder.embedder.failure.as_deref().unwrap_or(why);
            out.event(|| self.describe(EventKind::Withdrew, bidder.id, floor).detail(why));
        }
        ballot
    }

    /// Offers a better embedding within its own ballot and what the winners leave.
    fn trade(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        let mut room = Room::new(floor.roll.left(), &floor.sitting.open);
        for (vote, demand) in floor
            .roll
            .ballot(self.row)
            .filter(|_| self.bid.1.is_some())
            .iter()
            .flat_map(|b| b.entries())
        {
            let mut own = Amounts::from_slice(demand);
            add(&mut own, floor.roll.left_on(vote.node));
            room.exceptions.set(vote.node, Some(own));
        }
        let better = self.embed(bidder, room, floor)?;
        if self.bid.1.as_ref().is_some_and(|held| better.score <= held.score) {
            return None;
        }
        let ballot = self.cast(bidder, floor, Some(&better), out);
        self.offer = Some(Box::new((self.sequence, Some(better))));
        Some(ballot)
    }

    fn embed(
        &mut self,
        bidder: &mut Bidder<'_>,
        room: Room<'_>,
        floor: &Floor<'_>,
    ) -> Option<Scored> {
        let lost: SmallVec<[NodeId; 8]> =
            self.history.iter().filter(|(_, losses)| *losses > 0).map(|(node, _)| *node).collect();
        let choice = self.bids.then(|| bidder.embed(room, floor.prices, &lost)).flatten();
        self.has_bid |= choice.is_some();
        choice
    }

    fn voted_on(&self, node: NodeId) -> bool {
        self.history.iter().any(|(voted, _)| *voted == node)
    }

    fn cast(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        choice: Option<&Scored>,
        out: &mut Outbox,
    ) -> Ballot {
        self.sequence += 1;
        let mut ballot = BallotBody::withdrawal(bidder.id, self.row, self.sequence, floor.time);
        if let Some(choice) = choice {
            bidder.fill(&mut ballot, choice, floor, |node| self.voted_on(node));
        }
        tracing::trace!(tenant = ?bidder.embedder.name, sequence = self.sequence, nodes = ballot.votes.len(), "ballot");
        out.counts.add(Counter::Ballots, self.bids.into());
        Arc::new(ballot)
    }

    fn describe(&self, kind: EventKind, id: TenantId, floor: &Floor<'_>) -> Happening {
        let event = Happening::of(id, kind).sitting(floor.sitting.number).round(floor.time);
        let Some(choice) = &self.bid.1 else { return event };
        event
            .nodes(choice.embedding.placements().iter().map(|placement| placement.node))
            .utility(choice.score)
    }
}
