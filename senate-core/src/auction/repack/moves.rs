//! One move: force a waiting bid in or a part elsewhere, find places for those in its way, and
//! offer the room that is left.

use super::{
    fit::{REACH, window},
    packing::{NONE, Packing, Place, Target, Way, dot, fits, minus},
};
use crate::model::Random;

/// The most parts that push others out in one move, besides those of the bid that it forces in.
const CHAIN: usize = 4;
/// How often a part clears its way by several victims, even if one would do somewhere.
const SEVERAL_VICTIMS: f64 = 0.15;
/// A move starts with the most promising of up to this many bids or parts.
const DRAWS: usize = 5;
/// The most that a way's size counts against its gain, where room is there for the taking.
const THRIFT: f64 = 0.5;
/// Freed room is offered only if it would make up for the loss at this many times its size.
const HOPE: f64 = 1.2;
/// The most bids that may fail to use the freed room.
const FAILURES: usize = 30;

/// Drawn anew for each move.
#[derive(Clone, Copy, Default)]
pub(super) struct Mood {
    /// Where in each class it looks for room.
    offset: u32,
    thrift: f64,
    /// From 0 to 1: how much it fears that a victim will find no room.
    pub(super) caution: f64,
}

pub(super) struct Mover<'a, const W: usize> {
    pub(super) packing: &'a mut Packing<W>,
    pub(super) random: Random,
    /// Searches for room, for victims and for takers so far.
    pub(super) steps: u64,
    pub(super) mood: Mood,
    /// The parts that have more than one place.
    movable: Vec<u32>,
    /// Parts of seated bids that are on no node, each with the place it must not go back to.
    homeless: Vec<(u32, Place)>,
    /// Places in the freed room, with how much is to be had from each.
    takers: Vec<(f64, Place)>,
}

impl<'a, const W: usize> Mover<'a, W> {
    pub(super) fn new(packing: &'a mut Packing<W>, movable: Vec<u32>, random: Random) -> Self {
        let (mood, homeless, takers) = Default::default();
        Self { packing, random, steps: 0, mood, movable, homeless, takers }
    }

    /// Makes a move, and takes it back unless it loses at most `heat` times the size it starts with.
    pub(super) fn try_move(&mut self, heat: f64) -> bool {
        let random = &mut self.random;
        let (offset, thrift) = (random.bits() as u32, THRIFT * random.unit());
        self.mood = Mood { offset, thrift, caution: random.unit() };
        let (luck, forces_bid) = (random.unit(), self.movable.is_empty() || random.chance(0.5));
        self.steps += 1;
        self.packing.begin();
        let start = if forces_bid { self.force_bid() } else { None }.or_else(|| self.lift_part());
        let stands = start.is_some_and(|(forced, size)| {
            let allowance = heat * size * luck * luck;
            self.rehouse(forced)
                && self.packing.gained + HOPE * self.packing.freed() + allowance >= 0.0
                && self.refill() + self.packing.spared() + allowance >= 0.0
        });
        if !stands {
            self.homeless.clear();
            self.packing.undo(0);
        }
        stands
    }

    /// Seats a dense waiting bid with no room for it yet, and gives it with its parts' mean size.
    fn force_bid(&mut self) -> Option<(u32, f64)> {
        let (packing, random) = (&mut *self.packing, &mut self.random);
        let drawn = (0..=random.below(DRAWS))
            .filter_map(|_| Some(packing.waiting.get(random.below(packing.waiting.len()))?.bid));
        let density = |bid: &u32| packing.bids[*bid as usize].density;
        let bid = drawn.max_by(|a, b| density(a).total_cmp(&density(b)))?;
        match packing.tenant_of(bid).seat {
            NONE => {}
            other => packing.unseat(other),
        }
        packing.seat(bid);
        let forced = &packing.bids[bid as usize];
        self.homeless.extend(forced.parts.clone().map(|part| (part, Place::NOWHERE)));
        Some((bid, forced.size / forced.parts.len() as f64))
    }

    /// Lifts a part that has a good place to go, and gives its size.
    fn lift_part(&mut self) -> Option<(u32, f64)> {
        let (packing, random) = (&*self.packing, &mut self.random);
        let drawn = (0..=random.below(DRAWS)).filter_map(|_| {
            let part =
                &packing.parts[*self.movable.get(random.below(self.movable.len()))? as usize];
            (part.node != NONE).then(|| &packing.ways[part.way as usize])
        });
        let reluctance = |way: &Way<W>| way.cost.to_move / way.size.max(f64::MIN_POSITIVE);
        let &Way { part, size, .. } =
            drawn.min_by(|a, b| reluctance(a).total_cmp(&reluctance(b)))?;
        self.evict(part);
        Some((NONE, size))
    }

    pub(super) fn evict(&mut self, part: u32) {
        self.homeless.push((part, self.packing.parts[part as usize].place()));
        self.packing.lift(part);
    }

