//! The one face that admission shows to the clerk.

use std::sync::Arc;

use super::{
    call::{Call, Defeat, Offer, Sequel, SittingKind, TenantStatus, TurnResult},
    chances::Chances,
    eviction::{Challenge, Holder},
    kind::Admission,
    need::{NewNodes, PoolChange, Want},
    occupancy::Occupancy,
    prices::{BidFate, StandingPrices},
    queue::{Queue, Turn},
    reconvening::{Reconvening, ReconveningStep},
    timetable::Timetable,
    waitlist::Rank,
};
use crate::{
    heuristic::{FreeRoom, Prices},
    model::{Amount, Catalog, Millis, NodeId, Priority, Site, TenantId},
};

/// Decides who bids next, on what footing, and at what standing price.
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Admitter {
    supply: Supply,
    queue: Queue,
    reconvening: Option<Reconvening>,
    /// The victims of the last sitting, in id order.
    evicted: Vec<TenantId>,
    /// Whether nothing has happened yet, so that an auction among all would prove a bound.
    is_at_start: bool,
}

/// What the queue's tenants compete for.
#[cfg_attr(test, derive(Clone, Debug))]
struct Supply {
    catalog: Arc<Catalog>,
    occupancy: Occupancy,
    /// Only under priced admission.
    prices: Option<StandingPrices>,
    preempt: bool,
}

impl Supply {
    fn chances(&self) -> Chances<'_> {
        let Self { catalog, occupancy, prices, preempt } = self;
        Chances { catalog, occupancy, prices: prices.as_ref(), preempt: *preempt }
    }
}

/// What it is told about tenants and nodes.
impl Admitter {
    pub(crate) fn new(catalog: Arc<Catalog>, admission: Admission, preempt: bool) -> Self {
        let prices = match admission {
            Admission::FirstCome => None,
            Admission::Priced => Some(StandingPrices::default()),
        };
        Self {
            supply: Supply { occupancy: Occupancy::new(&catalog), catalog, prices, preempt },
            queue: Queue::default(),
            reconvening: None,
            evicted: Vec::new(),
            is_at_start: true,
        }
    }

    pub(crate) fn admit(&mut self, id: TenantId, priority: Priority) {
        self.queue.give_turn(id, priority, Turn::Newcomer);
        if self.supply.preempt || priority != Priority::default() {
            self.supply.occupancy.keep_seats();
        }
    }

    /// The tenant gets no turn until it says again that it wants one.
    pub(crate) fn dequeue(&mut self, id: TenantId, timetable: &Timetable) {
        self.queue.remove(id, timetable.priority(id), &self.supply.catalog);
    }

    /// Takes in a tenant's answer to an order, or its report of a sitting that was voided.
    pub(crate) fn hear(&mut self, id: TenantId, status: TenantStatus, timetable: &Timetable) {
        let terms = timetable.terms(id);
        if status.is_seated
            && let Some(offer) = status.offer
            && let Some(prices) = &mut self.supply.prices
        {
            prices.record(id, terms, *offer, BidFate::Seated, timetable.now());
        }
        if status.wants_seat {
            // Victims look for scraps in a full senate, where polls cost time and gain nothing.
            let is_victim = self.evicted.binary_search(&id).is_ok();
            let turn = if status.is_seated || is_victim { Turn::Again } else { Turn::Newcomer };
            self.queue.give_turn(id, terms.priority, turn);
        }
    }

    /// The tenant has finished or was released.
    pub(crate) fn note_departure(&mut self, id: TenantId, now: Millis) {
        if let Some(prices) = &mut self.supply.prices {
            prices.forget(id, now);
        }
    }

    /// The tenant has run out of patience.
    pub(crate) fn note_giving_up(&mut self, id: TenantId) {
        if let Some(prices) = &mut self.supply.prices {
            prices.forget_later(id);
        }
    }

    /// The scenario is no longer the one of the start, so no bound can be proven for it.
    pub(crate) fn forgo_bound(&mut self) {
        self.is_at_start = false;
    }

    /// The catalogue has a new function or service.
    pub(crate) fn follow_addition(&mut self, catalog: Arc<Catalog>, redefines_service: bool) {
        self.supply.catalog = catalog;
        if redefines_service {
            self.queue.rewrite_needs(&self.supply.catalog, &|_| None);
        }
    }

