//! Who makes way for a part that has no room. A part that came to its node in the move in progress
//! is never a victim, so a move cannot go round in circles.

use super::{
    fit::Window,
    model::Place,
    packing::Packing,
    tuning::TUNING,
    vector::{fits, minus},
};
use crate::{auction::relief::relief, model::Random};

/// A place, and the one part that must leave it.
pub(super) struct Exchange {
    pub(super) place: Place,
    pub(super) victim: u32,
}

/// The cheapest place, other than `avoid`, that one victim would clear for the part.
pub(super) fn cheapest_exchange<const W: usize>(
    packing: &Packing<'_, W>,
    part: u32,
    avoid: Place,
    random: &mut Random,
) -> Option<Exchange> {
    let model = packing.model;
    let room_at_start = packing.touched().first().map(|first| packing.free(first.node));
    let window = Window { length: TUNING.nodes_for_exchange, offset: random.bits() as u32 };
    let mut best = None;
    let mut least_cost = f64::INFINITY;
    for way_number in model.part(part).ways.clone() {
        let way = model.way(way_number);
        let demand = packing.demand(way_number);
        // Only in a class is a victim likely to be allowed on the node where the move began.
        let room_for_swap = room_at_start.filter(|_| way.target.is_class());
        for &node in window.of(model.nodes_of(way_number)).into_iter().flatten() {
            let place = Place { way: way_number, node };
            let lacking = minus(demand, packing.free(node));
            for resident in packing.residents(node) {
                if !fits(&lacking, &resident.demand) {
                    continue;
                }
                let mut cost = resident.cost_to_lose - way.gain;
                if room_for_swap.is_some_and(|room| fits(&resident.demand, room)) {
                    cost -= TUNING.swap_bonus * way.size;
                }
                if cost >= least_cost || resident.arrived_in == packing.move_number() {
                    continue;
                }
                // A victim with the same demand and no less to lose would only be in the same plight.
                if way.target.is_class()
                    && resident.cost_to_lose >= way.cost_to_lose
                    && resident.demand == *demand
                {
                    continue;
                }
                cost += TUNING.victim_noise * way.size * random.unit();
                if cost < least_cost && place != avoid && !packing.clashes(part, node) {
                    best = Some(Exchange { place, victim: resident.part });
                    least_cost = cost;
                }
            }
        }
    }
    best
}

/// A place, other than `avoid`, that several victims could clear for the part. Of a few that are
/// drawn, it is the one that lacks least.
pub(super) fn place_to_clear<const W: usize>(
    packing: &Packing<'_, W>,
    part: u32,
    avoid: Place,
    random: &mut Random,
) -> Option<Place> {
    let ways = &packing.model.part(part).ways;
    let way = ways.start + random.below(ways.len()) as u32;
    let demand = packing.demand(way);
    let nodes = packing.model.nodes_of(way);
    let (before, from) = nodes.split_at(random.below(nodes.len()));
    let mut best = None;
    let mut least_lack = f64::INFINITY;
    let mut weighed = 0;
    for &node in from.iter().chain(before) {
        let place = Place { way, node };
        if !fits(demand, packing.capacity(node)) || place == avoid || packing.clashes(part, node) {
            continue;
        }
        let lacking = minus(demand, packing.free(node)).map(|lack| lack.max(0.0));
        let lack = packing.rating.size_of(&lacking);
        if lack < least_lack {
            best = Some(place);
            least_lack = lack;
        }
        weighed += 1;
        if weighed == TUNING.nodes_for_clearing {
            break;
        }
    }
    best
}

/// The resident of the place's node that costs least for the relief that it gives.
pub(super) fn next_victim<const W: usize>(
    packing: &Packing<'_, W>,
    place: Place,
    random: &mut Random,
) -> Option<u32> {
    let lacking = minus(packing.demand(place.way), packing.free(place.node));
    let mut best = None;
    let mut least_rate = f64::INFINITY;
    for resident in packing.residents(place.node) {
        let relief = relief(resident.demand.iter().copied().zip(lacking.iter().copied()));
        if relief == 0.0 || resident.arrived_in == packing.move_number() {
            continue;
        }
        let rate = resident.cost_to_lose * (1.0 + TUNING.victim_noise * random.unit()) / relief;
        if rate < least_rate {
            best = Some(resident.part);
            least_rate = rate;
        }
    }
    best
}
