//! One district's nodes and who is on them, with changes that can be taken back.
//!
//! Everything is numbered within the district. `W` is at least the number of resources.

use std::ops::Range;

use super::appraise::Spare;
use crate::election::Row;

pub(super) const NONE: u32 = u32::MAX;

pub(super) type Vector<const W: usize> = [f64; W];

#[inline]
pub(super) fn fits<const W: usize>(demand: &Vector<W>, room: &Vector<W>) -> bool {
    // No branch within four resources, and an early way out between fours.
    let all = |(demand, room): (&[f64], &[f64])| {
        demand.iter().zip(room).fold(true, |all, (demand, room)| all & (demand <= room))
    };
    demand.chunks(4).zip(room.chunks(4)).all(all)
}

#[inline]
pub(super) fn dot<const W: usize>(a: &Vector<W>, b: &Vector<W>) -> f64 {
    let pairs = (0..W / 2).map(|at| [a[2 * at] * b[2 * at], a[2 * at + 1] * b[2 * at + 1]]);
    let [even, odd] = pairs.fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
    even + odd
}

#[inline]
pub(super) fn plus<const W: usize>(a: &Vector<W>, b: &Vector<W>) -> Vector<W> {
    std::array::from_fn(|at| a[at] + b[at])
}

#[inline]
pub(super) fn minus<const W: usize>(a: &Vector<W>, b: &Vector<W>) -> Vector<W> {
    std::array::from_fn(|at| a[at] - b[at])
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Node(u32),
    Class(u32),
}

pub(super) struct Class {
    pub(super) nodes: Vec<u32>,
    pub(super) has: Vec<bool>,
}

/// What lifting a part costs if it finds its next best place, and if its tenant has to go.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub(super) to_move: f64,
    pub(super) to_lose: f64,
}

impl Cost {
    #[inline]
    pub(super) fn at(self, caution: f64) -> f64 {
        self.to_move + caution * (self.to_lose - self.to_move)
    }
}

/// One of a part's ways, on one node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) way: u32,
    pub(super) node: u32,
}

impl Place {
    pub(super) const NOWHERE: Self = Self { way: NONE, node: NONE };
}

/// One option of a part.
pub(super) struct Way<const W: usize> {
    pub(super) demand: Vector<W>,
    pub(super) gain: f64,
    /// What its demand is worth on the market.
    pub(super) size: f64,
    pub(super) cost: Cost,
    pub(super) target: Target,
    pub(super) part: u32,
    /// Its position among the ballot's options.
    pub(super) option: u16,
}

pub(super) struct Part {
    pub(super) bid: u32,
    pub(super) ways: Range<u32>,
    /// `NONE` while it is on no node.
    pub(super) node: u32,
    pub(super) way: u32,
    /// Its position among the node's residents.
    pub(super) position: u32,
    /// Its position among all the repacking's parts.
    pub(super) origin: u32,
}

impl Part {
    #[inline]
    pub(super) fn place(&self) -> Place {
        Place { way: self.way, node: self.node }
    }
}

pub(super) struct Bid {
    pub(super) tenant: u32,
    pub(super) parts: Range<u32>,
    pub(super) total: f64,
    /// Its total over its size, with each part at its best.
    pub(super) density: f64,
    pub(super) size: f64,
    pub(super) distinct: bool,
    /// Its position in `Packing::waiting`.
    pub(super) position: u32,
    /// The last move that tried to fit it into spare room.
    pub(super) tried: u32,
    pub(super) origin: u32,
}

pub(super) struct Tenant {
    pub(super) row: Row,
    pub(super) bids: Range<u32>,
    pub(super) seat: u32,
    /// It has parts in other districts, so it must keep its seat.
    pub(super) pinned: bool,
}

/// A part on a node, with all that choosing a victim needs side by side.
pub(super) struct Resident<const W: usize> {
    pub(super) demand: Vector<W>,
    pub(super) cost: Cost,
    pub(super) part: u32,
    /// The move that put it here.
    pub(super) arrived: u32,
}

