//! The state of a lockstep sitting: a pure function of the returns of its rounds so far.
//!
//! A plain sitting votes until every bid wins. An auction first holds polls to find prices. After its
//! vote it repacks the roll, has the members confirm what they were given, and lets them trade up.

use std::{cmp::Reverse, collections::BTreeSet, sync::Arc};

use super::{
    minutes::Minutes,
    returns::Returns,
    round::{Round, RoundKind, RoundSummary},
    terms::Sitting,
};
use crate::{
    admission::{Admission, SittingKind},
    auction::{
        Market,
        repack::{Context, Effort, Improvement, Repacking},
    },
    election::{Ballot, Certificate, CustomRule, OpenBallot, Roll, Row, RuleFault, roll_digest},
    heuristic::{FreeRoom, Prices, Room},
    model::{Catalog, Digest, Worth},
};

/// Covers the rounding of the floats that a bound is made of.
const BOUND_MARGIN: f64 = 1e-9;
/// Rounds of an auction in which the outvoted who cast no open ballot vote again. Their ballots give
/// the repacking something to choose from.
const MOST_REVOTES: u32 = 16;
/// Revotes in which the outvoted may challenge the winners on other nodes. In later ones they are shown only
/// what the winners leave. Otherwise each would try node after node, and the rounds would grow with the cluster.
const CHALLENGING_REVOTES: u32 = 8;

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
    /// Anyone may offer a better embedding in the room that is left, which now costs only the floor.
    Trade,
    Endorse(Digest),
    Certified(Arc<Certificate>),
}

impl Phase {
    pub(crate) fn kind(&self) -> RoundKind {
        match self {
            Self::Poll(_) => RoundKind::Poll,
            Self::Vote | Self::Revote(_) | Self::Confirm | Self::Concede => RoundKind::Vote,
            Self::Repack => RoundKind::Repack,
            Self::Trade => RoundKind::Trade,
            Self::Endorse(_) | Self::Certified(_) => RoundKind::Endorse,
        }
    }
}

/// Every bid that is cast before the repacking.
#[derive(Clone, Debug, Default)]
struct CastBids {
    bids: Vec<Arc<OpenBallot>>,
    /// For each row, whether it has cast an open ballot.
    is_open: Vec<bool>,
}

