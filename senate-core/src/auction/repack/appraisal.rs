//! What guides the search: a size for each way, a cost for lifting it, and a worth for free room.

use super::{
    model::{DistrictModel, Target, Way},
    tuning::TUNING,
    vector::{Vector, dot},
};

/// What a district's resources are worth, and how much of them there is and is wanted.
pub(super) struct Appraisal {
    /// The size of a unit of each resource.
    weights: Vec<f64>,
    supply: Vec<f64>,
    wanted: Vec<f64>,
    nodes: usize,
}

/// Fills in the model's sizes, densities and costs.
pub(super) fn appraise(model: &mut DistrictModel) -> Appraisal {
    let width = model.demands.width();
    let mut wanted = vec![0.0; width];
    for part in 0..model.parts.len() as u32 {
        add_to(&mut wanted, model.voted_demand(part));
    }
    let mut supply = vec![0.0; width];
    for capacity in model.capacities.rows() {
        add_to(&mut supply, capacity);
    }
    let mut weights: Vec<_> = (0..width).map(|resource| usual_price(model, resource)).collect();
    let surcharge = scarcity_surcharge(model, &wanted, &supply);
    add_to(&mut weights, &surcharge);

    let mut node_weights = vec![0.0; width];
    for (way, demand) in model.ways.iter_mut().zip(model.demands.rows()) {
        way.size = match way.target {
            Target::Class(_) => dot(&weights, demand),
            Target::Node(node) => {
                let prices = model.prices.row(node).iter().zip(&surcharge);
                for (weight, (price, surcharge)) in node_weights.iter_mut().zip(prices) {
                    *weight = price + surcharge;
                }
                dot(&node_weights, demand)
            }
        };
    }
    for bid in 0..model.bids.len() {
        appraise_bid(model, bid);
    }
    Appraisal { weights, supply, wanted, nodes: model.capacities.rows().count() }
}

fn add_to(sums: &mut [f64], more: &[f64]) {
    for (sum, more) in sums.iter_mut().zip(more) {
        *sum += more;
    }
}

/// A median keeps one rich tenant from setting the scale for all.
fn median(mut values: Vec<f64>) -> Option<f64> {
    values.retain(|value| value.is_finite());
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median price among the nodes that have the resource.
fn usual_price(model: &DistrictModel, resource: usize) -> f64 {
    let mut offered_at = Vec::new();
    for (prices, capacity) in model.prices.rows().zip(model.capacities.rows()) {
        if capacity[resource] > 0.0 {
            offered_at.push(prices[resource]);
        }
    }
    median(offered_at).unwrap_or(0.0)
}

/// What is added to the price of each resource, by how scarce it is. A resource that the polls left
/// free can still run out on a node, so no demand may have a size of zero.
fn scarcity_surcharge(model: &DistrictModel, wanted: &[f64], supply: &[f64]) -> Vec<f64> {
    let mut scarcity = Vec::new();
    for (wanted, supply) in wanted.iter().zip(supply) {
        let supply = supply.max(1.0);
        scarcity.push(wanted / supply / supply);
    }
    let factor = TUNING.surcharge / typical_size_share(model, &scarcity).unwrap_or(1.0);
    scarcity.iter().map(|scarcity| scarcity * factor).collect()
}

/// The median share of its utility that a bid's demand comes to at these weights.
fn typical_size_share(model: &DistrictModel, weights: &[f64]) -> Option<f64> {
    let mut shares = Vec::with_capacity(model.bids.len());
    for bid in &model.bids {
        let size: f64 = bid.parts.clone().map(|part| dot(weights, model.voted_demand(part))).sum();
        let share = size / bid.total;
        if share > 0.0 {
            shares.push(share);
        }
    }
    median(shares)
}

fn surplus(way: &Way) -> f64 {
    way.gain - way.size
}

fn appraise_bid(model: &mut DistrictModel, bid: usize) {
    let mut utility = model.bids[bid].total;
    let mut size = 0.0;
    for part in model.bids[bid].parts.clone() {
        let ways = model.ways_of(model.part(part)).iter();
        if let Some(best) = ways.max_by(|a, b| surplus(a).total_cmp(&surplus(b))) {
            utility += best.gain;
            size += best.size;
        }
    }
    model.bids[bid].size = size;
    model.bids[bid].density = if size > 0.0 { utility / size } else { f64::MAX };
    // A pinned tenant cannot go, and counts as one that is well worth its place.
    let bid_surplus = if model.bidder_of(bid as u32).is_pinned { size } else { utility - size };
    for part in model.bids[bid].parts.clone() {
        let ways = model.part(part).ways.clone();
        set_costs(&mut model.ways[ways.start as usize..ways.end as usize], bid_surplus);
    }
}

/// Sets what it costs to lift one part off each of its ways.
fn set_costs(ways: &mut [Way], bid_surplus: f64) {
    let mut best = f64::MIN;
    let mut second_best = f64::MIN;
    for way in ways.iter() {
        second_best = second_best.max(best.min(surplus(way)));
        best = best.max(surplus(way));
    }
    for way in ways {
        // A class has other nodes, so its way is its own alternative.
        let best_is_left = surplus(way) < best || way.target.is_class();
        let alternative = if best_is_left { best } else { second_best };
        way.cost_to_lose = way.size + bid_surplus - (best - surplus(way));
        way.cost_to_move = way.cost_to_lose.min(way.gain - alternative);
    }
}

/// Rates a node's free room. Room that is gathered on few nodes, in the mix that parts ask for, is
/// likeliest to seat someone later.
pub(super) struct RoomRating<const W: usize> {
    /// The size of a unit of each resource.
    pub(super) weights: Vector<W>,
    /// The size of the typical parts that a unit would hold, were it the only limit.
    holds: Vector<W>,
    /// Infinite for the resources that nobody asks for, and 0 for the rest.
    slack: Vector<W>,
    /// One over the size of a typical node.
    scale: f64,
}

impl<const W: usize> RoomRating<W> {
    pub(super) fn new(Appraisal { weights, supply, wanted, nodes }: &Appraisal) -> Self {
        let all_supply = dot(weights, supply);
        let all_wanted = dot(weights, wanted);
        let scale = if all_supply > 0.0 { *nodes as f64 / all_supply } else { 0.0 };
        let mut rating = Self { weights: [0.0; W], holds: [0.0; W], slack: [0.0; W], scale };
        rating.weights.copy_from_slice(weights);
        for (resource, &wanted) in wanted.iter().enumerate() {
            if wanted > 0.0 {
                rating.holds[resource] = all_wanted / wanted;
            } else {
                rating.slack[resource] = f64::INFINITY;
            }
        }
        rating
    }

    #[inline]
    pub(super) fn size_of(&self, amounts: &Vector<W>) -> f64 {
        dot(&self.weights, amounts)
    }

    #[inline]
    pub(super) fn of(&self, free: &Vector<W>) -> f64 {
        let all = self.size_of(free);
        let mut usable = all;
        for (resource, free) in free.iter().enumerate() {
            let holds = free * self.holds[resource] + self.slack[resource];
            // `f64::min` would be slower, as it must heed NaN.
            if holds < usable {
                usable = holds;
            }
        }
        self.scale * (TUNING.gathered_room * all * all + TUNING.usable_room * usable * usable)
    }
}
