//! An orchestrator's own part in a sitting: when it polls, votes and trades, and with what room
//! (Algorithm 2).

use std::sync::Arc;

use super::{
    alternatives::Alternatives,
    voting::{Lesson, SittingView, Voting},
};
use crate::{
    election::{Ballot, BallotBody, Row},
    embed::{Asks, Challenge, Embedder, Room, Scored, is_less},
    message::{Counter, EventKind, Outbox, RawEvent},
    model::{Amounts, Embedding, NodeId, Routes, add},
    repack::{Improvement, Spot},
    sitting::{Endorsement, Phase, Returns, Sitting, Tally},
};

/// After this many losses on a node, a member has no room there. It is what ends every sitting.
const LOSSES_ALLOWED: u8 = 3;

/// A ballot's sequence number, and the embedding behind it.
type Bid = (u32, Option<Scored>);

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Orchestration {
    /// Its last poll answer.
    asks: Asks,
    asked_routes: Option<Arc<Routes>>,
    pub(super) row: Row,
    /// False once a built-in search has failed in all of the sitting's room. No price would change
    /// that, and such a search can be long.
    searches: bool,
    /// Whether it has found any embedding to bid for.
    pub(super) has_bid: bool,
    /// Whether it has cast an open ballot, and so will hardly search again in this sitting.
    is_flexible: bool,
    sequence: u32,
    /// A trade that waits for the tally's answer.
    offer: Option<Box<Bid>>,
    /// Its ballot on the roll.
    bid: Bid,
    /// Those two as it cast them, since it endorses no roll that has another in its name.
    cast: Option<Ballot>,
    offered: Option<Ballot>,
    /// Until the repacking is over.
    alternatives: Option<Box<Alternatives>>,
    /// Each node it has voted on, in order, with the losses it may still take there.
    history: smallvec::SmallVec<[(NodeId, u8); 4]>,
    lost: Vec<NodeId>,
    pub(super) voting: Voting,
}

impl Orchestration {
    pub(super) fn new(voting: Voting) -> Self {
        Self {
            voting,
            bid: (0, None),
            row: Row(0),
            searches: false,
            has_bid: false,
            is_flexible: false,
            sequence: 0,
            offer: None,
            cast: None,
            offered: None,
            asks: Asks::new(),
            asked_routes: None,
            alternatives: None,
            history: Default::default(),
            lost: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, row: Row, sitting: &Sitting, seat: Option<&Embedding>) {
        self.end();
        (self.row, self.searches, self.voting.seat) = (row, true, seat.cloned().map(Box::new));
        self.voting.embedder.priced_out = None;
        self.voting.lesson = (!self.voting.embedder.plan.has_builtin_heuristic())
            .then(|| Box::new(Lesson { prices: sitting.prices.clone(), offered: None }));
    }

    pub(super) fn voted_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.history.iter().map(|(node, _)| *node)
    }

    pub(super) fn is_losing(&self) -> bool {
        self.bid.1.is_none()
    }

    /// Forgets the sitting, and gives the embedding behind its last ballot.
    pub(super) fn end(&mut self) -> Option<Scored> {
        (self.has_bid, self.sequence, self.offer, self.alternatives) = (false, 0, None, None);
        (self.asks, self.asked_routes, self.history, self.lost, self.voting.seat) =
            Default::default();
        (self.cast, self.offered, self.is_flexible) = (None, None, false);
        std::mem::take(&mut self.bid).1
    }

