//! The built-in heuristics. They use nothing but the public API: a test compiles this file outside the
//! crate. So each can be copied, as a start for one's own.

use super::{Embedding, Heuristic, Request};

pub struct Best;

impl Heuristic for Best {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().keep_seat().best()
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }

    fn is_flexible(&self) -> bool {
        true
    }
}

pub struct Greedy;

impl Heuristic for Greedy {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().keep_seat().by(|place| place.surplus())
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}

pub struct FirstFit;

impl Heuristic for FirstFit {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().keep_seat().by(|place| -(place.node().index() as f64))
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}

pub struct Pack;

impl Heuristic for Pack {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().keep_seat().by(|place| -place.free_share())
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}

pub struct Spread;

impl Heuristic for Spread {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().keep_seat().by(|place| {
            let node = place.node();
            let beside = place.placed().iter().filter(|other| other.node == node).count();
            // One more of the bundle on a node outweighs any difference in room.
            place.free_share() - 2.0 * beside as f64
        })
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}