    /// The catalogue has a new node, link or capacity. That may change the pools, in which needs are
    /// written.
    pub(crate) fn follow_new_capacity(&mut self, catalog: Arc<Catalog>) {
        let change = PoolChange::new(self.supply.catalog.pools(), catalog.pools());
        self.supply.occupancy.follow(&catalog);
        if let Some(prices) = &mut self.supply.prices {
            prices.follow(&change);
        }
        let is_priced = self.supply.prices.is_some();
        self.queue.rewrite_needs(&catalog, &|mut need| {
            // A rewritten pool may take in nodes that the tenant cannot use, and it would hold their price.
            let may_widen = need.new_nodes == NewNodes::Barred && !need.hosts.pools.is_empty();
            if need.new_nodes == NewNodes::Unknown || (is_priced && may_widen) {
                return None;
            }
            change.rewrite(&mut need);
            Some(need)
        });
        self.supply.catalog = catalog;
    }

    /// Some node or link has opened or closed.
    pub(crate) fn note_node_change(&mut self) {
        if let Some(prices) = &mut self.supply.prices {
            prices.outdate();
            self.queue.waitlist_mut().doubt_wanted_nodes();
        }
    }

    /// `None` closes a node.
    pub(crate) fn set_free_room<'a>(
        &mut self,
        rooms: impl ExactSizeIterator<Item = (NodeId, Option<&'a [Amount]>)>,
    ) {
        self.supply.occupancy.set_free(&self.supply.catalog, rooms);
    }

    /// Whether it must be told who holds what, because some tenant may displace another.
    pub(crate) fn needs_holders(&self) -> bool {
        self.supply.occupancy.seats().is_some()
    }

    pub(crate) fn set_holders(&mut self, node: NodeId, holders: Vec<Holder>) {
        self.supply.occupancy.set_holders(node, holders);
    }

    /// Capacity has come back on the node, so those whom it may help get a turn.
    pub(crate) fn wake_for(&mut self, node: NodeId) {
        self.queue.waitlist_mut().wake(node, &self.supply.chances());
    }

    /// Starts to move at most so many placements, to make way for those who wait.
    pub(crate) fn reconvene(&mut self, moves: u32) {
        self.supply.occupancy.keep_seats();
        self.reconvening = Some(Reconvening::new(moves, self.queue.waitlist()));
    }

    /// Until the senate settles, no more than so many of those who wait are called at once.
    pub(crate) fn limit_batches(&mut self, most: usize) {
        self.queue.limit_batches(most);
    }

    pub(crate) fn settle(&mut self) {
        self.queue.settle();
        self.evicted.clear();
    }
}

/// What it is asked.
impl Admitter {
    pub(crate) fn free_room(&self) -> &Arc<FreeRoom> {
        self.supply.occupancy.free()
    }

    pub(crate) fn has_standing_prices(&self) -> bool {
        self.supply.prices.as_ref().is_some_and(|prices| !prices.in_force().is_free())
    }

    /// The standing prices, if they have changed since this was last called.
    pub(crate) fn take_new_prices(&mut self) -> Option<Arc<Prices>> {
        self.supply.prices.as_mut()?.take_news()
    }

    /// Whether standing prices have yet to learn of the tenant's seat, if it has one.
    pub(crate) fn lacks_offer_of(&self, id: TenantId) -> bool {
        self.supply.prices.as_ref().is_some_and(|prices| !prices.knows_seat(id))
    }

    /// A time after `now` at which somebody may get a turn although nothing else happens.
    pub(crate) fn next_review(&self, now: Millis) -> Option<Millis> {
        let end = self.supply.prices.as_ref()?.end_of_stream();
        if end > now && self.queue.waitlist().has_priced_out() { Some(end) } else { None }
    }

    /// `None` if it is nobody's turn. `is_present` tells the tenants that can take part in a sitting.
    pub(crate) fn next_call(
        &mut self,
        timetable: &Timetable,
        is_present: &dyn Fn(TenantId) -> bool,
    ) -> Option<Call> {
        let Supply { catalog, occupancy, prices, .. } = &mut self.supply;
        if let Some(prices) = prices
            && prices.update(timetable.now(), catalog, &occupancy.free().open)
        {
            self.queue.waitlist_mut().wake_priced_out();
        }
        if let Some(reconvening) = &mut self.reconvening
            && let Some(step) = reconvening.continue_current(is_present)
        {
            return self.call_for(step, timetable);
        }
        loop {
            if let Some(call) = self.call_next_batch() {
                return Some(call);
            }
            if !self.confine_prices(timetable.now()) {
                break;
            }
        }
        if let Some(step) = self.reconvening.as_mut()?.start_next(self.queue.waitlist()) {
            return self.call_for(step, timetable);
        }
        self.reconvening = None;
        None
    }

    fn call_next_batch(&mut self) -> Option<Call> {
        let chances = self.supply.chances();
        let batch = self.queue.next_batch(&chances)?;
        let is_first_with_all = std::mem::take(&mut self.is_at_start) && !self.queue.has_turns();
        let kind = if is_first_with_all {
            SittingKind::FirstAuction
        } else if batch.newcomers > 1 {
            SittingKind::Auction
        } else if batch.bidders.len() == 1
            && let Some(challenge) = chances.challenge(batch.priority)
        {
            SittingKind::Evict(challenge)
        } else {
            SittingKind::Vote
        };
        Some(Call { bidders: batch.bidders, kind, floor: self.floor_for(batch.priority) })
    }

