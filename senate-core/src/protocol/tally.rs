//! The state of a lockstep sitting: a pure function of the returns of its rounds so far.
//!
//! Without polls it votes until every bid wins. With polls it first finds prices, and after the
//! vote lets members trade up. A small sitting then tries that again at jittered prices, and
//! endorses its best roll.

use std::{cmp::Reverse, sync::Arc};

use super::{
    Certificate, Counter, Happening, Note, Outbox, Returns, Sitting, certificate::roll_digest,
    codec::Digest, market::Market,
};
use crate::{
    election::{Ballot, Election, Method, Roll},
    embed::Prices,
    model::Catalog,
    outcome::{EventKind, Round, RoundKind},
};

/// Covers the rounding of the floats that a bound is made of.
const BOUND_MARGIN: f64 = 1e-9;
/// The share of the standing prices that applies in each round of trading up.
const TRADE_PRICES: [f64; 4] = [1.0, 0.5, 0.0, 0.0];
/// In a large sitting, later rounds of re-voting gain no more than the trading does, and each
/// costs a trip over the whole tree.
const REVOTES: u32 = 1;
/// With more bidders than this, luck evens out and one attempt is as good as another.
const SMALL: usize = 128;
const ATTEMPTS: u32 = 5;
/// A roll within this share of the bound needs no further attempt.
const GOOD_ENOUGH: f64 = 0.99;

/// What members are to answer in a round.
#[derive(Clone, Debug)]
pub(crate) enum Phase {
    Poll(u32),
    /// Everyone votes.
    Vote,
    /// The outvoted vote again, for the n-th time.
    Revote(u32),
    /// The outvoted withdraw, and look for a place in the trading.
    Concede,
    Trade(usize),
    Endorse(Digest),
    Certified(Arc<Certificate>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub(crate) sitting: Arc<Sitting>,
    pub(crate) round: u32,
    pub(crate) phase: Phase,
    pub(super) prices: Prices,
    pub(super) roll: Roll,
    catalog: Arc<Catalog>,
    market: Market,
    bound: Option<f64>,
    attempt: u32,
    best: Option<Box<Roll>>,
}

impl Tally {
    pub(crate) fn new(sitting: Arc<Sitting>, catalog: Arc<Catalog>) -> Self {
        let polls = sitting.procedure.polls;
        Self {
            round: 0,
            phase: if polls > 0 { Phase::Poll(0) } else { Phase::Vote },
            prices: Prices::default(),
            roll: sitting.empty_roll(),
            market: Market::new(polls, &sitting.capacity),
            bound: None,
            attempt: 0,
            best: None,
            catalog,
            sitting,
        }
    }

    /// Whether this round also asks each heuristic for its ceiling: at no prices, which is tight
    /// where there is room for all, and at the prices that stand.
    #[inline]
    pub(super) fn wants_ceiling(&self) -> bool {
        let first_vote = matches!(self.phase, Phase::Vote) && self.attempt == 0 && self.is_priced();
        self.sitting.whole && (first_vote || matches!(self.phase, Phase::Poll(0)))
    }

    fn is_priced(&self) -> bool {
        self.market.scale > 0.0
    }

    fn is_small(&self) -> bool {
        self.sitting.bids.iter().filter(|&&bids| bids).nth(SMALL).is_none()
    }

    pub(super) fn price_scale(&self) -> f64 {
        self.market.scale
    }

    /// Moves on to the next round. Only the root passes `out`, so that a round is told once.
    pub(crate) fn advance(&mut self, returns: &Returns, out: Option<&mut Outbox>) {
        let _span =
            tracing::debug_span!("sitting", number = self.sitting.number.0, round = self.round)
                .entered();
        if self.wants_ceiling() && !returns.unproven {
            let rent: f64 = self.market.rents().iter().sum();
            let bound = (returns.ceiling.to_f64() + rent) * (1.0 + BOUND_MARGIN);
            self.bound = Some(self.bound.map_or(bound, |known| known.min(bound)));
        }
        let prices = out.is_some().then(|| self.market.rents());
        let (mut recounts, mut trades) = (0, 0);
        let (kind, next) = match self.phase {
            Phase::Poll(poll) => {
                let more = self.market.adjust(poll, returns);
                self.quote(1.0, 0);
                (RoundKind::Poll, if more { Phase::Poll(poll + 1) } else { Phase::Vote })
            }
            Phase::Vote | Phase::Revote(_) | Phase::Concede => {
                for ballot in returns.ballots() {
                    self.roll.merge(ballot);
                }
                recounts = self.roll.elect();
                (RoundKind::Vote, self.after_vote())
            }
            Phase::Trade(trade) => {
                trades = self.accept_offers(returns);
                let exhausted = trades == 0 && TRADE_PRICES[trade] == 0.0;
                (
                    RoundKind::Trade,
                    if exhausted { self.end_attempt() } else { self.trade(trade + 1) },
                )
            }
            Phase::Endorse(_) | Phase::Certified(_) => {
                let certificate =
                    Certificate::new(self.sitting.number, &self.roll, returns.endorsements.clone());
                (RoundKind::Endorse, Phase::Certified(Arc::new(certificate)))
            }
        };
        if let (Some(out), Some(prices)) = (out, prices) {
            out.counts.add(Counter::Recounts, recounts.into());
            out.counts.add(Counter::Trades, trades);
            self.tell(kind, returns, prices, recounts, out);
        }
        (self.phase, self.round) = (next, self.round + 1);
    }

