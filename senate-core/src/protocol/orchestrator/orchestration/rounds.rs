//! A member's answer in each kind of lockstep round.

use super::votes::{Orchestration, OwnBid};
use crate::{
    auction::repack::Spot,
    bidding::Embedder,
    election::{Ballot, Endorsement},
    heuristic::{Purpose, Room},
    model::{Amounts, Digest, add},
    protocol::{
        message::{EventKind, Outbox},
        orchestrator::voting::{Outlook, SittingView},
        sitting::{Phase, Returns, Tally},
    },
};

impl Orchestration {
    /// Adds this member's answer for a lockstep round to `returns`.
    pub(crate) fn answer(&mut self, tally: &Tally, returns: &mut Returns, out: &mut Outbox) {
        if tally.wants_ceiling() {
            match self.voting.embedder.ceiling(tally.sitting.room(), &tally.prices) {
                Some(ceiling) => returns.ceiling.add(ceiling),
                None => returns.unproven = true,
            }
        }
        if let Phase::Poll(_) = tally.phase {
            return self.poll(tally, returns);
        }
        let view = &SittingView {
            sitting: &tally.sitting,
            roll: &tally.roll,
            prices: &tally.prices,
            price_scale: tally.market.scale(),
            time: tally.round,
        };
        self.learn_fate_of_trade(view, out);
        let ballot = match tally.phase {
            Phase::Vote if tally.sitting.kind.is_auction() => {
                self.voting.verdict.start(&tally.prices);
                Some(self.vote_openly(view, returns, out))
            }
            Phase::Vote => Some(self.vote(tally.sitting.room(), view, out)),
            Phase::Revote(_) if self.must_vote_again(view) => {
                Some(self.revote(tally.room_on_offer(), view, out))
            }
            Phase::Repack => {
                self.repack(tally, returns);
                None
            }
            Phase::Confirm => {
                let award =
                    tally.repacking.as_ref().and_then(|repacking| repacking.award(self.row));
                self.confirm(award, view, out)
            }
            Phase::Concede if self.must_vote_again(view) => {
                self.accept_defeat(view, out);
                Some(self.withdraw(view, "the voting is over", out))
            }
            Phase::Trade => self.offer_trade(tally.room_on_offer(), view, out),
            Phase::Endorse(roll) => return self.endorse(roll, view, returns),
            Phase::Poll(_) | Phase::Revote(_) | Phase::Concede | Phase::Certified(_) => None,
        };
        if self.is_flexible {
            self.voting.embedder.shed_list(tally.sitting.roster.len());
        }
        if let Some(ballot) = ballot {
            let own = self.trade.as_deref_mut().unwrap_or(&mut self.bid);
            own.ballot = Some(ballot.clone());
            returns.lists_mut().ballots.push(ballot);
        }
    }