    fn call_for(&mut self, step: ReconveningStep, timetable: &Timetable) -> Option<Call> {
        let (bidders, kind) = match step {
            ReconveningStep::Move { movers, away_from } => {
                (movers, SittingKind::MoveAwayFrom(away_from))
            }
            ReconveningStep::NameMovers(id) => {
                let seats = self.supply.occupancy.seats()?.clone();
                let right = self.reconvening.as_ref()?.right();
                self.dequeue(id, timetable);
                (vec![id], SittingKind::NameMovers(Challenge { seats, right }))
            }
        };
        let floor = self.floor_for(timetable.priority(*bidders.first()?));
        Some(Call { bidders, kind, floor })
    }

    fn floor_for(&self, priority: Priority) -> Arc<Prices> {
        let prices = self.supply.prices.as_ref().and_then(|prices| prices.for_priority(priority));
        prices.cloned().unwrap_or_default()
    }

    /// A price saves room for somebody. So when no arrivals are expected, only the nodes that
    /// somebody waits for keep theirs. Says whether that has changed any price.
    fn confine_prices(&mut self, now: Millis) -> bool {
        if !self.supply.prices.as_ref().is_some_and(|prices| prices.must_be_confined(now)) {
            return false;
        }
        let wanted = self.queue.waitlist_mut().wanted_nodes(&self.supply.chances());
        let Some(prices) = &mut self.supply.prices else { return false };
        let has_changed = prices.confine_to(wanted, &self.supply.catalog);
        if has_changed {
            self.queue.waitlist_mut().wake_priced_out();
        }
        has_changed
    }
}

/// What it makes of a sitting.
impl Admitter {
    /// `bidders` is how many the sitting had, and `results` are in id order.
    pub(crate) fn conclude(
        &mut self,
        kind: &SittingKind,
        bidders: usize,
        results: Vec<(TenantId, TenantStatus)>,
        timetable: &Timetable,
    ) -> Sequel {
        self.evicted.clear();
        if let SittingKind::MoveAwayFrom(_) = kind {
            return self.conclude_move(&results, timetable);
        }
        let mut sequel = Sequel::Nothing;
        for (id, mut status) in results {
            self.learn_price(id, &mut status, timetable);
            let priority = timetable.priority(id);
            match status.turn {
                Some(TurnResult::Displaces(certificate)) => {
                    let Some(ballot) = certificate.ballot(id) else { continue };
                    if let SittingKind::Evict(_) = kind {
                        self.evicted = ballot.displaces.to_vec();
                        sequel = Sequel::Evict { winner: id, certificate };
                    } else if let Some(reconvening) = &mut self.reconvening {
                        let nodes = ballot.votes.iter().map(|vote| vote.node).collect();
                        reconvening.make_way_for(id, ballot.displaces.to_vec(), nodes);
                    }
                }
                _ if !status.wants_seat => {}
                Some(TurnResult::Lost(defeat, Some(want))) => {
                    let defeat = if status.saw_only_a_part { Defeat::Outvoted } else { defeat };
                    let rank = Rank::new(id, priority, &want, &self.supply.catalog);
                    self.requeue(rank, want, defeat, kind, bidders);
                }
                // It won, and a node refused it.
                _ => self.queue.give_turn(id, priority, Turn::Again),
            }
        }
        sequel
    }

    fn conclude_move(
        &mut self,
        movers: &[(TenantId, TenantStatus)],
        timetable: &Timetable,
    ) -> Sequel {
        let Some(reconvening) = &mut self.reconvening else { return Sequel::Nothing };
        for (id, status) in movers {
            if status.wants_seat {
                self.queue.give_turn(*id, timetable.priority(*id), Turn::Again);
            }
        }
        Sequel::Move(reconvening.hear_movers(movers))
    }

    /// Promise 6: a loser that bid gets another turn if what the winners left may hold it.
    fn requeue(
        &mut self,
        rank: Rank,
        want: Want,
        defeat: Defeat,
        kind: &SittingKind,
        bidders: usize,
    ) {
        // Only a lone bidder may evict, and its rivals may just have taken room that it could have.
        let may_evict = self.supply.preempt || self.supply.chances().may_evict(rank.priority());
        if bidders > 1 && may_evict && defeat != Defeat::PricedOut {
            return self.queue.add_challenger(rank);
        }
        if kind.challenge().is_some() {
            self.queue.count_failed_challenge();
        }
        if let SittingKind::NameMovers(_) = kind
            && defeat == Defeat::NoRoom
            && let Some(reconvening) = &mut self.reconvening
        {
            reconvening.give_up_on(want.need.clone());
        }
        self.queue.waitlist_mut().add(rank, want, defeat, &self.supply.catalog);
    }