impl CastBids {
    fn collect(&mut self, returns: &Returns, roll: &Roll) {
        for open in &returns.lists().open_ballots {
            let on_roll = roll.ballot(open.row).map(|ballot| ballot.sequence);
            self.is_open[open.row.index()] |= on_roll == Some(open.sequence);
            self.bids.push(open.clone());
        }
        for ballot in &returns.lists().ballots {
            if !self.is_open[ballot.row.index()] && !ballot.votes.is_empty() {
                self.bids.push(Arc::new(OpenBallot::of(ballot)));
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub(crate) sitting: Arc<Sitting>,
    pub(crate) round: u32,
    pub(crate) phase: Phase,
    /// What heuristics are shown: the floor, and what the polls add to it.
    pub(crate) prices: Arc<Prices>,
    pub(crate) roll: Roll,
    pub(crate) market: Market,
    pub(crate) repacking: Option<Box<Repacking>>,
    catalog: Arc<Catalog>,
    /// The sitting's nodes by their local numbers, which the market, the roll and the repacking use.
    own_catalog: Arc<Catalog>,
    /// Only for a committee.
    minutes: Option<Box<Minutes>>,
    custom_rule: Option<Arc<CustomRule>>,
    cast: CastBids,
    /// Who searches each district.
    searchers: Vec<Row>,
    /// What they have added to the elected roll.
    gained: Worth,
    /// What the winners leave, during the later revotes and the trading.
    left: Option<FreeRoom>,
    bound: Option<f64>,
}

impl Tally {
    pub(crate) fn new(
        sitting: Arc<Sitting>,
        catalog: Arc<Catalog>,
        custom_rule: Option<Arc<CustomRule>>,
    ) -> Self {
        let mut tally = Self {
            round: 0,
            phase: Phase::Vote,
            prices: sitting.floor.clone(),
            roll: sitting.empty_roll(),
            market: Market::default(),
            repacking: None,
            cast: CastBids::default(),
            searchers: Vec::new(),
            gained: Worth::default(),
            left: None,
            bound: None,
            own_catalog: sitting.scope().shared_catalog(&catalog),
            minutes: sitting.scope().territory().map(|_| Box::default()),
            catalog,
            custom_rule,
            sitting,
        };
        let sitting = &tally.sitting;
        let catalog = &tally.own_catalog;
        if sitting.kind.is_auction() {
            tally.phase = Phase::Poll(0);
            tally.market = Market::new(sitting.procedure.polls, catalog, &sitting.free.grid);
            tally.market.set_floor(sitting.floor.by_site(&tally.catalog).into_iter());
            tally.cast.is_open = vec![false; sitting.roster.len()];
        }
        tally
    }

    /// Whether this round also asks each heuristic for its ceiling. That happens at no prices, where the
    /// bound is tight if there is room for all, and at the final prices.
    #[inline]
    pub(crate) fn wants_ceiling(&self) -> bool {
        matches!(self.sitting.kind, SittingKind::FirstAuction)
            && match self.phase {
                Phase::Poll(0) => true,
                Phase::Vote => self.has_polled_prices(),
                _ => false,
            }
    }

    fn has_polled_prices(&self) -> bool {
        self.market.scale() > 0.0
    }

    /// The room for a revote or a trade: at first all of the sitting's, and later what the winners leave.
    pub(crate) fn room_on_offer(&self) -> Room<'_> {
        self.left.as_ref().unwrap_or(&self.sitting.free).room()
    }

    pub(crate) fn minutes(&self) -> Option<Box<Minutes>> {
        self.minutes.clone()
    }

    /// Searches the districts that fall to this row.
    pub(crate) fn search_for(&self, row: Row) -> Vec<Improvement> {
        let mut improvements = Vec::new();
        let Some(repacking) = &self.repacking else { return improvements };
        for (district, &searcher) in self.searchers.iter().enumerate() {
            if searcher == row {
                let context = Context {
                    catalog: &self.own_catalog,
                    capacity: &self.sitting.free.grid,
                    prices: &self.prices.in_local_numbers(),
                };
                improvements.push(repacking.search(district, context));
            }
        }
        improvements
    }

    /// Moves on to the next round. If the election rule fails, the sitting cannot go on.
    pub(crate) fn advance(&mut self, returns: &Returns) -> Result<RoundSummary, RuleFault> {
        let _span =
            tracing::debug_span!("sitting", number = self.sitting.number.0, round = self.round)
                .entered();
        let rents = self.market.rents(&self.own_catalog);
        if self.wants_ceiling() && !returns.unproven {
            self.tighten_bound(returns, &rents);
        }
        let kind = self.phase.kind();
        let mut summary = RoundSummary {
            number: self.round,
            round: Round { kind, utility: 0.0, prices: rents, upper_bound: self.bound },
            ballots: returns.lists().ballots.len(),
            recounts: 0,
            trades: 0,
            is_of_committee: self.minutes.is_some(),
            polled_prices: self.final_polled_prices(),
        };
        self.check_who_answered(returns)?;
        self.phase = self.next_phase(returns, &mut summary)?;
        self.round += 1;
        let utility = match kind {
            RoundKind::Poll => Worth::new(returns.utility.to_f64()),
            RoundKind::Repack => [self.roll.winners_total(), self.gained].into_iter().sum(),
            _ => self.roll.winners_total(),
        };
        summary.round.utility = utility.to_f64();
        if let Some(minutes) = &mut self.minutes
            && self.sitting.number.0 == 1
        {
            minutes.rounds.push(summary.round.clone());
        }
        Ok(summary)
    }

    /// In these rounds exactly the outvoted cast a ballot. If others do, or they do not, their host counts
    /// other winners than this one. The same round, or the same sitting, could then repeat for ever.
    fn check_who_answered(&self, returns: &Returns) -> Result<(), RuleFault> {
        let Some(rule) = &self.custom_rule else { return Ok(()) };
        let is_for_the_outvoted = match self.phase {
            Phase::Revote(_) => !self.sitting.kind.is_auction(),
            Phase::Concede => true,
            _ => false,
        };
        if !is_for_the_outvoted {
            return Ok(());
        }
        let outvoted: BTreeSet<Row> = self.roll.outvoted().collect();
        let answered = returns.lists().ballots.iter().map(|ballot| ballot.row).collect();
        let mut disputed = outvoted.symmetric_difference(&answered);
        match disputed.find_map(|&row| self.roll.first_contested(row)) {
            Some(node) => Err(rule.disagreement(self.sitting.scope().global(node))),
            None => Ok(()),
        }
    }

    fn tighten_bound(&mut self, returns: &Returns, rents: &[f64]) {
        // Ceilings count no price on links, so the bound need not pay for those.
        let rent: f64 = rents.iter().take(self.own_catalog.width().max(1)).sum();
        let bound = with_margin(returns.ceiling.to_f64() + rent);
        self.bound = Some(self.bound.map_or(bound, |known| known.min(bound)));
    }

    /// The prices for the report, in the round after the polls. Under priced admission it shows the
    /// standing ones instead.
    fn final_polled_prices(&self) -> Option<Arc<Prices>> {
        let follows_polls = matches!(self.phase, Phase::Vote) && self.sitting.kind.is_auction();
        let is_priced = self.sitting.procedure.admission == Admission::Priced;
        if follows_polls && !is_priced { Some(self.prices.clone()) } else { None }
    }

    fn next_phase(
        &mut self,
        returns: &Returns,
        summary: &mut RoundSummary,
    ) -> Result<Phase, RuleFault> {
        let next = match self.phase {
            Phase::Poll(poll) => {
                let asks = &returns.lists().asks;
                let utility = returns.utility.to_f64();
                let has_more =
                    self.market.adjust(poll, &returns.shifts, asks, utility, &self.own_catalog);
                self.quote(1.0);
                if !has_more && let Some(minutes) = &mut self.minutes {
                    minutes.prices = self.market.quote(1.0).collect();
                }
                if has_more { Phase::Poll(poll + 1) } else { Phase::Vote }
            }
            // A lone ballot has no rival, and may count on the room of those whom it displaces.
            Phase::Vote if self.sitting.kind.challenge().is_some() => {
                self.enrol_ballots(returns);
                self.endorse()
            }
            Phase::Vote | Phase::Revote(_) => {
                self.enrol_ballots(returns);
                summary.recounts = self.elect()?;
                self.after_vote(returns)
            }
            Phase::Repack => self.after_repacking_pass(returns),
            Phase::Confirm | Phase::Concede => {
                self.repacking = None;
                self.enrol_ballots(returns);
                summary.recounts = self.elect()?;
                if self.roll.is_unanimous() { self.start_trade() } else { Phase::Concede }
            }
            Phase::Trade => {
                summary.trades = self.accept_offers(returns);
                self.elect()?;
                self.endorse()
            }
            Phase::Endorse(_) | Phase::Certified(_) => {
                let endorsements = returns.lists().endorsements.to_vec();
                let certificate =
                    Certificate::new(self.sitting.number, self.roll.ballots(), endorsements);
                Phase::Certified(Arc::new(certificate.numbered_by(self.sitting.scope())))
            }
        };
        Ok(next)
    }

    fn elect(&mut self) -> Result<u32, RuleFault> {
        self.roll.elect_with(self.custom_rule.as_deref())
    }

    /// Shows the floor plus this share of the polls' prices.
    fn quote(&mut self, share: f64) {
        let readers = self.sitting.roster.len();
        Arc::make_mut(&mut self.prices).set(self.market.quote(share), &self.catalog, readers);
    }

    fn enrol_ballots(&mut self, returns: &Returns) {
        for ballot in &returns.lists().ballots {
            self.roll.merge(ballot);
        }
    }

    fn after_vote(&mut self, returns: &Returns) -> Phase {
        let revotes = if let Phase::Revote(revotes) = self.phase { revotes } else { 0 };
        let all_win = self.roll.is_unanimous();
        if !self.sitting.kind.is_auction() {
            return if all_win { self.endorse() } else { self.start_revote(revotes) };
        }
        let all_have_favourites = all_win && revotes == 0 && !self.has_polled_prices();
        if all_have_favourites {
            return self.endorse();
        }
        self.cast.collect(returns, &self.roll);
        if revotes < MOST_REVOTES && self.roll.outvoted().any(|row| !self.cast.is_open[row.index()])
        {
            return self.start_revote(revotes);
        }
        let bids = std::mem::take(&mut self.cast.bids);
        let Sitting { free, procedure, committees, .. } = &*self.sitting;
        let effort = Effort { percent: procedure.effort, committees: *committees };
        let repacking = Repacking::new(bids, &self.roll, &self.own_catalog, &free.open, effort);
        self.searchers = self.sitting.spread_rows(repacking.districts());
        self.repacking = Some(Box::new(repacking));
        Phase::Repack
    }

    fn after_repacking_pass(&mut self, returns: &Returns) -> Phase {
        self.gained += Worth::new(returns.utility.to_f64());
        let Some(repacking) = &mut self.repacking else { return Phase::Confirm };
        let has_more = repacking.amend(&returns.lists().amendments, &self.own_catalog);
        if has_more { Phase::Repack } else { Phase::Confirm }
    }

    fn start_revote(&mut self, so_far: u32) -> Phase {
        // Without polls the vote is the paper's, in which any node may be challenged.
        if so_far >= CHALLENGING_REVOTES && self.sitting.procedure.polls > 0 {
            self.show_only_what_is_left();
        }
        Phase::Revote(so_far + 1)
    }

    fn start_trade(&mut self) -> Phase {
        self.quote(0.0);
        self.show_only_what_is_left();
        Phase::Trade
    }

    fn show_only_what_is_left(&mut self) {
        self.left = Some(FreeRoom::of_scope(
            self.sitting.scope().clone(),
            self.roll.left_on_all(),
            self.sitting.free.open.clone(),
        ));
    }

    fn endorse(&self) -> Phase {
        Phase::Endorse(roll_digest(self.sitting.number, self.roll.ballots()))
    }

    /// Takes each offer that fits what is left, the largest gain first, and says how many it took.
    fn accept_offers(&mut self, returns: &Returns) -> u64 {
        let rank = |offer: &Ballot| (Reverse(offer.total - self.roll.total(offer.row)), offer.row);
        let mut offers: Vec<_> =
            returns.lists().ballots.iter().map(|offer| (rank(offer), offer)).collect();
        offers.sort_unstable_by_key(|(rank, _)| *rank);
        let mut accepted = 0;
        for (_, offer) in offers {
            if self.roll.has_room_for(offer) && self.roll.merge(offer) {
                accepted += 1;
            }
        }
        accepted
    }
}

/// A bound from a sum of floats, raised by more than their rounding could have taken off.
pub(crate) fn with_margin(sum: f64) -> f64 {
    sum * (1.0 + BOUND_MARGIN)
}
