//! Where the annealing of a district starts from.

use super::{
    fit::{Preference, Window, find_room, try_seat},
    model::{DistrictModel, NONE, Place},
    packing::Packing,
    tuning::TUNING,
};
use crate::model::Random;

/// A way to pack a district anew. Each ends by seating whoever still fits, the densest first.
#[derive(Clone, Copy)]
enum Packer {
    /// It does nothing before that, so the densest bids are sure of their seats.
    DensestFirst,
    /// It wastes less room. Packing tightly is better with few resources, and evenly with many.
    LargestFirst(Preference),
}

const PACKERS: [Packer; 3] = [
    Packer::DensestFirst,
    Packer::LargestFirst(Preference::Surplus),
    Packer::LargestFirst(Preference::Even),
];

/// Fills the room that the elected leave. Where classes make their nodes a matter of chance, it also
/// packs the district anew with each packer, and keeps the best result.
pub(super) fn start<const W: usize>(packing: &mut Packing<'_, W>, random: &mut Random) {
    let model = packing.model;
    let by_density = by_falling_key(model.bids.iter().map(|bid| bid.density).collect());
    fill(packing, &by_density, random);
    for packer in PACKERS {
        if model.classes.is_empty() || packing.is_ideal() {
            return;
        }
        let before = packing.state().clone();
        for &bid in &before.seats {
            if bid != NONE && !model.bidder_of(bid).is_pinned {
                packing.unseat(bid);
            }
        }
        let is_whole = match packer {
            Packer::DensestFirst => true,
            Packer::LargestFirst(preference) => {
                pack_largest_first(packing, &by_density, preference, random)
            }
        };
        fill(packing, &by_density, random);
        if !is_whole || model.utility_of(packing.state()) <= model.utility_of(&before) {
            packing.restore(&before);
        }
    }
}

/// The positions of the keys, from the greatest key to the least.
fn by_falling_key(keys: Vec<f64>) -> Vec<u32> {
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.sort_by(|&a, &b| keys[b as usize].total_cmp(&keys[a as usize]));
    order
}

/// Seats each bid that fits, in this order.
fn fill<const W: usize>(packing: &mut Packing<'_, W>, bids: &[u32], random: &mut Random) {
    for &bid in bids {
        if packing.seat_of_bidder(bid) == NONE {
            packing.begin_move();
            let window = Window::at(random.bits() as u32);
            try_seat(packing, bid, None, Preference::Surplus, window);
        }
    }
}

/// Places the pinned tenants and the densest bids that are likely to fit, the largest part first.
/// False if a pinned tenant is left with a part that has no place.
fn pack_largest_first<const W: usize>(
    packing: &mut Packing<'_, W>,
    by_density: &[u32],
    preference: Preference,
    random: &mut Random,
) -> bool {
    let model = packing.model;
    let free: f64 = packing.free_on_all().iter().map(|free| packing.rating.size_of(free)).sum();
    let mut room = TUNING.likely_fill * free;
    let mut parts = Vec::new();
    for part in 0..model.parts.len() as u32 {
        if packing.place_of(part).is_somewhere() {
            packing.lift(part);
            parts.push(part);
        }
    }
    for &bid in by_density {
        if packing.seat_of_bidder(bid) == NONE && model.bid(bid).size <= room {
            room -= model.bid(bid).size;
            packing.seat(bid);
            parts.extend(model.bid(bid).parts.clone());
        }
    }
    for at in by_falling_key(largest_needs(model, &parts, &packing.rating.weights)) {
        let part = parts[at as usize];
        let bid = model.part(part).bid;
        let window = Window::at(random.bits() as u32);
        if !packing.is_seated(bid) {
            continue;
        }
        packing.begin_move();
        match find_room(packing, part, Place::NOWHERE, preference, window) {
            Some(place) => packing.put(place),
            None if model.bidder_of(bid).is_pinned => return false,
            None => packing.unseat(bid),
        }
    }
    true
}

/// A part is as hard to place as its largest need of any one resource.
fn largest_needs(model: &DistrictModel, parts: &[u32], weights: &[f64]) -> Vec<f64> {
    let mut needs = Vec::with_capacity(parts.len());
    for &part in parts {
        let sizes = weights.iter().zip(model.voted_demand(part)).map(|(a, b)| a * b);
        needs.push(sizes.fold(0.0, f64::max));
    }
    needs
}
