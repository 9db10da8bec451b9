//! One orchestrator's part in a sitting: when it polls, votes and trades, and with what room
//! (Algorithm 2).

use std::sync::Arc;

use super::{
    Counter, Happening, Outbox, Phase, Returns, Sitting, Tally,
    alternatives::Alternatives,
    bidder::{Bidder, Floor},
    certificate::Endorsement,
};
use crate::{
    election::{Ballot, BallotBody, Row},
    embed::{Asks, Embedder, Room, Scored},
    model::{Amounts, Embedding, NodeId, TenantId, Worth, add},
    outcome::EventKind,
    repack::{Improvement, Spot},
};

/// After this many losses on a node, a member has no room there. It is what ends every sitting.
const LOSSES_ALLOWED: u8 = 3;

/// A ballot's sequence number, and the embedding behind it.
type Bid = (u32, Option<Scored>);

pub(super) struct Voter {
    /// Its last poll answer.
    asks: Asks,
    pub(super) row: Row,
    /// False for a member that only links others.
    bids: bool,
    /// False also once a built-in search has failed in all of the sitting's room. No price would
    /// change that, and such a search can be long.
    searches: bool,
    /// Whether it has found any embedding to bid for.
    pub(super) has_bid: bool,
    sequence: u32,
    /// A trade that waits for the tally's answer.
    offer: Option<Box<Bid>>,
    /// Its ballot on the roll.
    bid: Bid,
    /// Until the repacking is over.
    alternatives: Option<Box<Alternatives>>,
    /// Each node it has voted on, in order, with the losses it may still take there.
    history: smallvec::SmallVec<[(NodeId, u8); 4]>,
    lost: Vec<NodeId>,
}

