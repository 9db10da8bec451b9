//! Finds room for parts, with nobody making way.

use super::{
    model::Place,
    packing::Packing,
    tuning::TUNING,
    vector::{Vector, fits, minus},
};
use crate::model::share_of;

/// A stretch of a list, which keeps a step from taking longer in a large district.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) length: usize,
    /// Where it starts, as a share of 2^32.
    pub(super) offset: u32,
}

impl Window {
    /// A window of the usual length.
    pub(super) fn at(offset: u32) -> Self {
        Self { length: TUNING.window, offset }
    }

    /// The items in the window. They come in two runs, since it wraps around the end of the list.
    #[inline]
    pub(super) fn of<T>(self, items: &[T]) -> [&[T]; 2] {
        if items.len() <= self.length {
            return [items, &[]];
        }
        let (before, from) = items.split_at(share_of(self.offset, items.len()));
        let from = &from[..self.length.min(from.len())];
        [from, &before[..self.length - from.len()]]
    }
}

/// Which of the places with room a part prefers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Preference {
    /// The most gain. Among equals, the one that leaves the most useful room.
    Gain,
    /// The same, but with the way's size set against its gain.
    Surplus,
    /// The one that leaves its node the least full, in its fullest resource.
    Even,
}

/// The best place with room for the part, other than `avoid`.
pub(super) fn find_room<const W: usize>(
    packing: &Packing<'_, W>,
    part: u32,
    avoid: Place,
    preference: Preference,
    window: Window,
) -> Option<Place> {
    let model = packing.model;
    let mut best = None;
    let mut best_score = f64::NEG_INFINITY;
    for way in model.part(part).ways.clone() {
        let demand = packing.demand(way);
        let mut consider = |node: u32| {
            let place = Place { way, node };
            let score = score(packing, place, demand, preference);
            if score > best_score && place != avoid && !packing.clashes(part, node) {
                best = Some(place);
                best_score = score;
            }
        };
        let nodes = model.nodes_of(way);
        for run in window.of(nodes) {
            for &node in run {
                if fits(demand, packing.free(node)) {
                    consider(node);
                }
            }
        }
        if nodes.len() > window.length {
            // The window may miss the nodes that this move has just made room on.
            for touched in packing.touched() {
                if fits(demand, packing.free(touched.node)) && model.class_has(way, touched.node) {
                    consider(touched.node);
                }
            }
        }
    }
    best
}

#[inline]
fn score<const W: usize>(
    packing: &Packing<'_, W>,
    place: Place,
    demand: &Vector<W>,
    preference: Preference,
) -> f64 {
    let way = packing.model.way(place.way);
    let free = packing.free(place.node);
    let left = minus(free, demand);
    let value = if preference == Preference::Gain { way.gain } else { way.gain - way.size };
    if preference != Preference::Even {
        return value + packing.rating.of(&left) - packing.rating.of(free);
    }
    let mut least_share_left: f64 = 1.0;
    for (left, capacity) in left.iter().zip(packing.capacity(place.node)) {
        least_share_left = least_share_left.min((left + 1.0) / (capacity + 1.0));
    }
    value + way.size * least_share_left
}

/// Seats the bid if all its parts find room, one of them at `first` if that is given.
pub(super) fn try_seat<const W: usize>(
    packing: &mut Packing<'_, W>,
    bid: u32,
    first: Option<Place>,
    preference: Preference,
    window: Window,
) {
    let mark = packing.mark();
    packing.seat(bid);
    if let Some(place) = first {
        packing.put(place);
    }
    for part in packing.model.bid(bid).parts.clone() {
        if packing.place_of(part).is_somewhere() {
            continue;
        }
        let Some(place) = find_room(packing, part, Place::NOWHERE, preference, window) else {
            packing.undo(mark);
            return;
        };
        packing.put(place);
    }
}
