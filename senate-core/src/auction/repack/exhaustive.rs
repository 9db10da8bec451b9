//! Tries every state of a district that has few, and so finds the best one that the ballots allow.

use super::{
    model::{Arrangement, DistrictModel, Place},
    packing::Packing,
    tuning::TUNING,
};

/// Whether the district is small enough for [`best_state`].
pub(super) fn is_small(model: &DistrictModel) -> bool {
    if model.parts.len() > TUNING.most_exhaustive_parts {
        return false;
    }
    let mut states = 1.0;
    for bidder in &model.bidders {
        let mut choices = if bidder.is_pinned { 0.0 } else { 1.0 };
        for bid in bidder.bids.clone() {
            let mut placings = 1.0;
            for part in model.bid(bid).parts.clone() {
                let ways = model.part(part).ways.clone();
                placings *= ways.map(|way| model.nodes_of(way).len()).sum::<usize>() as f64;
            }
            choices += placings;
        }
        states *= choices;
    }
    states * model.parts.len() as f64 <= TUNING.most_exhaustive_work
}

/// The best state. That is the present one unless another is better.
pub(super) fn best_state<const W: usize>(packing: &mut Packing<'_, W>) -> Arrangement {
    let model = packing.model;
    let best = packing.state().clone();
    for bid in 0..model.bids.len() as u32 {
        if packing.is_seated(bid) {
            packing.unseat(bid);
        }
    }
    let mut search = Enumeration { packing, best_utility: model.utility_of(&best), best };
    search.try_bids_from(0);
    search.best
}

struct Enumeration<'p, 'a, const W: usize> {
    packing: &'p mut Packing<'a, W>,
    best: Arrangement,
    best_utility: f64,
}

impl<const W: usize> Enumeration<'_, '_, W> {
    /// Tries each of the bids from `first` on as the next one to seat, and also seating no more.
    fn try_bids_from(&mut self, first: u32) {
        let model = self.packing.model;
        for bid in first..model.bids.len() as u32 {
            self.packing.seat(bid);
            self.try_places(bid, model.bid(bid).parts.start);
            self.packing.unseat(bid);
            // A pinned bidder has only this bid, and no state may leave it out.
            if model.bidder_of(bid).is_pinned {
                return;
            }
        }
        let utility = model.utility_of(self.packing.state());
        if utility > self.best_utility {
            self.best_utility = utility;
            self.best.copy_from(self.packing.state());
        }
    }

    /// Tries each place for the bid's parts from `part` on, and then goes on to the next bidder.
    fn try_places(&mut self, bid: u32, part: u32) {
        let model = self.packing.model;
        if part == model.bid(bid).parts.end {
            self.try_bids_from(model.bidder_of(bid).bids.end);
            return;
        }
        for way in model.part(part).ways.clone() {
            for &node in model.nodes_of(way) {
                let place = Place { way, node };
                if self.packing.has_room(place) && !self.packing.clashes(part, node) {
                    // Nothing is undone by the log here, so it need not grow.
                    self.packing.begin_move();
                    self.packing.put(place);
                    self.try_places(bid, part + 1);
                    self.packing.lift(part);
                }
            }
        }
    }
}
