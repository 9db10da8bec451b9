//! Who is on each node of a district, with changes that can be taken back.

use super::{
    appraisal::{Appraisal, RoomRating},
    model::{Arrangement, DistrictModel, NONE, Place, Way},
    vector::{Vector, fits, minus, plus},
};

/// A part on a node. It has all that choosing a victim needs side by side, for the sake of the cache.
pub(super) struct Resident<const W: usize> {
    pub(super) demand: Vector<W>,
    pub(super) cost_to_lose: f64,
    pub(super) part: u32,
    /// The move that put it here.
    pub(super) arrived_in: u32,
}

/// A bid that is not seated, with the first way of its first part.
pub(super) struct WaitingBid<const W: usize> {
    pub(super) demand: Vector<W>,
    pub(super) way: u32,
    pub(super) bid: u32,
}

/// A node that the move in progress has changed.
#[derive(Clone, Copy)]
pub(super) struct TouchedNode<const W: usize> {
    pub(super) node: u32,
    pub(super) free_before: Vector<W>,
}

#[derive(Clone, Copy)]
enum Logged {
    Put { part: u32 },
    Lifted { part: u32, from: Place },
    Seated { bid: u32 },
    Unseated { bid: u32 },
}

/// A point in the move in progress, to which it can be taken back.
#[derive(Clone, Copy)]
pub(super) struct UndoMark(usize);

pub(super) struct Packing<'a, const W: usize> {
    pub(super) model: &'a DistrictModel,
    pub(super) rating: RoomRating<W>,
    demands: &'a [Vector<W>],
    capacities: &'a [Vector<W>],

    state: Arrangement,
    /// For each node.
    free: Vec<Vector<W>>,
    /// For each node.
    residents: Vec<Vec<Resident<W>>>,
    /// For each part, its position among its node's residents.
    resident_positions: Vec<u32>,
    waiting: Vec<WaitingBid<W>>,
    /// For each bid, its position in `waiting`.
    waiting_positions: Vec<u32>,
    /// Whether any way has a gain, so that a seated tenant may be better off elsewhere.
    has_gains: bool,

    move_number: u32,
    /// What the move in progress has done.
    log: Vec<Logged>,
    gained: f64,
    touched: Vec<TouchedNode<W>>,
    /// For each node, the last move that changed it.
    touched_in: Vec<u32>,
}

impl<'a, const W: usize> Packing<'a, W> {
    pub(super) fn new(
        model: &'a DistrictModel,
        appraisal: &Appraisal,
        start: &Arrangement,
    ) -> Self {
        let capacities = model.capacities.as_vectors();
        let mut packing = Self {
            model,
            rating: RoomRating::new(appraisal),
            demands: model.demands.as_vectors(),
            capacities,
            state: Arrangement {
                seats: vec![NONE; model.bidders.len()],
                places: vec![Place::NOWHERE; model.parts.len()],
            },
            free: capacities.to_vec(),
            residents: capacities.iter().map(|_| Vec::with_capacity(8)).collect(),
            resident_positions: vec![0; model.parts.len()],
            waiting: Vec::with_capacity(model.bids.len()),
            waiting_positions: vec![0; model.bids.len()],
            has_gains: model.ways.iter().any(|way| way.gain != 0.0),
            move_number: 0,
            log: Vec::new(),
            gained: 0.0,
            touched: Vec::new(),
            touched_in: vec![0; capacities.len()],
        };
        for bid in 0..model.bids.len() as u32 {
            packing.add_waiting(bid);
        }
        packing.restore(start);
        packing
    }

    pub(super) fn state(&self) -> &Arrangement {
        &self.state
    }

