//! The state of a lockstep sitting: a pure function of the returns of its rounds so far.
//!
//! Without polls it votes until every bid wins. With polls it first finds prices, and after the
//! vote repacks the roll, has the members confirm it, and lets them trade up.

use std::{cmp::Reverse, sync::Arc};

use super::{Procedure, Returns, Round, RoundKind, RoundSummary, Sitting};
use crate::{
    admission::Admission,
    auction::{
        Market,
        repack::{Context, Improvement, Repacking},
    },
    election::{Ballot, Certificate, OpenBallot, Roll, Row, roll_digest},
    heuristic::{FreeRoom, Prices, Room},
    model::{Catalog, Digest, Worth},
};

/// Covers the rounding of the floats that a bound is made of.
const BOUND_MARGIN: f64 = 1e-9;
/// The share of the standing prices that applies in each round of trading up.
const TRADE_PRICES: [f64; 3] = [0.5, 0.0, 0.0];
/// Rounds in which the outvoted who cast no open ballot vote again, before the repacking.
const REVOTES: u32 = 8;

/// What members are to answer in a round.
#[derive(Clone, Debug)]
pub(crate) enum Phase {
    Poll(u32),
    /// Everyone votes.
    Vote,
    /// The outvoted vote again, for the n-th time.
    Revote(u32),
    /// Some members each search a district.
    Repack,
    /// Everyone casts what the repacking gave it.
    Confirm,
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
    pub(crate) prices: Arc<Prices>,
    pub(crate) roll: Roll,
    pub(crate) market: Market,
    /// What the winners leave, during the trading.
    left: Option<FreeRoom>,
    catalog: Arc<Catalog>,
    bound: Option<f64>,
    /// Every bid cast before the repacking, and for each row whether its own is open.
    bids: Vec<Arc<OpenBallot>>,
    is_open: Vec<bool>,
    all_open: bool,
    pub(crate) repacking: Option<Box<Repacking>>,
    /// Who searches each district.
    searchers: Vec<Row>,
    /// What they have added to the elected roll.
    gained: Worth,
}

impl Tally {
    pub(crate) fn new(sitting: Arc<Sitting>, catalog: Arc<Catalog>) -> Self {
        let polls = sitting.procedure.polls;
        Self {
            round: 0,
            phase: if polls > 0 { Phase::Poll(0) } else { Phase::Vote },
            prices: if polls > 0 { Arc::default() } else { sitting.prices.clone() },
            roll: sitting.empty_roll(),
            market: Market::new(polls, &catalog, &sitting.free.grid),
            left: None,
            bound: None,
            bids: Vec::new(),
            is_open: vec![false; sitting.roster.len()],
            all_open: true,
            repacking: None,
            searchers: Vec::new(),
            gained: Worth::default(),
            catalog,
            sitting,
        }
    }

    /// Whether this round also asks each heuristic for its ceiling: at no prices, which is tight
    /// where there is room for all, and at the prices that stand.
    #[inline]
    pub(crate) fn wants_ceiling(&self) -> bool {
        let first_vote = matches!(self.phase, Phase::Vote) && self.is_priced();
        self.sitting.whole && (first_vote || matches!(self.phase, Phase::Poll(0)))
    }

    fn is_priced(&self) -> bool {
        self.market.scale > 0.0
    }