    /// Gives each homeless part a place, or unseats its bid. False if that would be the forced bid
    /// or a pinned one.
    fn rehouse(&mut self, forced: u32) -> bool {
        let mut chain = self.random.below(CHAIN) + usize::from(forced == NONE);
        while let Some((part, old)) = self.homeless.pop() {
            let (packing, Mood { offset, thrift, .. }) = (&*self.packing, self.mood);
            let bid = packing.parts[part as usize].bid;
            if packing.tenant_of(bid).seat != bid {
                continue;
            }
            self.steps += 1;
            let room = packing.find_room(part, old, thrift, REACH, offset);
            let must_stay = bid == forced || packing.tenant_of(bid).pinned;
            let will_do = match room {
                Some(place) => {
                    !self.homeless.is_empty()
                        || packing.gained + packing.ways[place.way as usize].gain >= 0.0
                }
                None => !must_stay && packing.gained > packing.bids[bid as usize].total,
            };
            if !will_do && (bid == forced || chain > 0) {
                chain -= usize::from(bid != forced);
                if self.displace(part, old) {
                    continue;
                }
            }
            match room {
                Some(place) => self.packing.put(place),
                None if must_stay => return false,
                None => self.drop_bid(bid),
            }
        }
        true
    }

    /// Puts the part in place of others, which become homeless. False if it finds no place.
    fn displace(&mut self, part: u32, old: Place) -> bool {
        self.steps += 1;
        let (done, homeless) = (self.packing.log.len(), self.homeless.len());
        let one = (!self.random.chance(SEVERAL_VICTIMS)).then(|| self.evict_one(part, old));
        let place = one.flatten().or_else(|| self.evict_several(part, old));
        match place {
            Some(place) => self.packing.put(place),
            None => {
                self.packing.undo(done);
                self.homeless.truncate(homeless);
            }
        }
        place.is_some()
    }

    /// Unseats the bid, for another of its tenant's if one fits.
    fn drop_bid(&mut self, bid: u32) {
        self.packing.unseat(bid);
        let mut others = self.packing.tenant_of(bid).bids.clone().filter(|&other| other != bid);
        others.any(|other| self.packing.try_seat(other, None, 0.0, REACH, 0));
    }

    /// Offers the room that the move has freed to waiting bids and to parts that would gain, and
    /// returns the move's whole gain.
    fn refill(&mut self) -> f64 {
        let (mut offered, mut failures) = (0, 0);
        while offered < self.packing.touched.len() {
            // Between the most valuable first, and the most surplus.
            let thrift = self.random.unit();
            for at in std::mem::replace(&mut offered, self.packing.touched.len())..offered {
                let (node, before) = self.packing.touched[at];
                if !fits(&self.packing.free[node as usize], &before) {
                    self.list_takers(node, thrift);
                }
            }
            self.steps += (self.takers.len() / REACH) as u64;
            self.takers.sort_by(|a, b| a.0.total_cmp(&b.0));
            while let Some((_, place)) = self.takers.pop() {
                if failures < FAILURES && self.packing.has_room(place) {
                    failures += usize::from(!self.take(place));
                }
            }
        }
        self.packing.gained
    }

    fn list_takers(&mut self, node: u32, thrift: f64) {
        self.steps += 1;
        let (packing, offset) = (&*self.packing, self.random.bits() as u32);
        let free = packing.free[node as usize];
        let mut list = |way: u32| {
            let Way { part, gain, .. } = packing.ways[way as usize];
            let part = &packing.parts[part as usize];
            let bid = &packing.bids[part.bid as usize];
            let (worth, size) = match part.node {
                NONE if packing.tenant_of(part.bid).seat == NONE => (bid.total + gain, bid.size),
                NONE => return,
                _ => (gain - packing.ways[part.way as usize].gain, 0.0),
            };
            if worth > 0.0 {
                self.takers.push((worth - thrift * size, Place { way, node }));
            }
        };
        for suitors in window(&packing.suitors[node as usize], REACH, offset) {
            suitors
                .iter()
                .filter(|(demand, _)| fits(demand, &free))
                .for_each(|(_, way)| list(*way));
        }
        let reach = if packing.classes.is_empty() { 0 } else { REACH };
        for waiting in window(&packing.waiting, reach, offset) {
            for waiting in waiting.iter().filter(|waiting| fits(&waiting.demand, &free)) {
                if let Target::Class(class) = packing.ways[waiting.way as usize].target
                    && packing.classes[class as usize].has[node as usize]
                {
                    list(waiting.way);
                }
            }
        }
    }

    /// Moves a part to the place, or seats its bid with it there. False if that bid does not fit.
    fn take(&mut self, place: Place) -> bool {
        let (packing, Mood { offset, thrift, .. }) = (&mut *self.packing, self.mood);
        let Way { part, gain, .. } = packing.ways[place.way as usize];
        let (bid, held) = (packing.parts[part as usize].bid, packing.parts[part as usize].place());
        if held.node != NONE {
            let gains = gain > packing.ways[held.way as usize].gain;
            if gains && (held.node == place.node || !packing.clashes(part, place.node)) {
                packing.lift(part);
                packing.put(place);
            }
            return true;
        }
        let tried = std::mem::replace(&mut packing.bids[bid as usize].tried, packing.clock);
        if tried == packing.clock || packing.tenant_of(bid).seat != NONE {
            return true;
        }
        self.steps += packing.bids[bid as usize].parts.len() as u64 / 4;
        packing.try_seat(bid, Some(place), thrift, REACH, offset)
    }
}

impl<const W: usize> Packing<W> {
    /// The size of the room that the move has freed, on the nodes where it has.
    fn freed(&self) -> f64 {
        let change = |(node, before): &(u32, _)| minus(&self.free[*node as usize], before);
        self.touched.iter().map(|node| dot(&self.spare.weights, &change(node)).max(0.0)).sum()
    }

    /// How much better the move has made the free room.
    fn spared(&self) -> f64 {
        let change = |(node, before): &(u32, _)| {
            self.spare.of(&self.free[*node as usize]) - self.spare.of(before)
        };
        self.touched.iter().map(change).sum()
    }
}