    fn quote(&mut self, factor: f64, attempt: u32) {
        let quote = self.market.quote(factor, attempt, &self.sitting.capacity);
        self.prices.set(quote, &self.catalog, self.sitting.roster.len());
    }

    fn after_vote(&mut self) -> Phase {
        let revotes = if let Phase::Revote(revotes) = self.phase { revotes } else { 0 };
        if self.roll.is_unanimous() {
            self.trade(0)
        } else if self.is_priced() && revotes == REVOTES && !self.is_small() {
            Phase::Concede
        } else {
            Phase::Revote(revotes + 1)
        }
    }

    fn trade(&mut self, trade: usize) -> Phase {
        match TRADE_PRICES.get(trade) {
            Some(&factor) if self.is_priced() => {
                self.quote(factor, 0);
                Phase::Trade(trade)
            }
            _ => self.end_attempt(),
        }
    }

    fn end_attempt(&mut self) -> Phase {
        if let Some(best) =
            self.best.take().filter(|best| best.winners_total() >= self.roll.winners_total())
        {
            self.roll = *best;
        }
        self.attempt += 1;
        let worth_another = self.is_priced()
            && self.attempt < ATTEMPTS
            && self.is_small()
            && self
                .bound
                .is_none_or(|bound| self.roll.winners_total().to_f64() < GOOD_ENOUGH * bound);
        if !worth_another {
            return Phase::Endorse(roll_digest(self.sitting.number, self.roll.ballots()));
        }
        self.best = Some(Box::new(self.roll.clone()));
        // Enumeration packs a node better and displaces more; which matters most varies.
        if self.attempt + 1 == ATTEMPTS && self.roll.method.election == Election::Guarded {
            self.roll.method = Method { election: Election::Enumerate, depth: 2 };
        }
        self.quote(1.0, self.attempt);
        Phase::Vote
    }

    /// Takes each offer that fits what is left, the largest gain first.
    fn accept_offers(&mut self, returns: &Returns) -> u64 {
        let rank = |offer: &Ballot| (Reverse(offer.total - self.roll.total(offer.row)), offer.row);
        let mut offers: Vec<_> =
            returns.ballots().iter().map(|offer| (rank(offer), offer)).collect();
        offers.sort_unstable_by_key(|(rank, _)| *rank);
        offers.retain(|(_, offer)| self.roll.has_room_for(offer) && self.roll.merge(offer));
        self.roll.elect();
        offers.len() as u64
    }

    fn tell(
        &self,
        kind: RoundKind,
        returns: &Returns,
        prices: Vec<f64>,
        recounts: u32,
        out: &mut Outbox,
    ) {
        let (sitting, round) = (self.sitting.number, self.round);
        let utility =
            if kind == RoundKind::Poll { returns.utility } else { self.roll.winners_total() }
                .to_f64();
        tracing::debug!(%kind, utility, recounts, "round");
        out.event(|| {
            let detail =
                format!("{kind}: {} ballots, {recounts} recounts", returns.ballots().len());
            Happening::new(EventKind::Round)
                .sitting(sitting)
                .round(round)
                .utility(utility)
                .detail(detail)
        });
        if sitting.0 == 1 {
            out.notes.push(Note::Round(Round { kind, utility, prices, upper_bound: self.bound }));
        }
        out.notes.extend(self.bound.filter(|_| kind == RoundKind::Endorse).map(Note::Bound));
    }
}