    /// What the winners leave.
    pub(crate) fn room_left(&self) -> Room<'_> {
        self.left.as_ref().unwrap_or(&self.sitting.free).room()
    }

    /// Searches the districts that fall to this row.
    #[inline]
    pub(crate) fn search_for(&self, row: Row) -> impl Iterator<Item = Improvement> {
        let (capacity, prices) = (&*self.sitting.free.grid, &*self.prices);
        let context = Context { catalog: &self.catalog, capacity, prices };
        let own =
            (0..self.searchers.len()).filter(move |&district| self.searchers[district] == row);
        own.filter_map(move |district| Some(self.repacking.as_ref()?.search(district, context)))
    }

    /// Moves on to the next round.
    pub(crate) fn advance(&mut self, returns: &Returns) -> RoundSummary {
        let _span =
            tracing::debug_span!("sitting", number = self.sitting.number.0, round = self.round)
                .entered();
        if self.wants_ceiling() && !returns.unproven {
            // Ceilings count no price on links, so the bound need not pay for those.
            let rent: f64 = self.rents().iter().take(self.catalog.width().max(1)).sum();
            let bound = (returns.ceiling.to_f64() + rent) * (1.0 + BOUND_MARGIN);
            self.bound = Some(self.bound.map_or(bound, |known| known.min(bound)));
        }
        let prices = self.rents();
        let Procedure { polls, admission, .. } = self.sitting.procedure;
        let are_final = matches!(self.phase, Phase::Vote) && polls > 0;
        let polled_prices =
            (are_final && admission != Admission::Priced).then(|| self.prices.clone());
        let (mut recounts, mut trades) = (0, 0);
        let (kind, next) = match self.phase {
            Phase::Poll(poll) => {
                let more =
                    self.market.adjust(poll, &returns.shifts, &returns.lists().asks, &self.catalog);
                self.quote(1.0);
                (RoundKind::Poll, if more { Phase::Poll(poll + 1) } else { Phase::Vote })
            }
            // A lone ballot has no rival, and may count on the room of those it displaces.
            Phase::Vote if self.sitting.challenge.is_some() => {
                returns.lists().ballots.iter().for_each(|ballot| _ = self.roll.merge(ballot));
                (RoundKind::Vote, self.endorse())
            }
            Phase::Vote | Phase::Revote(_) => {
                recounts = self.count(returns);
                (RoundKind::Vote, self.after_vote(returns))
            }
            Phase::Repack => {
                self.gained += Worth::new(returns.utility.to_f64());
                let (repacking, amendments) =
                    (self.repacking.as_mut(), &returns.lists().amendments);
                let more = repacking.is_some_and(|it| it.amend(amendments, &self.catalog));
                (RoundKind::Repack, if more { Phase::Repack } else { Phase::Confirm })
            }
            Phase::Confirm | Phase::Concede => {
                (self.repacking, recounts) = (None, self.count(returns));
                // The repacking has made the trades at a price that open ballots would.
                let first = if self.all_open { TRADE_PRICES.len() - 1 } else { 0 };
                let all_win = self.roll.is_unanimous();
                (RoundKind::Vote, if all_win { self.trade(first) } else { Phase::Concede })
            }
            Phase::Trade(trade) => {
                trades = self.accept_offers(returns);
                let exhausted = trades == 0 && TRADE_PRICES[trade] == 0.0;
                (RoundKind::Trade, if exhausted { self.endorse() } else { self.trade(trade + 1) })
            }
            Phase::Endorse(_) | Phase::Certified(_) => {
                let certificate = Certificate::new(
                    self.sitting.number,
                    self.roll.ballots(),
                    returns.lists().endorsements.clone(),
                );
                (RoundKind::Endorse, Phase::Certified(Arc::new(certificate)))
            }
        };
        let utility = match kind {
            RoundKind::Poll => Worth::new(returns.utility.to_f64()),
            RoundKind::Repack => [self.roll.winners_total(), self.gained].into_iter().sum(),
            _ => self.roll.winners_total(),
        };
        let round = Round { kind, utility: utility.to_f64(), prices, upper_bound: self.bound };
        let (number, ballots) = (self.round, returns.lists().ballots.len());
        (self.phase, self.round) = (next, number + 1);
        RoundSummary { number, round, ballots, recounts, trades, polled_prices }
    }

    fn rents(&self) -> Vec<f64> {
        self.market.rents(&self.catalog)
    }

    fn quote(&mut self, factor: f64) {
        let (quote, readers) = (self.market.quote(factor), self.sitting.roster.len());
        Arc::make_mut(&mut self.prices).set(quote, &self.catalog, readers);
    }

    fn count(&mut self, returns: &Returns) -> u32 {
        for ballot in &returns.lists().ballots {
            self.roll.merge(ballot);
        }
        self.roll.elect()
    }

    fn after_vote(&mut self, returns: &Returns) -> Phase {
        let revotes = if let Phase::Revote(revotes) = self.phase { revotes } else { 0 };
        // With no prices, a first vote that fits gives everyone its favourite.
        let polled = self.sitting.procedure.polls > 0;
        if self.roll.is_unanimous() && (!polled || (revotes == 0 && !self.is_priced())) {
            return self.endorse();
        }
        if !polled {
            return Phase::Revote(revotes + 1);
        }
        for open in &returns.lists().open_ballots {
            let standing = self.roll.ballot(open.row).map(|ballot| ballot.sequence);
            self.is_open[open.row.index()] |= standing == Some(open.sequence);
            self.bids.push(open.clone());
        }
        let closed = returns.lists().ballots.iter().filter(|b| !self.is_open[b.row.index()]);
        let closed = closed.filter(|ballot| !ballot.votes.is_empty());
        for ballot in closed {
            self.all_open = false;
            self.bids.push(Arc::new(OpenBallot::of(ballot)));
        }
        if revotes < REVOTES && self.roll.outvoted().any(|row| !self.is_open[row.index()]) {
            return Phase::Revote(revotes + 1);
        }
        let (bids, Sitting { free, procedure, .. }) =
            (std::mem::take(&mut self.bids), &*self.sitting);
        let repacking =
            Repacking::new(bids, &self.roll, &self.catalog, &free.open, procedure.effort);
        self.searchers = self.sitting.spread_rows(repacking.districts());
        self.repacking = Some(Box::new(repacking));
        Phase::Repack
    }

    fn trade(&mut self, trade: usize) -> Phase {
        let Some(&factor) = TRADE_PRICES.get(trade) else { return self.endorse() };
        self.quote(factor);
        self.left = Some(FreeRoom::new(self.roll.left_on_all(), self.sitting.free.open.clone()));
        Phase::Trade(trade)
    }

    fn endorse(&self) -> Phase {
        Phase::Endorse(roll_digest(self.sitting.number, self.roll.ballots()))
    }

    /// Takes each offer that fits what is left, the largest gain first.
    fn accept_offers(&mut self, returns: &Returns) -> u64 {
        let rank = |offer: &Ballot| (Reverse(offer.total - self.roll.total(offer.row)), offer.row);
        let mut offers: Vec<_> =
            returns.lists().ballots.iter().map(|offer| (rank(offer), offer)).collect();
        offers.sort_unstable_by_key(|(rank, _)| *rank);
        offers.retain(|(_, offer)| self.roll.has_room_for(offer) && self.roll.merge(offer));
        self.roll.elect();
        offers.len() as u64
    }
}