/// A bid that is not seated, by the first way of its first part.
pub(super) struct Waiting<const W: usize> {
    pub(super) demand: Vector<W>,
    pub(super) way: u32,
    pub(super) bid: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Done {
    Put { part: u32 },
    Lifted { part: u32, from: Place },
    Seated { bid: u32 },
    Unseated { bid: u32 },
}

pub(super) struct Packing<const W: usize> {
    pub(super) capacity: Vec<Vector<W>>,
    pub(super) free: Vec<Vector<W>>,
    pub(super) prices: Vec<Vector<W>>,
    pub(super) residents: Vec<Vec<Resident<W>>>,
    /// For each node, the ways that name it, with their demand.
    pub(super) suitors: Vec<Vec<(Vector<W>, u32)>>,
    pub(super) classes: Vec<Class>,
    pub(super) ways: Vec<Way<W>>,
    pub(super) parts: Vec<Part>,
    pub(super) bids: Vec<Bid>,
    pub(super) tenants: Vec<Tenant>,
    pub(super) waiting: Vec<Waiting<W>>,
    pub(super) spare: Spare<W>,
    /// Whether any part has ways that differ in gain.
    pub(super) has_gains: bool,

    /// The number of the move in progress, and what it has done.
    pub(super) clock: u32,
    pub(super) log: Vec<Done>,
    pub(super) gained: f64,
    /// The nodes that it has changed, with the room they had.
    pub(super) touched: Vec<(u32, Vector<W>)>,
    /// For each node, the last move that changed it.
    pub(super) touched_at: Vec<u32>,
}

/// Each tenant's seat, and each part's place.
#[derive(Default)]
pub(super) struct Snapshot {
    pub(super) seats: Vec<u32>,
    pub(super) places: Vec<Place>,
}

impl<const W: usize> Packing<W> {
    pub(super) fn begin(&mut self) {
        (self.clock, self.gained) = (self.clock + 1, 0.0);
        self.log.clear();
        self.touched.clear();
    }

    #[inline]
    fn touch(&mut self, node: u32) {
        if std::mem::replace(&mut self.touched_at[node as usize], self.clock) != self.clock {
            self.touched.push((node, self.free[node as usize]));
        }
    }

    #[inline]
    pub(super) fn put(&mut self, Place { way, node }: Place) {
        self.touch(node);
        let Way { demand, gain, cost, part, .. } = self.ways[way as usize];
        let (residents, placed) =
            (&mut self.residents[node as usize], &mut self.parts[part as usize]);
        (placed.node, placed.way, placed.position) = (node, way, residents.len() as u32);
        residents.push(Resident { demand, cost, part, arrived: self.clock });
        self.free[node as usize] = minus(&self.free[node as usize], &demand);
        self.gained += gain;
        self.log.push(Done::Put { part });
    }

    #[inline]
    pub(super) fn lift(&mut self, part: u32) {
        let Part { node, way, position, .. } = self.parts[part as usize];
        self.touch(node);
        let residents = &mut self.residents[node as usize];
        let lifted = residents.swap_remove(position as usize);
        if let Some(moved) = residents.get(position as usize) {
            self.parts[moved.part as usize].position = position;
        }
        self.parts[part as usize].node = NONE;
        self.free[node as usize] = plus(&self.free[node as usize], &lifted.demand);
        self.gained -= self.ways[way as usize].gain;
        self.log.push(Done::Lifted { part, from: Place { way, node } });
    }

    /// Counts the bid as seated. Its parts still have to be put.
    pub(super) fn seat(&mut self, bid: u32) {
        let Bid { tenant, total, position, .. } = self.bids[bid as usize];
        self.tenants[tenant as usize].seat = bid;
        self.waiting.swap_remove(position as usize);
        if let Some(moved) = self.waiting.get(position as usize) {
            self.bids[moved.bid as usize].position = position;
        }
        self.gained += total;
        self.log.push(Done::Seated { bid });
    }

