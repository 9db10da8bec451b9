//! Offers the room that a move has freed to waiting bids, and to parts that would gain by moving.

use super::{
    fit::{Preference, Window, try_seat},
    model::{NONE, Place, Target},
    packing::Packing,
    tuning::TUNING,
    vector::{Vector, fits},
};
use crate::model::Random;

/// A way whose target is one node.
#[derive(Clone)]
struct NamedWay<const W: usize> {
    demand: Vector<W>,
    way: u32,
}

/// A place in the freed room that somebody would take.
struct Candidate {
    merit: f64,
    place: Place,
}

pub(super) struct Refill<const W: usize> {
    /// For each node, the ways that name it.
    named_ways: Vec<Vec<NamedWay<W>>>,
    /// For each bid, the last move that offered it room.
    offered_in: Vec<u32>,
    candidates: Vec<Candidate>,
}

fn sort_best_last(candidates: &mut [Candidate]) {
    candidates.sort_by(|a, b| a.merit.total_cmp(&b.merit));
}

impl<const W: usize> Refill<W> {
    pub(super) fn new(packing: &Packing<'_, W>) -> Self {
        let mut named_ways = vec![Vec::new(); packing.free_on_all().len()];
        for (number, way) in (0..).zip(&packing.model.ways) {
            if let Target::Node(node) = way.target {
                let named = NamedWay { demand: *packing.demand(number), way: number };
                named_ways[node as usize].push(named);
            }
        }
        Self { named_ways, offered_in: vec![0; packing.model.bids.len()], candidates: Vec::new() }
    }

    /// Returns the steps that it took. A part that moves frees room in its turn, so it goes on until
    /// no new node has been touched.
    pub(super) fn run(
        &mut self,
        packing: &mut Packing<'_, W>,
        window: Window,
        random: &mut Random,
    ) -> usize {
        let mut steps = 0;
        let mut offered = 0;
        while offered < packing.touched().len() {
            // At 0 the most valuable candidate goes first, and at 1 the one with the most surplus.
            let size_weight = random.unit();
            for touched in &packing.touched()[offered..] {
                let has_more_room = !fits(packing.free(touched.node), &touched.free_before);
                if has_more_room {
                    let window = Window::at(random.bits() as u32);
                    self.list_candidates(packing, touched.node, window, size_weight);
                    steps += 1;
                }
            }
            offered = packing.touched().len();
            steps += self.candidates.len() / TUNING.window;
            sort_best_last(&mut self.candidates);
            while let Some(Candidate { place, .. }) = self.candidates.pop() {
                if !packing.has_room(place) {
                    continue;
                }
                let part = packing.model.way(place.way).part;
                let bid = packing.model.part(part).bid;
                if packing.place_of(part).is_somewhere() {
                    move_if_it_gains(packing, part, place);
                } else if self.is_first_offer(packing, bid) && packing.seat_of_bidder(bid) == NONE {
                    steps += packing.model.bid(bid).parts.len() / TUNING.parts_in_a_step;
                    try_seat(packing, bid, Some(place), Preference::Gain, window);
                }
            }
        }
        steps
    }

    /// Notes that this move offers the bid room, and says whether it had not yet.
    fn is_first_offer(&mut self, packing: &Packing<'_, W>, bid: u32) -> bool {
        let last = std::mem::replace(&mut self.offered_in[bid as usize], packing.move_number());
        last != packing.move_number()
    }

    fn list_candidates(
        &mut self,
        packing: &Packing<'_, W>,
        node: u32,
        window: Window,
        size_weight: f64,
    ) {
        let free = *packing.free(node);
        let mut consider = |way: u32| {
            if let Some(merit) = merit(packing, way, size_weight) {
                self.candidates.push(Candidate { merit, place: Place { way, node } });
            }
        };
        for run in window.of(&self.named_ways[node as usize]) {
            for named in run {
                if fits(&named.demand, &free) {
                    consider(named.way);
                }
            }
        }
        if packing.model.classes.is_empty() {
            return;
        }
        for run in window.of(packing.waiting()) {
            for waiting in run {
                if fits(&waiting.demand, &free) && packing.model.class_has(waiting.way, node) {
                    consider(waiting.way);
                }
            }
        }
    }
}

/// How good it would be if the way were taken. `None` if that would gain nothing.
#[inline]
fn merit<const W: usize>(packing: &Packing<'_, W>, way: u32, size_weight: f64) -> Option<f64> {
    let model = packing.model;
    let way = model.way(way);
    let held = packing.place_of(way.part);
    if held.is_somewhere() {
        let gain = way.gain - model.way(held.way).gain;
        return (gain > 0.0).then_some(gain);
    }
    let bid = model.part(way.part).bid;
    let gain = model.bid(bid).total + way.gain;
    if packing.seat_of_bidder(bid) != NONE || gain <= 0.0 {
        return None;
    }
    Some(gain - size_weight * model.bid(bid).size)
}

fn move_if_it_gains<const W: usize>(packing: &mut Packing<'_, W>, part: u32, to: Place) {
    let from = packing.place_of(part);
    let gains = packing.model.way(to.way).gain > packing.model.way(from.way).gain;
    if gains && (from.node == to.node || !packing.clashes(part, to.node)) {
        packing.lift(part);
        packing.put(to);
    }
}