    /// Adds this member's answer for a lockstep round to `returns`.
    #[inline]
    pub(super) fn answer(&mut self, tally: &Tally, returns: &mut Returns, out: &mut Outbox) {
        let (sitting, roll, prices) = (&*tally.sitting, &tally.roll, &*tally.prices);
        let view = SittingView {
            sitting,
            roll,
            prices,
            price_scale: tally.market.scale,
            time: tally.round,
        };
        if tally.wants_ceiling() {
            match self.voting.embedder.ceiling(sitting.room(), &tally.prices) {
                Some(ceiling) => returns.ceiling.add(ceiling),
                None => returns.unproven = true,
            }
        }
        if let Some(offer) = self.offer.take()
            && roll.ballot(self.row).is_some_and(|ballot| ballot.sequence == offer.0)
        {
            (self.bid, self.cast) = (*offer, self.offered.take());
            out.event(|| self.describe(EventKind::Traded, &view));
        }
        let ballot = match tally.phase {
            Phase::Poll(_) => return self.poll(tally, returns),
            Phase::Vote if sitting.procedure.polls > 0 => {
                if let Some(lesson) = &mut self.voting.lesson {
                    lesson.prices = tally.prices.clone();
                }
                Some(self.vote_openly(&view, returns, out))
            }
            Phase::Vote => Some(self.vote(&view, out)),
            // An open ballot already shows where else it would go.
            Phase::Revote(_) | Phase::Concede
                if self.bid.1.is_none()
                    || !roll.is_outvoted(self.row)
                    || self.alternatives.as_ref().is_some_and(|shown| shown.is_open()) =>
            {
                None
            }
            Phase::Revote(_) => Some(self.revote(&view, out)),
            Phase::Repack => {
                for Improvement { amendments, gain } in tally.search_for(self.row) {
                    returns.utility.add(gain.to_f64());
                    amendments
                        .into_iter()
                        .for_each(|each| returns.file(each, |all| &mut all.amendments));
                }
                None
            }
            Phase::Confirm => {
                let award = tally.repacking.as_ref().and_then(|it| it.award(self.row));
                self.confirm(award, &view, out)
            }
            Phase::Concede => {
                self.accept_defeat(&view, out);
                Some(self.withdraw(&view, "the voting is over", out))
            }
            Phase::Trade(_) => self.trade(tally.room_left(), &view, out),
            Phase::Endorse(_) if roll.ballot(self.row) != self.cast.as_ref() => None,
            Phase::Endorse(roll) => {
                return returns
                    .file(Endorsement { by: self.voting.id, roll }, |all| &mut all.endorsements);
            }
            Phase::Certified(_) => None,
        };
        if self.is_flexible {
            self.voting.embedder.shed_list(sitting.roster.len());
        }
        if let Some(ballot) = ballot {
            let kept = if self.offer.is_some() { &mut self.offered } else { &mut self.cast };
            *kept = Some(ballot.clone());
            returns.file(ballot, |all| &mut all.ballots);
        }
    }

    #[inline]
    fn poll(&mut self, tally: &Tally, returns: &mut Returns) {
        // Prices are for newcomers: a tenant that embeds again asks only for an increase.
        if !self.searches || self.voting.seat.is_some() {
            return;
        }
        let poll_answer = self.voting.ask(
            (&tally.sitting, tally.sitting.room()),
            &tally.prices,
            &[],
            Embedder::poll_answer,
        );
        self.searches = poll_answer.is_some()
            || tally.round > 0
            || !self.voting.embedder.plan.has_builtin_heuristic();
        let poll_answer = poll_answer.unwrap_or_default();
        returns.utility.add(poll_answer.score);
        let rerouted = poll_answer.routes != self.asked_routes;
        if rerouted {
            self.voting.shift_load(
                &tally.market,
                self.asked_routes.as_deref(),
                &poll_answer,
                returns,
            );
            self.asked_routes = poll_answer.routes.clone();
        }
        if rerouted || poll_answer.asks != self.asks {
            self.voting.shift_demand(tally, &self.asks, &poll_answer, returns);
            self.asks = poll_answer.asks;
            if let Some(choice) = poll_answer.firm {
                self.alternatives.get_or_insert_default().keep_poll_answer(tally.round, *choice);
            }
        }
    }

