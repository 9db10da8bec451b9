//! The state of a lockstep sitting: a pure function of the returns of its rounds so far.

use std::{cmp::Reverse, sync::Arc};

use super::{
    Certificate, Counter, Happening, Note, Outbox, Returns, Sitting,
    certificate::roll_digest,
    codec::Digest,
    market::{Market, knob},
};
use crate::{
    election::Roll,
    embed::Prices,
    outcome::{EventKind, Round, RoundKind},
};

/// Covers the rounding of the floats that a bound is made of.
const BOUND_MARGIN: f64 = 1e-9;

/// What members are to answer in a round.
#[derive(Clone, Debug)]
pub(crate) enum Phase {
    Poll(u32),
    Vote(u32),
    Trade(u32),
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
    market: Market,
    bound: Option<f64>,
}

impl Tally {
    pub(crate) fn new(sitting: Arc<Sitting>) -> Self {
        let polls = sitting.procedure.polls;
        Self {
            round: 0,
            phase: if polls > 0 { Phase::Poll(0) } else { Phase::Vote(0) },
            prices: Prices::default(),
            roll: sitting.empty_roll(),
            market: Market::new(polls, &sitting.capacity),
            bound: None,
            sitting,
        }
    }

    /// Whether this round also asks each heuristic for its ceiling: at no prices, which is tight
    /// where there is room for all, and at the prices that stand.
    pub(super) fn wants_ceiling(&self) -> bool {
        self.sitting.whole
            && self.is_polled()
            && matches!(self.phase, Phase::Poll(0) | Phase::Vote(0))
    }

    pub(super) fn is_polled(&self) -> bool {
        self.sitting.procedure.polls > 0
    }

    pub(super) fn price_scale(&self) -> f64 {
        self.market.scale
    }

    /// Moves on to the next round. Only the root passes `out`, so that a round is told once.
    pub(crate) fn advance(&mut self, returns: &Returns, out: Option<&mut Outbox>) {
        if self.wants_ceiling() && !returns.unproven {
            let bound =
                (returns.ceiling.to_f64() + self.market.total_rent()) * (1.0 + BOUND_MARGIN);
            self.bound = Some(self.bound.map_or(bound, |known| known.min(bound)));
        }
        let rent =
            out.is_some().then(|| self.market.rent_by_resource(self.sitting.capacity.width()));
        let (mut recounts, mut trades) = (0, 0);
        let (kind, next) = match self.phase {
            Phase::Poll(poll) => (RoundKind::Poll, self.after_poll(poll, returns)),
            Phase::Vote(vote) => {
                for ballot in returns.ballots() {
                    self.roll.merge(ballot);
                }
                recounts = self.roll.elect();
                (
                    RoundKind::Vote,
                    if self.roll.is_unanimous() && (vote as f64) >= knob(10, 0.0) {
                        self.trade_or_endorse(0)
                    } else {
                        Phase::Vote(vote + 1)
                    },
                )
            }
            Phase::Trade(trade) => {
                trades = self.accept_offers(returns);
                (RoundKind::Trade, self.trade_or_endorse(trade + 1))
            }
            Phase::Endorse(_) | Phase::Certified(_) => {
                let certificate =
                    Certificate::new(self.sitting.number, &self.roll, returns.endorsements.clone());
                (RoundKind::Endorse, Phase::Certified(Arc::new(certificate)))
            }
        };
        if let (Some(out), Some(rent)) = (out, rent) {
            out.counts.add(Counter::Recounts, recounts.into());
            out.counts.add(Counter::Trades, trades);
            self.tell(kind, returns, rent, recounts, out);
        }
        (self.phase, self.round) = (next, self.round + 1);
    }

    fn after_poll(&mut self, poll: u32, returns: &Returns) -> Phase {
        self.market.adjust(poll, returns, &self.sitting.capacity);
        self.market.quote(1.0, &self.sitting.capacity, &mut self.prices);
        if poll + 1 < self.sitting.procedure.polls { Phase::Poll(poll + 1) } else { Phase::Vote(0) }
    }

    fn trade_or_endorse(&mut self, trade: u32) -> Phase {
        let trades = knob(6, 6.0);
        if !self.is_polled() || f64::from(trade) >= trades {
            return Phase::Endorse(roll_digest(self.sitting.number, self.roll.ballots()));
        }
        let factor = knob(7, 1.0) * (1.0 - f64::from(trade) / knob(8, 3.0)).max(0.0);
        self.market.quote(factor, &self.sitting.capacity, &mut self.prices);
        Phase::Trade(trade)
    }

    /// Takes each offer that fits what is left, the largest gain first.
    fn accept_offers(&mut self, returns: &Returns) -> u64 {
        let gain = |offer: &crate::election::Ballot| offer.total - self.roll.total(offer.row);
        let mut offers: Vec<_> = returns
            .ballots()
            .iter()
            .map(|offer| (Reverse(gain(offer)), offer.row, offer))
            .collect();
        offers.sort_unstable_by_key(|(gain, row, _)| (*gain, *row));
        offers.retain(|(.., offer)| self.roll.has_room_for(offer) && self.roll.merge(offer));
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
        tracing::debug!(sitting = sitting.0, round, %kind, utility, recounts, "round");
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
        if let Some(bound) = self.bound.filter(|_| self.wants_ceiling()) {
            out.notes.push(Note::Bound(bound));
        }
    }
}