    /// Lifts whatever the bid has on nodes, and lets it wait.
    pub(super) fn unseat(&mut self, bid: u32) {
        for part in self.bids[bid as usize].parts.clone() {
            if self.parts[part as usize].node != NONE {
                self.lift(part);
            }
        }
        let Bid { tenant, total, .. } = self.bids[bid as usize];
        self.tenants[tenant as usize].seat = NONE;
        self.enlist(bid);
        self.gained -= total;
        self.log.push(Done::Unseated { bid });
    }

    pub(super) fn enlist(&mut self, bid: u32) {
        let entry = &mut self.bids[bid as usize];
        entry.position = self.waiting.len() as u32;
        let way = self.parts[entry.parts.start as usize].ways.start;
        self.waiting.push(Waiting { demand: self.ways[way as usize].demand, way, bid });
    }

    /// Takes back all but the first `kept` things that the move has done.
    pub(super) fn undo(&mut self, kept: usize) {
        for at in (kept..self.log.len()).rev() {
            match self.log[at] {
                Done::Put { part } => self.lift(part),
                Done::Lifted { from, .. } => self.put(from),
                Done::Seated { bid } => self.unseat(bid),
                Done::Unseated { bid } => self.seat(bid),
            }
        }
        self.log.truncate(kept);
    }

    /// Whether `distinct_nodes` keeps the part off the node.
    #[inline]
    pub(super) fn clashes(&self, part: u32, node: u32) -> bool {
        let bid = &self.bids[self.parts[part as usize].bid as usize];
        bid.distinct && self.residents[node as usize].iter().any(|r| bid.parts.contains(&r.part))
    }

    #[inline]
    pub(super) fn has_room(&self, place: Place) -> bool {
        fits(&self.ways[place.way as usize].demand, &self.free[place.node as usize])
    }

    #[inline]
    pub(super) fn nodes_of<'a>(&'a self, target: &'a Target) -> &'a [u32] {
        match target {
            Target::Node(node) => std::slice::from_ref(node),
            Target::Class(class) => &self.classes[*class as usize].nodes,
        }
    }

    #[inline]
    pub(super) fn ways_of(&self, part: &Part) -> &[Way<W>] {
        &self.ways[part.ways.start as usize..part.ways.end as usize]
    }

    #[inline]
    pub(super) fn tenant_of(&self, bid: u32) -> &Tenant {
        &self.tenants[self.bids[bid as usize].tenant as usize]
    }

    /// Whether nothing can be gained.
    pub(super) fn is_ideal(&self) -> bool {
        self.waiting.is_empty() && !self.has_gains
    }

    pub(super) fn unseat_all(&mut self, pick: impl Fn(&Tenant) -> bool) {
        for tenant in 0..self.tenants.len() {
            let tenant = &self.tenants[tenant];
            if tenant.seat != NONE && pick(tenant) {
                self.unseat(tenant.seat);
            }
        }
    }

    pub(super) fn save(&self, into: &mut Snapshot) {
        into.seats.clear();
        into.seats.extend(self.tenants.iter().map(|tenant| tenant.seat));
        into.places.clear();
        into.places.extend(self.parts.iter().map(Part::place));
    }

    pub(super) fn save_before_move(&self, into: &mut Snapshot) {
        self.save(into);
        for &done in self.log.iter().rev() {
            let tenant = |bid: u32| self.bids[bid as usize].tenant as usize;
            match done {
                Done::Put { part } => into.places[part as usize] = Place::NOWHERE,
                Done::Lifted { part, from } => into.places[part as usize] = from,
                Done::Seated { bid } => into.seats[tenant(bid)] = NONE,
                Done::Unseated { bid } => into.seats[tenant(bid)] = bid,
            }
        }
    }

    pub(super) fn restore(&mut self, saved: &Snapshot) {
        self.begin();
        self.unseat_all(|_| true);
        saved.seats.iter().filter(|&&bid| bid != NONE).for_each(|&bid| self.seat(bid));
        saved.places.iter().filter(|place| place.node != NONE).for_each(|&place| self.put(place));
    }
}
