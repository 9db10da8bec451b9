//! Finds room for parts, with nobody making way.

use super::packing::{NONE, Packing, Place, Target, Way, fits, minus};
use crate::model::share_of;

/// The most items of a list that one step looks at, so that it takes no longer in a large district.
pub(super) const REACH: usize = 128;

/// At most `most` of the items, from the share of the way round that `offset` is of 2^32.
#[inline]
pub(super) fn window<T>(items: &[T], most: usize, offset: u32) -> [&[T]; 2] {
    if items.len() <= most {
        return [items, &[]];
    }
    let (before, from) = items.split_at(share_of(offset, items.len()));
    let from = &from[..most.min(from.len())];
    [from, &before[..most - from.len()]]
}

impl<const W: usize> Packing<W> {
    /// The best place with room for the part, other than `old`. `thrift` is how much a way's size
    /// counts against its gain.
    pub(super) fn find_room(
        &self,
        part: u32,
        old: Place,
        thrift: f64,
        reach: usize,
        offset: u32,
    ) -> Option<Place> {
        self.best_room(part, old, reach, offset, |way, node| {
            let free = &self.free[node];
            way.gain - thrift * way.size + self.spare.of(&minus(free, &way.demand))
                - self.spare.of(free)
        })
    }

    /// The place that leaves its node the least full, in its fullest resource.
    pub(super) fn find_even_room(&self, part: u32, offset: u32) -> Option<Place> {
        self.best_room(part, Place::NOWHERE, REACH, offset, |way, node| {
            let left = minus(&self.free[node], &way.demand);
            let shares = (0..W).map(|r| (left[r] + 1.0) / (self.capacity[node][r] + 1.0));
            way.gain - way.size + way.size * shares.fold(1.0, f64::min)
        })
    }

    #[inline]
    fn best_room(
        &self,
        part: u32,
        old: Place,
        reach: usize,
        offset: u32,
        score: impl Fn(&Way<W>, usize) -> f64,
    ) -> Option<Place> {
        let (mut best, mut most) = (None, f64::NEG_INFINITY);
        for way in self.parts[part as usize].ways.clone() {
            let option @ Way { demand, target, .. } = &self.ways[way as usize];
            let mut weigh = |node: u32| {
                let (score, place) = (score(option, node as usize), Place { way, node });
                if score > most && place != old && !self.clashes(part, node) {
                    (best, most) = (Some(place), score);
                }
            };
            let all = self.nodes_of(target);
            for nodes in window(all, reach, offset) {
                for &node in nodes {
                    if fits(demand, &self.free[node as usize]) {
                        weigh(node);
                    }
                }
            }
            if let &Target::Class(class) = target
                && all.len() > reach
            {
                for &(node, _) in &self.touched {
                    if self.has_room(Place { way, node })
                        && self.classes[class as usize].has[node as usize]
                    {
                        weigh(node);
                    }
                }
            }
        }
        best
    }

    /// Seats the bid if all its parts find room, one of them at `first` if that is given.
    pub(super) fn try_seat(
        &mut self,
        bid: u32,
        first: Option<Place>,
        thrift: f64,
        reach: usize,
        offset: u32,
    ) -> bool {
        let done = self.log.len();
        self.seat(bid);
        first.into_iter().for_each(|place| self.put(place));
        for part in self.bids[bid as usize].parts.clone() {
            if self.parts[part as usize].node == NONE {
                let Some(place) = self.find_room(part, Place::NOWHERE, thrift, reach, offset)
                else {
                    self.undo(done);
                    return false;
                };
                self.put(place);
            }
        }
        true
    }
}