    /// Votes, and shows what else would do.
    fn vote_openly(
        &mut self,
        view: &SittingView<'_>,
        returns: &mut Returns,
        out: &mut Outbox,
    ) -> Ballot {
        // An open ballot can show neither a seat that is held nor a node that is barred.
        if !self.searches || self.voting.seat.is_some() || !self.voting.barred.is_empty() {
            self.alternatives = None;
            return self.vote(view, out);
        }
        let found = self.voting.ask(
            (view.sitting, view.sitting.room()),
            view.prices,
            &[],
            Embedder::embed_openly,
        );
        let (choice, leeway) = found.unzip();
        let ballot = self.vote_for(choice, view, out);
        if let Some(choice) = &self.bid.1 {
            let shown = self.alternatives.get_or_insert_default();
            shown.show(&self.voting, (&ballot, choice), leeway.flatten(), returns);
            self.is_flexible = shown.is_open();
        }
        ballot
    }

    /// Casts what the repacking gave it, if that is news. Should its own rules forbid that, its
    /// ballot on the roll stands, and wins or loses the election like any other.
    fn confirm(
        &mut self,
        award: Option<(u32, &[Spot])>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        let shown = self.alternatives.take();
        let Some(award) = award else {
            self.bid.1.as_ref()?;
            if view.roll.is_outvoted(self.row) {
                self.accept_defeat(view, out);
            }
            return Some(self.withdraw(view, "the repacking left it out", out));
        };
        let (kind, choice) =
            shown?.redeem(award, self.bid.1.as_ref(), &mut self.voting.embedder)?;
        self.history.clear();
        let ballot = self.cast(view, Some(&choice), out);
        self.bid = (self.sequence, Some(choice));
        out.event(|| self.describe(kind, view));
        Some(ballot)
    }

    fn accept_defeat(&mut self, view: &SittingView<'_>, out: &mut Outbox) {
        for node in view.roll.lost(self.row) {
            if let Ok(at) = find_vote(&self.history, node) {
                self.lost.extend(
                    (self.history[at].1 == LOSSES_ALLOWED
                        && !self.voting.embedder.catalog.is_link(node))
                    .then_some(node),
                );
                self.history[at].1 = self.history[at].1.saturating_sub(1);
            }
        }
        out.event(|| {
            let how = if view.roll.is_struck(self.row) {
                "struck in the recount"
            } else {
                "lost every node"
            };
            let event =
                RawEvent::of(self.voting.id, EventKind::Outvoted).sitting(view.sitting.number);
            event.round(view.time).nodes(view.roll.lost(self.row)).detail(how)
        });
    }

    /// Drops a ballot that was outvoted, and casts another.
    pub(super) fn revote(&mut self, view: &SittingView<'_>, out: &mut Outbox) -> Ballot {
        self.accept_defeat(view, out);
        if let Some(outvoted) = self.bid.1.take().filter(|_| view.sitting.procedure.polls > 0) {
            self.alternatives.get_or_insert_default().keep_outvoted(self.bid.0, outvoted);
        }
        let ballot = self.vote(view, out);
        out.counts.add(Counter::Revotes, self.bid.1.is_some().into());
        ballot
    }

    /// Embeds in the room that its history leaves it, and votes or withdraws.
    pub(super) fn vote(&mut self, view: &SittingView<'_>, out: &mut Outbox) -> Ballot {
        let mut choice = self.embed(view.sitting.room(), true, view);
        if let Some(seat) = self.voting.seat.as_ref().filter(|_| !view.sitting.vacating.is_empty())
        {
            let least = self.voting.embedder.score(seat).unwrap_or(f64::INFINITY);
            choice.take_if(|new| {
                is_less(new.score, least) || is_less(new.embedding.utility(), seat.utility())
            });
        }
        match &view.sitting.challenge {
            Some(challenge) if choice.is_none() && self.voting.embedder.priced_out.is_none() => {
                self.challenge(challenge, view, out)
            }
            _ => self.vote_for(choice, view, out),
        }
    }

