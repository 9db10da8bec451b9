//! The price of one market: the one at which those who would pay it bring the most utility. The nearer
//! they come to filling the market, the more of them get a worse place or none.

use smallvec::SmallVec;

use super::bid::{BidFate, PastBid};
use crate::model::{Priority, is_less};

/// The least and the most of its capacity that a market is taken to be able to use. They keep an
/// estimate from few bids within reason.
const LEAST_USABLE: f64 = 0.4;
const MOST_USABLE: f64 = 0.9;
/// Tries at how to weigh the resources against each other.
const WEIGHINGS: usize = 4;
/// A price is at most this many times the best bid that it turns away. The last bid that it lets in may
/// be one that does not pay, whose density is infinite.
const MOST_MARKUP: f64 = 2.0;

/// A bid, measured against its market.
struct SizedBid {
    worth: f64,
    pays: bool,
    /// Its share of the market's capacity, for each resource.
    shares: SmallVec<[f64; 4]>,
    /// Its worth for its size, at the present weights of the resources.
    density: f64,
}

/// What a price would come to.
struct Cut {
    /// The density that a bid needs.
    level: f64,
    expected_utility: f64,
    /// Of those who would pay it, for each resource.
    loads: Vec<f64>,
}

/// The price of a thousandth of each resource, or `None` if the market is best left free. Only the
/// priority `paying` pays, and the bids are expected to grow by the factor `growth`.
pub(super) fn best_price(
    bids: &[&PastBid],
    supply: &[f64],
    paying: Priority,
    growth: f64,
) -> Option<Vec<f64>> {
    let width = supply.len();
    let mut sized: Vec<_> = bids.iter().map(|bid| SizedBid::new(bid, supply, paying)).collect();
    let mut loads = vec![0.0; width];
    for bid in &sized {
        bid.add_to(&mut loads);
    }
    if growth * peak(&loads) <= 1.0 {
        return None;
    }
    let crowding = growth / usable_share(bids, &sized, width);
    let all_worth: f64 = sized.iter().map(|bid| bid.worth).sum();
    let mut most_utility = all_worth * share_kept(crowding * peak(&loads));
    let mut best = None;
    let mut weights = vec![1.0; width];
    for _ in 0..WEIGHINGS {
        // The resources that the admitted fill most weigh most.
        let fullest = peak(&loads).max(f64::MIN_POSITIVE);
        for (weight, load) in weights.iter_mut().zip(&loads) {
            *weight *= (load / fullest) * (load / fullest);
        }
        for bid in &mut sized {
            bid.weigh(&weights);
        }
        sized.sort_by(|a, b| b.density.total_cmp(&a.density));
        let Some(cut) = best_cut(&sized, crowding, width) else { continue };
        if cut.expected_utility > most_utility {
            most_utility = cut.expected_utility;
            let weighted = weights.iter().zip(supply);
            best = Some(weighted.map(|(weight, all)| cut.level * weight / all.max(1.0)).collect());
        }
        loads = cut.loads;
    }
    best
}

/// The best place to part the bids, which come by falling density.
fn best_cut(bids: &[SizedBid], crowding: f64, width: usize) -> Option<Cut> {
    let mut best = Cut { level: 0.0, expected_utility: 0.0, loads: Vec::new() };
    let mut loads = vec![0.0; width];
    let mut worth = 0.0;
    for (last_in, first_out) in bids.iter().zip(&bids[1..]) {
        last_in.add_to(&mut loads);
        worth += last_in.worth;
        let expected_utility = worth * share_kept(crowding * peak(&loads));
        // No price can part bids that are as good as equal.
        if expected_utility > best.expected_utility && is_less(first_out.density, last_in.density) {
            let highest = MOST_MARKUP * first_out.density.max(f64::MIN_POSITIVE);
            best.level = last_in.density.midpoint(first_out.density).min(highest);
            best.expected_utility = expected_utility;
            best.loads.clone_from(&loads);
        }
    }
    if best.expected_utility > 0.0 { Some(best) } else { None }
}

impl SizedBid {
    fn new(bid: &PastBid, supply: &[f64], paying: Priority) -> Self {
        let demands = bid.offer.demand.iter().zip(supply);
        Self {
            worth: bid.offer.worth,
            pays: bid.terms.priority == paying,
            shares: demands.map(|(demand, all)| demand.0 as f64 / all.max(1.0)).collect(),
            density: 0.0,
        }
    }

    fn add_to(&self, loads: &mut [f64]) {
        for (load, share) in loads.iter_mut().zip(&self.shares) {
            *load += share;
        }
    }

    fn weigh(&mut self, weights: &[f64]) {
        let size: f64 = self.shares.iter().zip(weights).map(|(share, weight)| share * weight).sum();
        self.density = if self.pays && size > 0.0 { self.worth / size } else { f64::INFINITY };
    }
}

/// How much of the capacity is of use, to judge by how much of their ideal those got who were not
/// priced out.
fn usable_share(bids: &[&PastBid], sized: &[SizedBid], width: usize) -> f64 {
    let mut loads = vec![0.0; width];
    let mut got = 0.0;
    let mut ideal = 0.0;
    for (bid, sized) in bids.iter().zip(sized) {
        if matches!(bid.fate, BidFate::PricedOut(_)) {
            continue;
        }
        sized.add_to(&mut loads);
        ideal += bid.offer.ideal;
        if bid.is_seated() {
            got += bid.offer.worth;
        }
    }
    let usable = peak(&loads) / load_that_keeps(got / ideal);
    if usable.is_nan() { MOST_USABLE } else { usable.clamp(LEAST_USABLE, MOST_USABLE) }
}

/// The share of its worth that a load keeps: nearly all if it is light, and one over the load if it
/// is heavy.
fn share_kept(load: f64) -> f64 {
    // By square roots, which every platform rounds alike.
    1.0 / (1.0 + load * load * load * load).sqrt().sqrt()
}

/// The inverse of `share_kept`.
fn load_that_keeps(share: f64) -> f64 {
    (1.0 / (share * share * share * share) - 1.0).max(0.0).sqrt().sqrt()
}

fn peak(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max)
}