    #[inline]
    fn poll(&mut self, tally: &Tally, returns: &mut Returns) {
        // Prices are for newcomers: a tenant that embeds again asks only for an increase.
        if !self.may_find_room || self.voting.seat.is_some() {
            return;
        }
        let outlook = Outlook::of_all_room(Purpose::Poll, &tally.sitting, &tally.prices);
        let answer = self.voting.ask(outlook, Embedder::poll_answer);
        if answer.is_none() && tally.round == 0 && self.voting.embedder.follows_search() {
            self.may_find_room = false;
        }
        let answer = answer.unwrap_or_default();
        returns.utility.add(answer.score);
        let polled = self.polled.get_or_insert_default();
        let has_changed = polled.update(&answer, tally, &self.voting.embedder.catalog, returns);
        if has_changed && let Some(choice) = answer.firm {
            self.alternatives.get_or_insert_default().keep_poll_answer(tally.round, *choice);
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
        if !self.may_find_room || self.voting.seat.is_some() || !self.voting.barred.is_empty() {
            self.alternatives = None;
            return self.vote(view.sitting.room(), view, out);
        }
        let outlook = Outlook::of_all_room(Purpose::Vote, view.sitting, view.prices);
        let (choice, substitutes) = self.voting.ask(outlook, Embedder::embed_openly).unzip();
        let ballot = self.vote_for(choice, view, out);
        if let Some(choice) = &self.bid.choice {
            let shown = self.alternatives.get_or_insert_default();
            match substitutes.flatten() {
                Some(substitutes) => shown.show_substitutes(
                    &self.voting,
                    view.sitting.scope(),
                    &ballot,
                    choice,
                    substitutes,
                    returns,
                ),
                None => shown.show_poll_answers(
                    &mut self.voting,
                    view.sitting.scope(),
                    &ballot,
                    choice,
                    returns,
                ),
            }
            self.is_flexible = shown.is_open();
        }
        ballot
    }

    fn must_vote_again(&self, view: &SittingView<'_>) -> bool {
        // An open ballot already shows where else it would go.
        let is_open = || self.alternatives.as_ref().is_some_and(|shown| shown.is_open());
        !self.is_losing() && view.roll.is_outvoted(self.row) && !is_open()
    }

    fn repack(&self, tally: &Tally, returns: &mut Returns) {
        for improvement in tally.search_for(self.row) {
            returns.utility.add(improvement.gain.to_f64());
            for amendment in improvement.amendments {
                returns.lists_mut().amendments.push(amendment);
            }
        }
    }

    /// Casts what the repacking gave it, if that is news. If its own rules forbid that, or its heuristic
    /// declines it, its ballot on the roll stands, and wins or loses the election like any other.
    fn confirm(
        &mut self,
        award: Option<(u32, &[Spot])>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        let shown = self.alternatives.take();
        let Some((sequence, spots)) = award else {
            if self.is_losing() {
                return None;
            }
            if view.roll.is_outvoted(self.row) {
                self.accept_defeat(view, out);
            } else if let Some(bid) = &self.bid.choice {
                self.voting.verdict.note_loss(&bid.embedding, bid.embedding.rows().to_vec());
            }
            return Some(self.withdraw(view, "the repacking left it out", out));
        };
        let (kind, choice) = shown?.redeem(
            sequence,
            spots,
            view.sitting.scope(),
            self.bid.choice.as_deref(),
            &mut self.voting.embedder,
        )?;
        if !self.voting.embedder.accepts(&choice.embedding, choice.origin) {
            return None;
        }
        // The awards fit together, so no vote needs a cap.
        self.voted.clear();
        let ballot = self.cast(view, Some(choice), out);
        out.event(|| self.describe(kind, view));
        Some(ballot)
    }

    /// Offers a better embedding within its own ballot and what the winners leave.
    fn offer_trade(
        &mut self,
        mut room: Room<'_>,
        view: &SittingView<'_>,
        out: &mut Outbox,
    ) -> Option<Ballot> {
        if !self.is_losing()
            && let Some(ballot) = view.roll.ballot(self.row)
        {
            for (vote, demand) in ballot.entries() {
                let mut own = Amounts::from_slice(demand);
                add(&mut own, view.roll.left_on(vote.node));
                room.exceptions.set(view.sitting.scope().global(vote.node), Some(own));
            }
        }
        if !self.may_find_room {
            return None;
        }
        let outlook = view.outlook(Purpose::Trade, room, &self.lost);
        let better = self.voting.ask(outlook, Embedder::embed)?;
        if self.bid.choice.as_ref().is_some_and(|held| better.score <= held.score) {
            return None;
        }
        let ballot = self.write_ballot(view, Some(&better), out);
        let choice = Some(Box::new(better));
        self.trade = Some(Box::new(OwnBid { sequence: self.sequence, choice, ballot: None }));
        Some(ballot)
    }

    /// A trade was accepted if its ballot is on the roll.
    fn learn_fate_of_trade(&mut self, view: &SittingView<'_>, out: &mut Outbox) {
        let Some(trade) = self.trade.take() else { return };
        if view.roll.ballot(self.row).is_some_and(|ballot| ballot.sequence == trade.sequence) {
            self.bid = *trade;
            out.event(|| self.describe(EventKind::Traded, view));
        } else if let Some(offer) = trade.choice
            && self.is_losing()
        {
            self.voting.verdict.note_loss(&offer.embedding, offer.embedding.rows().to_vec());
        }
    }

    fn endorse(&self, roll: Digest, view: &SittingView<'_>, returns: &mut Returns) {
        if view.roll.ballot(self.row) == self.bid.ballot.as_ref() {
            returns.lists_mut().endorsements.push(Endorsement { by: self.voting.id, roll });
        }
    }
}