    /// Votes for room that others hold, if it may displace them.
    fn challenge(
        &mut self,
        challenge: &Challenge,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let (id, room) = (self.voting.id, (view.sitting, view.sitting.room()));
        let found = self.voting.ask(room, view.prices, &[], |embedder, conditions| {
            embedder.challenge(conditions, challenge, id)
        });
        let (choice, victims) = found.unzip();
        let mut ballot = self.vote_for(choice, view, out);
        Arc::make_mut(&mut ballot).displaces = victims.unwrap_or_default();
        ballot
    }

    /// With `after_votes`, it has only what the winners leave on the nodes it has voted on.
    fn embed(
        &mut self,
        room: Room<'_>,
        after_votes: bool,
        view: &SittingView<'_>,
    ) -> Option<Scored> {
        let room =
            if after_votes { room.after_votes(&self.history, view.roll.left()) } else { room };
        self.searches.then(|| {
            self.voting.ask((view.sitting, room), view.prices, &self.lost, Embedder::embed)
        })?
    }

    fn vote_for(
        &mut self,
        choice: Option<Scored>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let Some(choice) = choice else {
            return self.withdraw(view, "it found no embedding in its room", out);
        };
        let ballot = self.cast(view, Some(&choice), out);
        self.bid = (self.sequence, Some(choice));
        for vote in &ballot.votes {
            if let Err(at) = find_vote(&self.history, vote.node) {
                self.history.insert(at, (vote.node, LOSSES_ALLOWED));
            }
        }
        out.event(|| self.describe(EventKind::Voted, view));
        ballot
    }

    fn withdraw(&mut self, view: &SittingView<'_>, why: &str, out: &mut Outbox) -> Ballot {
        let ballot = self.cast(view, None, out);
        self.bid = (self.sequence, None);
        let Embedder { failure, priced_out, .. } = &self.voting.embedder;
        let too_dear = priced_out.as_ref().map(|_| "it is worth less than the standing price");
        let why = failure.as_deref().or(too_dear).unwrap_or(why);
        out.event(|| self.describe(EventKind::Withdrew, view).detail(why));
        ballot
    }

    /// Offers a better embedding within its own ballot and what the winners leave.
    fn trade(
        &mut self,
        mut room: Room<'_>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        for (vote, demand) in view
            .roll
            .ballot(self.row)
            .filter(|_| self.bid.1.is_some())
            .iter()
            .flat_map(|b| b.entries())
        {
            let mut own = Amounts::from_slice(demand);
            add(&mut own, view.roll.left_on(vote.node));
            room.exceptions.set(vote.node, Some(own));
        }
        let better = self.embed(room, false, view)?;
        if self.bid.1.as_ref().is_some_and(|held| better.score <= held.score) {
            return None;
        }
        let ballot = self.cast(view, Some(&better), out);
        self.offer = Some(Box::new((self.sequence, Some(better))));
        Some(ballot)
    }

    fn cast(
        &mut self,
        view: &SittingView<'_>,
        choice: Option<&Scored>,
        out: &mut Outbox,
    ) -> Ballot {
        self.sequence += 1;
        let mut ballot = BallotBody::withdrawal(self.voting.id, self.row, self.sequence, view.time);
        if let Some(choice) = choice {
            self.has_bid = true;
            let voted_before = |node| find_vote(&self.history, node).is_ok();
            self.voting.fill(&mut ballot, choice, view, voted_before);
        }
        tracing::trace!(tenant = ?self.voting.embedder.name, sequence = self.sequence, nodes = ballot.votes.len(), "ballot");
        out.count(Counter::Ballots);
        Arc::new(ballot)
    }

    fn describe(&self, kind: EventKind, view: &SittingView<'_>) -> RawEvent {
        let event =
            RawEvent::of(self.voting.id, kind).sitting(view.sitting.number).round(view.time);
        let Some(choice) = &self.bid.1 else { return event };
        event
            .nodes(choice.embedding.placements().iter().map(|placement| placement.node))
            .utility(choice.score)
    }
}

fn find_vote(history: &[(NodeId, u8)], node: NodeId) -> Result<usize, usize> {
    history.binary_search_by_key(&node, |(voted, _)| *voted)
}