    #[inline]
    pub(super) fn demand(&self, way: u32) -> &'a Vector<W> {
        &self.demands[way as usize]
    }

    #[inline]
    pub(super) fn capacity(&self, node: u32) -> &'a Vector<W> {
        &self.capacities[node as usize]
    }

    #[inline]
    pub(super) fn free(&self, node: u32) -> &Vector<W> {
        &self.free[node as usize]
    }

    pub(super) fn free_on_all(&self) -> &[Vector<W>] {
        &self.free
    }

    #[inline]
    pub(super) fn residents(&self, node: u32) -> &[Resident<W>] {
        &self.residents[node as usize]
    }

    #[inline]
    pub(super) fn waiting(&self) -> &[WaitingBid<W>] {
        &self.waiting
    }

    #[inline]
    pub(super) fn place_of(&self, part: u32) -> Place {
        self.state.places[part as usize]
    }

    /// The bid that this bid's bidder is seated on, or `NONE`.
    #[inline]
    pub(super) fn seat_of_bidder(&self, bid: u32) -> u32 {
        self.state.seats[self.model.bid(bid).bidder as usize]
    }

    #[inline]
    pub(super) fn is_seated(&self, bid: u32) -> bool {
        self.seat_of_bidder(bid) == bid
    }

    #[inline]
    pub(super) fn has_room(&self, place: Place) -> bool {
        fits(self.demand(place.way), self.free(place.node))
    }

    /// Whether the part needs a node of its own, and another part of its bid is on this one.
    #[inline]
    pub(super) fn clashes(&self, part: u32, node: u32) -> bool {
        let bid = self.model.bid(self.model.part(part).bid);
        bid.distinct && self.residents(node).iter().any(|other| bid.parts.contains(&other.part))
    }

    /// Whether nothing can be gained.
    pub(super) fn is_ideal(&self) -> bool {
        self.waiting.is_empty() && !self.has_gains
    }

    /// Makes all changes so far final.
    pub(super) fn begin_move(&mut self) {
        self.move_number += 1;
        self.gained = 0.0;
        self.log.clear();
        self.touched.clear();
    }

    #[inline]
    pub(super) fn move_number(&self) -> u32 {
        self.move_number
    }

    /// The utility that the move in progress has gained.
    #[inline]
    pub(super) fn gained(&self) -> f64 {
        self.gained
    }

    /// The nodes that the move in progress has changed, in the order that it reached them.
    #[inline]
    pub(super) fn touched(&self) -> &[TouchedNode<W>] {
        &self.touched
    }

    #[inline]
    fn touch(&mut self, node: u32) {
        let touched_in = &mut self.touched_in[node as usize];
        if *touched_in != self.move_number {
            *touched_in = self.move_number;
            self.touched.push(TouchedNode { node, free_before: self.free[node as usize] });
        }
    }

    /// Puts the part whose way this is on the node.
    pub(super) fn put(&mut self, place: Place) {
        self.touch(place.node);
        let node = place.node as usize;
        let Way { part, gain, cost_to_lose, .. } = *self.model.way(place.way);
        let demand = *self.demand(place.way);
        self.state.places[part as usize] = place;
        let residents = &mut self.residents[node];
        self.resident_positions[part as usize] = residents.len() as u32;
        residents.push(Resident { demand, cost_to_lose, part, arrived_in: self.move_number });
        self.free[node] = minus(&self.free[node], &demand);
        self.gained += gain;
        self.log.push(Logged::Put { part });
    }

    /// Takes the part off its node. Its bid stays seated.
    pub(super) fn lift(&mut self, part: u32) {
        let from = std::mem::replace(&mut self.state.places[part as usize], Place::NOWHERE);
        self.touch(from.node);
        let node = from.node as usize;
        let position = self.resident_positions[part as usize];
        let residents = &mut self.residents[node];
        let lifted = residents.swap_remove(position as usize);
        if let Some(moved) = residents.get(position as usize) {
            self.resident_positions[moved.part as usize] = position;
        }
        self.free[node] = plus(&self.free[node], &lifted.demand);
        self.gained -= self.model.way(from.way).gain;
        self.log.push(Logged::Lifted { part, from });
    }

    /// Counts the bid as seated. Its parts still have to be put.
    pub(super) fn seat(&mut self, bid: u32) {
        let seated = self.model.bid(bid);
        self.state.seats[seated.bidder as usize] = bid;
        let position = self.waiting_positions[bid as usize];
        self.waiting.swap_remove(position as usize);
        if let Some(moved) = self.waiting.get(position as usize) {
            self.waiting_positions[moved.bid as usize] = position;
        }
        self.gained += seated.total;
        self.log.push(Logged::Seated { bid });
    }

    /// Lifts whatever the bid has on nodes, and lets it wait.
    pub(super) fn unseat(&mut self, bid: u32) {
        let unseated = self.model.bid(bid);
        for part in unseated.parts.clone() {
            if self.place_of(part).is_somewhere() {
                self.lift(part);
            }
        }
        self.state.seats[unseated.bidder as usize] = NONE;
        self.add_waiting(bid);
        self.gained -= unseated.total;
        self.log.push(Logged::Unseated { bid });
    }

    fn add_waiting(&mut self, bid: u32) {
        self.waiting_positions[bid as usize] = self.waiting.len() as u32;
        let way = self.model.part(self.model.bid(bid).parts.start).ways.start;
        self.waiting.push(WaitingBid { demand: *self.demand(way), way, bid });
    }

    pub(super) fn mark(&self) -> UndoMark {
        UndoMark(self.log.len())
    }

    /// Takes back all that the move has done since the mark.
    pub(super) fn undo(&mut self, UndoMark(kept): UndoMark) {
        for at in (kept..self.log.len()).rev() {
            match self.log[at] {
                Logged::Put { part } => self.lift(part),
                Logged::Lifted { from, .. } => self.put(from),
                Logged::Seated { bid } => self.unseat(bid),
                Logged::Unseated { bid } => self.seat(bid),
            }
        }
        self.log.truncate(kept);
    }

    /// Writes down the state as it was before the move in progress.
    pub(super) fn save_before_move(&self, into: &mut Arrangement) {
        into.copy_from(&self.state);
        let bidder = |bid: u32| self.model.bid(bid).bidder as usize;
        for &logged in self.log.iter().rev() {
            match logged {
                Logged::Put { part } => into.places[part as usize] = Place::NOWHERE,
                Logged::Lifted { part, from } => into.places[part as usize] = from,
                Logged::Seated { bid } => into.seats[bidder(bid)] = NONE,
                Logged::Unseated { bid } => into.seats[bidder(bid)] = bid,
            }
        }
    }

    pub(super) fn restore(&mut self, saved: &Arrangement) {
        self.begin_move();
        for bidder in 0..self.state.seats.len() {
            if self.state.seats[bidder] != NONE {
                self.unseat(self.state.seats[bidder]);
            }
        }
        for &bid in &saved.seats {
            if bid != NONE {
                self.seat(bid);
            }
        }
        for &place in &saved.places {
            if place.is_somewhere() {
                self.put(place);
            }
        }
    }
}
