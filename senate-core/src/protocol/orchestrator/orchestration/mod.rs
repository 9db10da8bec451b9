//! An orchestrator's own part in a sitting: when it votes, and with what room
//! (Algorithm 2).

mod rounds;

use std::sync::Arc;

use super::{
    alternatives::Alternatives,
    voting::{Lesson, SittingView, Voting},
};
use crate::{
    admission::Challenge,
    bidding::{Asks, Embedder},
    election::{Ballot, BallotBody, Row},
    heuristic::{Room, Scored},
    model::{Embedding, NodeId, Routes, is_less},
    protocol::{
        message::{Counter, EventKind, Outbox, RawEvent},
        sitting::Sitting,
    },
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
