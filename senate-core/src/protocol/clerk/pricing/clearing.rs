//! The price of one market: that at which those who would pay it bring the most utility, given that
//! the nearer they come to filling it, the more of them get a worse place or none.

use smallvec::SmallVec;

use super::{Answer, Bid};
use crate::model::{Priority, is_less};

/// The least and the most of its capacity that a market is taken to be able to use.
const USABLE: (f64, f64) = (0.4, 0.9);
/// Tries at how to weigh the resources against each other.
const WEIGHINGS: usize = 4;

#[cfg_attr(test, derive(Clone, Debug))]
struct Demand {
    density: f64,
    pays: bool,
    worth: f64,
    /// Of the market's capacity, by resource.
    shares: SmallVec<[f64; 4]>,
}

/// The share of its worth that a load keeps: all of a light one, and one over a heavy one.
fn kept(load: f64) -> f64 {
    // By square roots, which every platform rounds alike.
    1.0 / (1.0 + load * load * load * load).sqrt().sqrt()
}

/// The load that `kept` gives this share for.
fn load_keeping(share: f64) -> f64 {
    (1.0 / (share * share * share * share) - 1.0).max(0.0).sqrt().sqrt()
}

fn peak(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max)
}

fn loads_of<'a>(demands: impl Iterator<Item = &'a Demand> + Clone, width: usize) -> Vec<f64> {
    (0..width).map(|resource| demands.clone().map(|it| it.shares[resource]).sum()).collect()
}

/// How much of the capacity is of use, to judge by what those who were not priced out got of their ideal.
fn usable(bids: &[&Bid], demands: &[Demand], width: usize) -> f64 {
    let admitted =
        || bids.iter().zip(demands).filter(|(bid, _)| !matches!(bid.answer, Answer::PricedOut(_)));
    let seated = admitted().filter(|(bid, _)| matches!(bid.answer, Answer::Seated));
    let share = seated.map(|(bid, _)| bid.offer.worth).sum::<f64>()
        / admitted().map(|(bid, _)| bid.offer.ideal).sum::<f64>();
    let usable = peak(&loads_of(admitted().map(|(_, demand)| demand), width)) / load_keeping(share);
    if usable.is_nan() { USABLE.1 } else { usable.clamp(USABLE.0, USABLE.1) }
}

/// The price of a thousandth of each resource, or `None` if the market is best left free. The bids are
/// expected to grow by `growth`.
pub(super) fn clear(
    bids: &[&Bid],
    supply: &[f64],
    paying: Priority,
    growth: f64,
) -> Option<Vec<f64>> {
    let demand = |Bid { offer, terms, .. }: &&Bid| Demand {
        density: 0.0,
        pays: terms.priority == paying,
        worth: offer.worth,
        shares: offer
            .demand
            .iter()
            .zip(supply)
            .map(|(it, all)| it.0 as f64 / all.max(1.0))
            .collect(),
    };
    let mut demands: Vec<_> = bids.iter().map(demand).collect();
    let mut loads = loads_of(demands.iter(), supply.len());
    if growth * peak(&loads) <= 1.0 {
        return None;
    }
    let scale = growth / usable(bids, &demands, supply.len());
    let mut most = demands.iter().map(|it| it.worth).sum::<f64>() * kept(scale * peak(&loads));
    let (mut best, mut weights) = (None, vec![1.0; supply.len()]);
    for _ in 0..WEIGHINGS {
        // The resources that the admitted fill most weigh most.
        let fullest = peak(&loads).max(f64::MIN_POSITIVE);
        for (weight, load) in weights.iter_mut().zip(&loads) {
            *weight *= (load / fullest) * (load / fullest);
        }
        for demand in &mut demands {
            let size: f64 =
                demand.shares.iter().zip(&weights).map(|(share, weight)| share * weight).sum();
            demand.density =
                if demand.pays && size > 0.0 { demand.worth / size } else { f64::INFINITY };
        }
        demands.sort_by(|a, b| b.density.total_cmp(&a.density));
        let (mut so_far, mut worth, mut best_here) = (vec![0.0; supply.len()], 0.0, 0.0);
        for (last_in, first_out) in demands.iter().zip(&demands[1..]) {
            so_far.iter_mut().zip(&last_in.shares).for_each(|(load, share)| *load += share);
            worth += last_in.worth;
            let expected = worth * kept(scale * peak(&so_far));
            // No price can part bids that are as good as equal.
            if expected > best_here && is_less(first_out.density, last_in.density) {
                best_here = expected;
                loads.copy_from_slice(&so_far);
                if expected > most {
                    let level = last_in
                        .density
                        .midpoint(first_out.density)
                        .min(2.0 * first_out.density.max(f64::MIN_POSITIVE));
                    (most, best) = (expected, Some((level, weights.clone())));
                }
            }
        }
    }
    let (level, weights) = best?;
    Some(weights.iter().zip(supply).map(|(weight, all)| level * weight / all.max(1.0)).collect())
}