    fn learn_price(&mut self, id: TenantId, status: &mut TenantStatus, timetable: &Timetable) {
        let keeps_old_seat = status.is_seated && !status.has_won();
        if self.supply.prices.is_none() || keeps_old_seat {
            return;
        }
        let mut offer = status.offer.take().map(|offer| *offer);
        let fate = match &status.turn {
            Some(TurnResult::Lost(defeat, Some(want))) => {
                offer = offer.or_else(|| self.guess_offer(want));
                if *defeat == Defeat::PricedOut {
                    BidFate::PricedOut(want.need.clone())
                } else {
                    BidFate::NoRoom(want.need.clone())
                }
            }
            None | Some(TurnResult::Lost(_, None)) => return,
            Some(_) => BidFate::Seated,
        };
        if let Some(offer) = offer
            && let Some(prices) = &mut self.supply.prices
        {
            prices.record(id, timetable.terms(id), offer, fate, timetable.now());
        }
    }

    /// What a tenant that found no embedding would have offered.
    fn guess_offer(&self, Want { need, worth }: &Want) -> Option<Offer> {
        let Supply { catalog, occupancy, .. } = &self.supply;
        // One that could never be seated says nothing of what room is worth.
        if !occupancy.may_ever_fit(need, catalog) {
            return None;
        }
        let node = match need.hosts.sites().next()? {
            Site::Node(node) => node,
            Site::Pool(pool) => catalog.pools().members(pool)[0],
        };
        Some(Offer { worth: *worth, ideal: *worth, demand: need.total(catalog.width()), node })
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::fixtures::{TwoNodes, cpus},
        *,
    };

    fn admitter(admission: Admission, free: [u64; 2]) -> Admitter {
        let mut admitter = Admitter::new(TwoNodes::with_free(free).catalog, admission, false);
        let [a, b] = free.map(cpus);
        admitter.set_free_room([(NodeId(0), Some(&a[..])), (NodeId(1), Some(&b[..]))].into_iter());
        admitter
    }

    fn next_kind(admitter: &mut Admitter) -> Option<SittingKind> {
        Some(admitter.next_call(&Timetable::default(), &|_| true)?.kind)
    }

    #[test]
    fn tenants_that_start_afresh_together_get_an_auction_and_only_the_first_proves_a_bound() {
        let mut admitter = admitter(Admission::FirstCome, [4, 4]);
        let both = [TenantId(0), TenantId(1)];
        for id in both {
            admitter.admit(id, Priority(0));
        }
        assert!(matches!(next_kind(&mut admitter), Some(SittingKind::FirstAuction)));
        assert!(next_kind(&mut admitter).is_none());

        let mut ask_again = |is_seated| {
            for id in both {
                let status = TenantStatus { is_seated, wants_seat: true, ..Default::default() };
                admitter.hear(id, status, &Timetable::default());
            }
            next_kind(&mut admitter)
        };
        assert!(matches!(ask_again(false), Some(SittingKind::Auction)));
        assert!(matches!(ask_again(true), Some(SittingKind::Vote)));
    }

    #[test]
    fn a_price_lasts_only_while_somebody_waits_for_the_room() {
        let mut admitter = admitter(Admission::Priced, [1, 4]);
        let timetable = Timetable::default();
        let offer =
            Offer { worth: 900.0, ideal: 900.0, demand: cpus(3)[..].into(), node: NodeId(0) };
        let rich =
            TenantStatus { is_seated: true, offer: Some(Box::new(offer)), ..Default::default() };
        admitter.hear(TenantId(0), rich, &timetable);
        let lose = |admitter: &mut Admitter, id, defeat, want| {
            let turn = Some(TurnResult::Lost(defeat, Some(want)));
            let status = TenantStatus { wants_seat: true, turn, ..Default::default() };
            admitter.conclude(&SittingKind::Vote, 1, vec![(TenantId(id), status)], &timetable);
        };
        lose(&mut admitter, 1, Defeat::NoRoom, TwoNodes::want("a", 4, 500.0));
        for id in 2..40 {
            lose(&mut admitter, id, Defeat::PricedOut, TwoNodes::want("a", 1, 1.0));
        }
        assert!(next_kind(&mut admitter).is_none());
        assert!(admitter.has_standing_prices());

        admitter.dequeue(TenantId(1), &timetable);
        admitter.note_departure(TenantId(1), Millis::ZERO);
        assert!(next_kind(&mut admitter).is_some());
        assert!(!admitter.has_standing_prices());
    }
}
