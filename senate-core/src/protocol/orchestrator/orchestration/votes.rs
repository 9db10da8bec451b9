//! A member's ballots in one sitting: it votes, is outvoted, and votes again or withdraws.

use std::sync::Arc;

use smallvec::SmallVec;

use super::polled_demand::PolledDemand;
use crate::{
    admission::{Challenge, SittingKind},
    bidding::Embedder,
    election::{Ballot, BallotBody, CustomRule, Row},
    heuristic::{Purpose, Room, Scored},
    model::{Embedding, NodeId, is_less},
    protocol::{
        message::{Counter, EventKind, Outbox, RawEvent},
        orchestrator::{
            alternatives::Alternatives,
            voting::{Outlook, SittingView, Voting},
        },
        sitting::Sitting,
    },
};

/// After this many losses on a node, a member has no room there. It is what ends every sitting.
const LOSSES_ALLOWED: u8 = 3;

/// One of the member's own ballots.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct OwnBid {
    pub(super) sequence: u32,
    /// `None` for a withdrawal.
    pub(super) choice: Option<Box<Scored>>,
    /// As it was cast in lockstep, since the member endorses no roll that has another in its name.
    pub(super) ballot: Option<Ballot>,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Orchestration {
    pub(super) polled: Option<Box<PolledDemand>>,
    pub(crate) row: Row,
    /// False once the senate's search has failed in all of the sitting's room. No price would change
    /// that, and such a search can be long.
    pub(super) may_find_room: bool,
    has_bid: bool,
    /// Whether it has cast an open ballot, and so will hardly search again in this sitting.
    pub(super) is_flexible: bool,
    /// That of its latest ballot.
    pub(super) sequence: u32,
    /// Its ballot on the roll.
    pub(super) bid: OwnBid,
    /// A trade that waits for the tally's answer.
    pub(super) trade: Option<Box<OwnBid>>,
    /// Until the repacking is over.
    pub(super) alternatives: Option<Box<Alternatives>>,
    /// Each node that it has voted on, by its local number and in order, with the losses that it may still take there.
    pub(super) voted: SmallVec<[(NodeId, u8); 4]>,
    /// The nodes on which it has been outvoted.
    pub(super) lost: Vec<NodeId>,
    /// The user's election rule, which takes the place of a sitting's built-in one.
    pub(crate) custom_rule: Option<Arc<CustomRule>>,
    pub(in crate::protocol::orchestrator) voting: Voting,
}

impl Orchestration {
    pub(in crate::protocol::orchestrator) fn new(
        voting: Voting,
        custom_rule: Option<Arc<CustomRule>>,
    ) -> Self {
        Self {
            polled: None,
            row: Row(0),
            may_find_room: false,
            has_bid: false,
            is_flexible: false,
            sequence: 0,
            bid: OwnBid::default(),
            trade: None,
            alternatives: None,
            voted: SmallVec::new(),
            lost: Vec::new(),
            custom_rule,
            voting,
        }
    }

    /// The last sitting must have been ended.
    pub(crate) fn begin(&mut self, row: Row, sitting: &Sitting, seat: Option<&Embedding>) {
        self.row = row;
        self.may_find_room = true;
        self.voting.seat = seat.cloned().map(Box::new);
        self.voting.embedder.priced_out = None;
        self.voting.verdict.start(&sitting.floor);
    }

    /// Forgets the sitting, and gives the embedding behind its last ballot.
    pub(crate) fn end(&mut self) -> Option<Scored> {
        self.polled = None;
        self.has_bid = false;
        self.is_flexible = false;
        self.sequence = 0;
        self.trade = None;
        self.alternatives = None;
        self.voted = SmallVec::new();
        self.lost = Vec::new();
        self.voting.seat = None;
        std::mem::take(&mut self.bid).choice.map(|choice| *choice)
    }

