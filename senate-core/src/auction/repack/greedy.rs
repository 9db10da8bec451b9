//! Where the search of a district starts from.

use super::{
    fit::REACH,
    packing::{NONE, Packing, Place, Snapshot, dot},
};
use crate::model::Random;

/// The nodes of a class that are looked at for each part.
const WIDE_REACH: usize = 8 * REACH;
/// The share of the capacity that the densest bids are taken to fill.
const FILLED: f64 = 0.95;

/// A way to pack a district anew. Each ends by seating whoever still fits, the densest first.
#[derive(Clone, Copy, PartialEq)]
enum Packer {
    ByDensity,
    /// The parts of the bids that are likely to fit, largest first, each where it fits best.
    Tight,
    /// The same, but keeping all nodes evenly full, which is better with many resources.
    Even,
}

/// Fills the room that the elected leave. Where classes make their nodes a matter of chance, it
/// also tries each way to pack anew, and keeps the best.
pub(super) fn start<const W: usize>(packing: &mut Packing<W>, random: &mut Random) {
    let density = |bid: u32| packing.bids[bid as usize].density;
    let mut by_density: Vec<u32> = (0..packing.bids.len() as u32).collect();
    by_density.sort_by(|&a, &b| density(b).total_cmp(&density(a)));
    fill(packing, &by_density, random);
    let (mut best, mut tried) = (Snapshot::default(), Snapshot::default());
    for packer in [Packer::ByDensity, Packer::Tight, Packer::Even] {
        if packing.classes.is_empty() || packing.is_ideal() {
            return;
        }
        packing.save(&mut best);
        packing.unseat_all(|tenant| !tenant.pinned);
        let is_whole = packer == Packer::ByDensity
            || place_largest_first(packing, &by_density, packer, random);
        fill(packing, &by_density, random);
        packing.save(&mut tried);
        if !is_whole || packing.utility_of(&tried) <= packing.utility_of(&best) {
            packing.restore(&best);
        }
    }
}

/// False if a pinned tenant is left with a part that has no place.
fn place_largest_first<const W: usize>(
    packing: &mut Packing<W>,
    by_density: &[u32],
    packer: Packer,
    random: &mut Random,
) -> bool {
    let free = packing.free.iter().map(|free| dot(&packing.spare.weights, free));
    let mut room = FILLED * free.sum::<f64>();
    let pinned = (0..).zip(&packing.parts).filter(|(_, part)| part.node != NONE);
    let mut parts: Vec<u32> = pinned.map(|(at, _)| at).collect();
    parts.iter().for_each(|&part| packing.lift(part));
    for &bid in by_density {
        if packing.tenant_of(bid).seat == NONE && packing.bids[bid as usize].size <= room {
            room -= packing.bids[bid as usize].size;
            packing.seat(bid);
            parts.extend(packing.bids[bid as usize].parts.clone());
        }
    }
    // A part is as hard to place as its largest need.
    let bulk = |part: u32| {
        let demand = &packing.ways_of(&packing.parts[part as usize])[0].demand;
        (0..W).map(|r| packing.spare.weights[r] * demand[r]).fold(0.0, f64::max)
    };
    let mut parts: Vec<_> = parts.into_iter().map(|part| (bulk(part), part)).collect();
    parts.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, part) in parts {
        let (bid, offset) = (packing.parts[part as usize].bid, random.bits() as u32);
        if packing.tenant_of(bid).seat != bid {
            continue;
        }
        packing.begin();
        let even = (packer == Packer::Even).then(|| packing.find_even_room(part, offset)).flatten();
        let place =
            even.or_else(|| packing.find_room(part, Place::NOWHERE, 1.0, WIDE_REACH, offset));
        match place {
            Some(place) => packing.put(place),
            None if !packing.tenant_of(bid).pinned => packing.unseat(bid),
            None if make_way(packing, part, random) => {}
            None => return false,
        }
    }
    true
}

/// Unseats tenants that are not pinned, at random, until the part has a place.
fn make_way<const W: usize>(packing: &mut Packing<W>, part: u32, random: &mut Random) -> bool {
    (0..REACH).any(|_| {
        let tenant = &packing.tenants[random.below(packing.tenants.len())];
        if tenant.seat != NONE && !tenant.pinned {
            packing.unseat(tenant.seat);
        }
        // With so short a reach, it looks at little but the nodes that have just changed.
        let place = packing.find_room(part, Place::NOWHERE, 1.0, 1, 0);
        place.inspect(|&place| packing.put(place)).is_some()
    })
}

/// Seats each bid that fits.
fn fill<const W: usize>(packing: &mut Packing<W>, order: &[u32], random: &mut Random) {
    for &bid in order {
        if packing.tenant_of(bid).seat == NONE {
            packing.begin();
            packing.try_seat(bid, None, 1.0, WIDE_REACH, random.bits() as u32);
        }
    }
}