impl Voter {
    pub(super) fn new(row: Row, sitting: &Sitting) -> Self {
        let bids = sitting.bids[row.index()];
        Self {
            bid: (0, None),
            row,
            bids,
            searches: bids,
            has_bid: false,
            sequence: 0,
            offer: None,
            asks: Asks::new(),
            alternatives: None,
            history: Default::default(),
            lost: Vec::new(),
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
        let (sitting, roll, prices) = (&*tally.sitting, &tally.roll, &*tally.prices);
        let floor =
            Floor { sitting, roll, prices, price_scale: tally.market.scale, time: tally.round };
        if tally.wants_ceiling() {
            match bidder.embedder.ceiling(sitting.room(), &tally.prices) {
                Some(ceiling) => returns.ceiling += Worth::rounded_up(ceiling),
                None => returns.unproven = true,
            }
        }
        if let Some(offer) = self.offer.take()
            && roll.ballot(self.row).is_some_and(|ballot| ballot.sequence == offer.0)
        {
            self.bid = *offer;
            out.event(|| self.describe(EventKind::Traded, bidder.id, &floor));
        }
        let ballot = match tally.phase {
            Phase::Poll(_) => return self.poll(bidder, tally, returns),
            Phase::Vote if sitting.procedure.polls > 0 => {
                Some(self.vote_openly(bidder, &floor, returns, out))
            }
            Phase::Vote => Some(self.vote(bidder, &floor, out)),
            // An open ballot already shows where else it would go.
            Phase::Revote(_) | Phase::Concede
                if self.bid.1.is_none()
                    || !roll.is_outvoted(self.row)
                    || self.alternatives.as_ref().is_some_and(|shown| shown.is_open()) =>
            {
                None
            }
            Phase::Revote(_) => Some(self.revote(bidder, &floor, out)),
            Phase::Repack => {
                for Improvement { amendments, gain } in tally.search_for(self.row) {
                    returns.utility += gain;
                    amendments
                        .into_iter()
                        .for_each(|each| returns.file(each, |all| &mut all.amendments));
                }
                None
            }
            Phase::Confirm => {
                let award = tally.repacking.as_ref().and_then(|it| it.award(self.row));
                self.confirm(bidder, award, &floor, out)
            }
            Phase::Concede => {
                self.accept_defeat(bidder.id, &floor, out);
                Some(self.withdraw(bidder, &floor, "the voting is over", out))
            }
            Phase::Trade(_) => self.trade(bidder, tally.room_left(), &floor, out),
            Phase::Endorse(roll) => {
                return returns
                    .file(Endorsement { by: bidder.id, roll }, |all| &mut all.endorsements);
            }
            Phase::Certified(_) => None,
        };
        if let Some(ballot) = ballot {
            returns.file(ballot, |all| &mut all.ballots);
        }
    }

    #[inline]
    fn poll(&mut self, bidder: &mut Bidder<'_>, tally: &Tally, returns: &mut Returns) {
        // Prices are for newcomers: a tenant that embeds again asks only for an increase.
        if !self.searches || bidder.seat.is_some() {
            return;
        }
        let wish = bidder.ask(tally.sitting.room(), &tally.prices, &[], Embedder::wish);
        self.searches =
            wish.is_some() || tally.round > 0 || !bidder.embedder.plan.has_builtin_heuristic();
        let wish = wish.unwrap_or_default();
        returns.utility += Worth::new(wish.score);
        if wish.asks != self.asks {
            bidder.shift_demand(&tally.market, &self.asks, &wish, returns);
            self.asks = wish.asks;
            if let Some(choice) = wish.firm {
                self.alternatives.get_or_insert_default().keep_poll_answer(tally.round, *choice);
            }
        }
    }

    /// Votes, and shows what else would do.
    fn vote_openly(
        &mut self,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        returns: &mut Returns,
        out: &mut Outbox,
    ) -> Ballot {
        // An open ballot can show neither a seat that is held nor a node that is barred.
        if !self.searches || bidder.seat.is_some() || !bidder.barred.is_empty() {
            self.alternatives = None;
            return self.vote(bidder, floor, out);
        }
        let found = bidder.ask(floor.sitting.room(), floor.prices, &[], Embedder::embed_openly);
        let (choice, leeway) = found.unzip();
        let ballot = self.vote_for(choice, bidder, floor, out);
        if let Some(choice) = &self.bid.1 {
            let shown = self.alternatives.get_or_insert_default();
            shown.show(bidder, (&ballot, choice), leeway.flatten(), returns);
        }
        ballot
    }

    /// Casts what the repacking gave it, if that is news. Should its own rules forbid that, its
    /// ballot on the roll stands, and wins or loses the election like any other.
    fn confirm(
        &mut self,
        bidder: &mut Bidder<'_>,
        award: Option<(u32, &[Spot])>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        let shown = self.alternatives.take();
        let Some(award) = award else {
            self.bid.1.as_ref()?;
            if floor.roll.is_outvoted(self.row) {
                self.accept_defeat(bidder.id, floor, out);
            }
            return Some(self.withdraw(bidder, floor, "the repacking left it out", out));
        };
        let (kind, choice) = shown?.redeem(award, self.bid.1.as_ref(), bidder.embedder)?;
        self.history.clear();
        let ballot = self.cast(bidder, floor, Some(&choice), out);
        self.bid = (self.sequence, Some(choice));
        out.event(|| self.describe(kind, bidder.id, floor));
        Some(ballot)
    }

    fn accept_defeat(&mut self, id: TenantId, floor: &Floor<'_>, out: &mut Outbox) {
        for node in floor.roll.lost(self.row) {
            if let Ok(at) = self.find_vote(node) {
                self.lost.extend((self.history[at].1 == LOSSES_ALLOWED).then_some(node));
                self.history[at].1 = self.history[at].1.saturating_sub(1);
            }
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
        if let Some(outvoted) = self.bid.1.take().filter(|_| floor.sitting.procedure.polls > 0) {
            self.alternatives.get_or_insert_default().keep_outvoted(self.bid.0, outvoted);
        }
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
        let room = floor.sitting.room().after_votes(&self.history, floor.roll.left());
        let choice = self.embed(bidder, room, floor);
        self.vote_for(choice, bidder, floor, out)
    }

    fn embed(&self, bidder: &mut Bidder<'_>, room: Room<'_>, floor: &Floor<'_>) -> Option<Scored> {
        self.searches.then(|| bidder.ask(room, floor.prices, &self.lost, Embedder::embed))?
    }

    fn vote_for(
        &mut self,
        choice: Option<Scored>,
        bidder: &mut Bidder<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let Some(choice) = choice else {
            return self.withdraw(bidder, floor, "it found no embedding in its room", out);
        };
        let ballot = self.cast(bidder, floor, Some(&choice), out);
        self.bid = (self.sequence, Some(choice));
        for vote in &ballot.votes {
            if let Err(at) = self.find_vote(vote.node) {
                self.history.insert(at, (vote.node, LOSSES_ALLOWED));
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
        mut room: Room<'_>,
        floor: &Floor<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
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

    fn find_vote(&self, node: NodeId) -> Result<usize, usize> {
        self.history.binary_search_by_key(&node, |(voted, _)| *voted)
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
            self.has_bid = true;
            bidder.fill(&mut ballot, choice, floor, |node| self.find_vote(node).is_ok());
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