    pub(crate) fn voted_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.voted.iter().map(|(node, _)| *node)
    }

    /// Whether it has found any embedding to bid for.
    pub(crate) fn has_bid(&self) -> bool {
        self.has_bid
    }

    pub(crate) fn lockstep_ballot(&self) -> Option<&Ballot> {
        self.bid.ballot.as_ref()
    }

    pub(crate) fn is_losing(&self) -> bool {
        self.bid.choice.is_none()
    }

    pub(super) fn accept_defeat(&mut self, view: &SittingView<'_>, out: &mut Outbox) {
        let scope = view.sitting.scope();
        let row = self.row;
        let lost_rows = || view.roll.lost(row).map(|local| scope.global(local));
        if let Some(bid) = &self.bid.choice {
            self.voting.verdict.note_loss(&bid.embedding, lost_rows().collect());
        }
        for node in view.roll.lost(self.row) {
            let Ok(position) = find_vote(&self.voted, node) else { continue };
            let node = scope.global(node);
            let losses_left = &mut self.voted[position].1;
            if *losses_left == LOSSES_ALLOWED && !self.voting.embedder.catalog.is_link(node) {
                self.lost.push(node);
            }
            *losses_left = losses_left.saturating_sub(1);
        }
        out.event(|| {
            let how = if view.roll.is_struck(self.row) {
                "struck in the recount"
            } else {
                "lost every node"
            };
            let event =
                RawEvent::of(self.voting.id, EventKind::Outvoted).sitting(view.sitting.number);
            event.round(view.time).nodes(lost_rows()).detail(how)
        });
    }

    /// Drops a ballot that was outvoted, and casts another.
    pub(in crate::protocol::orchestrator) fn revote(
        &mut self,
        room: Room<'_>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        self.accept_defeat(view, out);
        if let Some(outvoted) = self.bid.choice.take()
            && view.sitting.kind.is_auction()
        {
            self.alternatives.get_or_insert_default().keep_outvoted(self.bid.sequence, *outvoted);
        }
        let ballot = self.vote(room, view, out);
        if !self.is_losing() {
            out.count(Counter::Revotes);
        }
        ballot
    }

    /// Embeds, and votes or withdraws. On the nodes that it has voted on, it has only what the winners leave.
    pub(in crate::protocol::orchestrator) fn vote(
        &mut self,
        room: Room<'_>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let mut choice = None;
        if self.may_find_room {
            let room = room.after_votes(&self.voted, view.roll.left());
            let outlook = view.outlook(Purpose::Vote, room, &self.lost);
            choice = self.voting.ask(outlook, Embedder::embed);
        }
        match &view.sitting.kind {
            SittingKind::MoveAwayFrom(_) => {
                choice = choice.filter(|new| !self.is_worse_than_seat(new))
            }
            SittingKind::Evict(challenge) | SittingKind::NameMovers(challenge) => {
                let found_no_room = choice.is_none() && self.voting.embedder.priced_out.is_none();
                if found_no_room {
                    return self.challenge(challenge, view, out);
                }
            }
            SittingKind::FirstAuction | SittingKind::Auction | SittingKind::Vote => {}
        }
        self.vote_for(choice, view, out)
    }

    fn is_worse_than_seat(&mut self, new: &Scored) -> bool {
        let Some(seat) = &self.voting.seat else { return false };
        let score = self.voting.embedder.score(seat).unwrap_or(f64::INFINITY);
        is_less(new.score, score) || is_less(new.embedding.utility(), seat.utility())
    }

    /// Votes for room that others hold, if it may displace them.
    fn challenge(
        &mut self,
        challenge: &Challenge,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let id = self.voting.id;
        let outlook = Outlook::of_all_room(Purpose::Vote, view.sitting, view.prices);
        let found = self
            .voting
            .ask(outlook, |embedder, conditions| embedder.challenge(conditions, challenge, id));
        if let Err(Some(in_vain)) = &found {
            let room = view.sitting.room();
            let mut held_by_others = Vec::new();
            for (row, demand) in self.voting.demand(&in_vain.embedding).0 {
                if !room.holds(row, &demand) {
                    held_by_others.push(row);
                }
            }
            self.voting.verdict.note_loss(&in_vain.embedding, held_by_others);
        }
        let (choice, victims) = found.ok().unzip();
        let mut ballot = self.vote_for(choice, view, out);
        Arc::make_mut(&mut ballot).displaces = victims.unwrap_or_default();
        ballot
    }

    pub(super) fn vote_for(
        &mut self,
        choice: Option<Scored>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Ballot {
        let Some(choice) = choice else {
            return self.withdraw(view, "it found no embedding in its room", out);
        };
        let ballot = self.cast(view, Some(choice), out);
        for vote in &ballot.votes {
            if let Err(position) = find_vote(&self.voted, vote.node) {
                self.voted.insert(position, (vote.node, LOSSES_ALLOWED));
            }
        }
        out.event(|| self.describe(EventKind::Voted, view));
        ballot
    }

    pub(super) fn withdraw(
        &mut self,
        view: &SittingView<'_>,
        why: &str,
        out: &mut Outbox,
    ) -> Ballot {
        let ballot = self.cast(view, None, out);
        out.event(|| {
            let why = match &self.voting.embedder {
                Embedder { failure: Some(failure), .. } => failure,
                Embedder { priced_out: Some(_), .. } => "it is worth less than the standing price",
                _ => why,
            };
            self.describe(EventKind::Withdrew, view).detail(why)
        });
        ballot
    }

    /// Writes the ballot that replaces its bid.
    pub(super) fn cast(
        &mut self,
        view: &SittingView<'_>,
        choice: Option<Scored>,
        out: &mut Outbox,
    ) -> Ballot {
        let ballot = self.write_ballot(view, choice.as_ref(), out);
        self.bid = OwnBid { sequence: self.sequence, choice: choice.map(Box::new), ballot: None };
        ballot
    }

    pub(super) fn write_ballot(
        &mut self,
        view: &SittingView<'_>,
        choice: Option<&Scored>,
        out: &mut Outbox,
    ) -> Ballot {
        self.sequence += 1;
        let mut ballot = BallotBody::withdrawal(self.voting.id, self.row, self.sequence, view.time);
        if let Some(choice) = choice {
            self.has_bid = true;
            let voted_before = |node| find_vote(&self.voted, node).is_ok();
            self.voting.fill(&mut ballot, choice, view, voted_before);
        }
        let name = &self.voting.embedder.name;
        tracing::trace!(tenant = ?name, sequence = self.sequence, nodes = ballot.votes.len(), "ballot");
        out.count(Counter::Ballots);
        Arc::new(ballot)
    }

    pub(super) fn describe(&self, kind: EventKind, view: &SittingView<'_>) -> RawEvent {
        let event =
            RawEvent::of(self.voting.id, kind).sitting(view.sitting.number).round(view.time);
        let Some(choice) = &self.bid.choice else { return event };
        let nodes = choice.embedding.placements().iter().map(|placement| placement.node);
        event.nodes(nodes).utility(choice.score)
    }
}

fn find_vote(voted: &[(NodeId, u8)], node: NodeId) -> Result<usize, usize> {
    voted.binary_search_by_key(&node, |(other, _)| *other)
}
