//! Simulated annealing of one district, for a number of steps that depends on how much is at stake.

use super::{
    model::{Arrangement, NONE},
    moves::Mover,
    packing::Packing,
    tuning::TUNING,
    vector::dot,
};
use crate::model::Random;

/// Returns the best state that it came across.
pub(super) fn anneal<const W: usize>(
    packing: Packing<'_, W>,
    random: Random,
    steps_for_a_part: f64,
) -> Arrangement {
    let budget = steps_for_a_part * weighted_parts(&packing);
    let mut mover = Mover::new(packing, random);
    // The best state is saved only when a move leaves it, which is far rarer than a new best.
    let mut best = Arrangement::default();
    let mut behind_best = 0.0;
    while (mover.steps() as f64) < budget && !mover.packing().is_ideal() {
        let heat = TUNING.first_heat * (1.0 - mover.steps() as f64 / budget);
        if !mover.try_move(heat) {
            continue;
        }
        let gained = mover.packing().gained();
        if behind_best == 0.0 && gained < 0.0 {
            mover.packing().save_before_move(&mut best);
        }
        behind_best = f64::max(behind_best - gained, 0.0);
    }
    if behind_best == 0.0 {
        best.copy_from(mover.packing().state());
    }
    best
}

/// The number of parts, with each counted by how many steps it deserves.
fn weighted_parts<const W: usize>(packing: &Packing<'_, W>) -> f64 {
    let model = packing.model;
    let waste = waste(packing);
    let mut seated = 0.0;
    let mut waiting = 0.0;
    for (part, place) in model.parts.iter().zip(&packing.state().places) {
        let has_class = model.ways_of(part).iter().any(|way| way.target.is_class());
        let unit = if has_class { TUNING.waste_unit_in_class } else { TUNING.waste_unit };
        let weight = (waste / unit).clamp(1.0, TUNING.most_waste_units);
        if place.is_somewhere() {
            seated += weight;
        } else {
            waiting += weight;
        }
    }
    seated + TUNING.waiting_weight * f64::min(waiting, TUNING.most_waiting * (seated + 1.0))
}

/// What a better packing could gain, as a share of what the seated bid: the price of the free room,
/// and the surplus of the bids that wait.
fn waste<const W: usize>(packing: &Packing<'_, W>) -> f64 {
    let model = packing.model;
    let mut idle = 0.0;
    for (prices, free) in model.prices.rows().zip(packing.free_on_all()) {
        idle += dot(prices, free);
    }
    let mut missed = 0.0;
    for waiting in packing.waiting() {
        let bid = model.bid(waiting.bid);
        missed += (bid.total - bid.size).max(0.0);
    }
    let mut seated = 0.0;
    for &bid in &packing.state().seats {
        if bid != NONE {
            let bid = model.bid(bid);
            seated += bid.total.min(TUNING.most_counted_density * bid.size);
        }
    }
    (idle + missed) / f64::max(seated, f64::MIN_POSITIVE)
}
