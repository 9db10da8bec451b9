//! A member's answer in each kind of lockstep round.

use super::{Orchestration, SittingView};
use crate::{
    auction::repack::{Improvement, Spot},
    bidding::Embedder,
    election::{Ballot, Endorsement},
    heuristic::Room,
    model::{Amounts, add},
    protocol::{
        message::{EventKind, Outbox},
        sitting::{Phase, Returns, Tally},
    },
};

impl Orchestration {
    /// Adds this member's answer for a lockstep round to `returns`.
    #[inline]
    pub(in super::super) fn answer(
        &mut self,
        tally: &Tally,
        returns: &mut Returns,
        out: &mut Outbox,
    ) {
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
}
