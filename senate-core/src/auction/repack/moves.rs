//! One move of the annealing: force a waiting bid in or a part elsewhere, find places for those in
//! its way, and offer the room that is left.

use super::{
    fit::{Preference, Window, find_room},
    model::{NONE, Place, Way},
    packing::Packing,
    refill::Refill,
    tuning::TUNING,
    victims,
};
use crate::model::Random;

/// A part of a seated bid that is on no node.
#[derive(Clone, Copy)]
struct LiftedPart {
    part: u32,
    /// It must not go back there.
    from: Place,
}

/// How a move began.
struct Vacancy {
    /// The bid that it forces in, or `NONE` if it began by lifting a part.
    forced: u32,
    /// The size of that bid or part.
    size: f64,
}

pub(super) struct Mover<'a, const W: usize> {
    packing: Packing<'a, W>,
    random: Random,
    refill: Refill<W>,
    /// The searches for room, for victims and for candidates so far.
    steps: usize,
    /// The parts that have more than one place.
    movable: Vec<u32>,
    lifted: Vec<LiftedPart>,
    /// Where in each class this move looks for room.
    window: Window,
}

impl<'a, const W: usize> Mover<'a, W> {
    pub(super) fn new(packing: Packing<'a, W>, random: Random) -> Self {
        let mut movable = Vec::new();
        for (number, part) in (0..).zip(&packing.model.parts) {
            let ways = packing.model.ways_of(part);
            if ways.len() > 1 || ways[0].target.is_class() {
                movable.push(number);
            }
        }
        let refill = Refill::new(&packing);
        let window = Window::at(0);
        Self { packing, random, refill, steps: 0, movable, lifted: Vec::new(), window }
    }

    pub(super) fn packing(&self) -> &Packing<'a, W> {
        &self.packing
    }

    pub(super) fn steps(&self) -> usize {
        self.steps
    }

    /// Makes a move, and says whether it stands. It is taken back if it loses more than a random
    /// share of `heat` times the size that it began with.
    pub(super) fn try_move(&mut self, heat: f64) -> bool {
        self.steps += 1;
        self.window = Window::at(self.random.bits() as u32);
        self.packing.begin_move();
        let mark = self.packing.mark();
        let Some(opening) = self.open() else { return false };
        let luck = self.random.unit();
        let allowed_loss = heat * opening.size * luck * luck;
        if self.place_lifted_parts(opening.forced) {
            self.steps += self.refill.run(&mut self.packing, self.window, &mut self.random);
            if self.packing.gained() + self.gain_in_room() + allowed_loss >= 0.0 {
                return true;
            }
        }
        self.lifted.clear();
        self.packing.undo(mark);
        false
    }

    /// How much better the move has made the free room.
    fn gain_in_room(&self) -> f64 {
        let rating = &self.packing.rating;
        let mut gain = 0.0;
        for touched in self.packing.touched() {
            gain += rating.of(self.packing.free(touched.node)) - rating.of(&touched.free_before);
        }
        gain
    }

    fn open(&mut self) -> Option<Vacancy> {
        let may_force = !self.packing.waiting().is_empty();
        if may_force && (self.movable.is_empty() || self.random.chance(TUNING.forcing_share)) {
            Some(self.force_bid())
        } else {
            self.lift_part()
        }
    }

    /// Seats the densest of a few waiting bids, with no room for it yet.
    fn force_bid(&mut self) -> Vacancy {
        let model = self.packing.model;
        let mut bid = self.draw_waiting();
        for _ in 0..self.random.below(TUNING.most_draws) {
            let other = self.draw_waiting();
            if model.bid(other).density >= model.bid(bid).density {
                bid = other;
            }
        }
        let held = self.packing.seat_of_bidder(bid);
        if held != NONE {
            self.packing.unseat(held);
        }
        self.packing.seat(bid);
        let forced = model.bid(bid);
        for part in forced.parts.clone() {
            self.lifted.push(LiftedPart { part, from: Place::NOWHERE });
        }
        Vacancy { forced: bid, size: forced.size }
    }

    fn draw_waiting(&mut self) -> u32 {
        let waiting = self.packing.waiting();
        waiting[self.random.below(waiting.len())].bid
    }

    /// Lifts the one of a few parts that loses least by moving. `None` if it draws no seated part.
    fn lift_part(&mut self) -> Option<Vacancy> {
        let loss_rate = |way: &Way| way.cost_to_move / way.size.max(f64::MIN_POSITIVE);
        let mut best: Option<&Way> = None;
        for _ in 0..=self.random.below(TUNING.most_draws) {
            let &part = self.movable.get(self.random.below(self.movable.len()))?;
            let place = self.packing.place_of(part);
            if !place.is_somewhere() {
                continue;
            }
            let way = self.packing.model.way(place.way);
            if best.is_none_or(|best| loss_rate(way) < loss_rate(best)) {
                best = Some(way);
            }
        }
        let way = best?;
        self.lift(way.part);
        Some(Vacancy { forced: NONE, size: way.size })
    }

    fn lift(&mut self, part: u32) {
        self.lifted.push(LiftedPart { part, from: self.packing.place_of(part) });
        self.packing.lift(part);
    }

    /// Gives each lifted part a place, or unseats its bid. False if that would be the forced bid or a
    /// pinned one.
    fn place_lifted_parts(&mut self, forced: u32) -> bool {
        let model = self.packing.model;
        // The forced bid's parts may always push others out, and so may the part that opens a move.
        let mut pushes_left = self.random.below(TUNING.longest_chain) + usize::from(forced == NONE);
        while let Some(LiftedPart { part, from }) = self.lifted.pop() {
            let bid = model.part(part).bid;
            if !self.packing.is_seated(bid) {
                continue;
            }
            self.steps += 1;
            let room = find_room(&self.packing, part, from, Preference::Gain, self.window);
            let must_stay = bid == forced || model.bidder_of(bid).is_pinned;
            // The chain of pushes ends as soon as the move can end without a loss.
            let gained = self.packing.gained();
            let needs_no_push = match room {
                Some(place) => !self.lifted.is_empty() || gained + model.way(place.way).gain >= 0.0,
                None => !must_stay && gained > model.bid(bid).total,
            };
            if !needs_no_push && (bid == forced || pushes_left > 0) {
                if bid != forced {
                    pushes_left -= 1;
                }
                if self.push_in(part, from) {
                    continue;
                }
            }
            match room {
                Some(place) => self.packing.put(place),
                None if must_stay => return false,
                None => self.packing.unseat(bid),
            }
        }
        true
    }

    /// Puts the part in place of others, which it lifts. False if it finds no such place.
    fn push_in(&mut self, part: u32, avoid: Place) -> bool {
        self.steps += 1;
        if !self.random.chance(TUNING.clearing_share)
            && let Some(exchange) =
                victims::cheapest_exchange(&self.packing, part, avoid, &mut self.random)
        {
            self.lift(exchange.victim);
            self.packing.put(exchange.place);
            return true;
        }
        let Some(place) = victims::place_to_clear(&self.packing, part, avoid, &mut self.random)
        else {
            return false;
        };
        let mark = self.packing.mark();
        let lifted_before = self.lifted.len();
        while !self.packing.has_room(place) {
            let Some(victim) = victims::next_victim(&self.packing, place, &mut self.random) else {
                self.packing.undo(mark);
                self.lifted.truncate(lifted_before);
                return false;
            };
            self.lift(victim);
        }
        self.packing.put(place);
        true
    }
}
