//! What guides the search: a size for each way, a cost for lifting it, and a worth for free room.

use super::packing::{Bid, Cost, Packing, Part, Target, Vector, Way, dot, plus};

/// Scarcity brings a typical bid's size up to this share of its utility, and adds at least the
/// second share. What the polls left free can still run out on a node.
const SIZE: (f64, f64) = (0.3, 0.02);
/// The weights of all of a node's free room, and of the part that is in the usual mix.
const GATHERED: f64 = 0.1;
const USABLE: f64 = 0.2;

/// Rates a node's free room. Room that is gathered on few nodes, in the mix that parts ask for, is
/// likeliest to seat someone later.
#[derive(Clone, Copy)]
pub(super) struct Spare<const W: usize> {
    /// The size of a unit of each resource.
    pub(super) weights: Vector<W>,
    /// The size of the typical parts that a unit would hold, were it the only limit.
    holds: Vector<W>,
    /// Infinite for the resources that nobody asks for, and 0 for the rest.
    slack: Vector<W>,
    /// One over the size of a typical node.
    scale: f64,
}

impl<const W: usize> Spare<W> {
    pub(super) const NONE: Self =
        Self { weights: [0.0; W], holds: [0.0; W], slack: [0.0; W], scale: 0.0 };

    #[inline]
    pub(super) fn of(&self, free: &Vector<W>) -> f64 {
        let all = dot(&self.weights, free);
        let holds = (0..W).map(|at| free[at] * self.holds[at] + self.slack[at]);
        let usable = holds.fold(all, |least, holds| if holds < least { holds } else { least });
        self.scale * (GATHERED * all * all + USABLE * usable * usable)
    }
}

/// Medians keep one rich tenant from setting the scale for all.
fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.filter(|value| value.is_finite()).collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

impl<const W: usize> Packing<W> {
    pub(super) fn appraise(&mut self) {
        let prices = &self.prices;
        let first_demand = |part: &Part| &self.ways_of(part)[0].demand;
        let wanted = self.parts.iter().map(first_demand).fold([0.0; W], |sum, d| plus(&sum, d));
        let supply = self.capacity.iter().fold([0.0; W], |sum, capacity| plus(&sum, capacity));
        let scarcity: Vector<W> = std::array::from_fn(|r| {
            let supply = supply[r].max(1.0);
            (wanted[r] / supply).min(2.0) / supply
        });
        let usual: Vector<W> = std::array::from_fn(|r| {
            let offering = prices.iter().zip(&self.capacity).filter(|(_, all)| all[r] > 0.0);
            median(offering.map(|(prices, _)| prices[r])).unwrap_or(0.0)
        });
        let typical_share = |weights: &Vector<W>| {
            let share = |bid: &Bid| {
                let parts = &self.parts[bid.parts.start as usize..bid.parts.end as usize];
                parts.iter().map(|part| dot(weights, first_demand(part))).sum::<f64>() / bid.total
            };
            median(self.bids.iter().map(share).filter(|&share| share > 0.0))
        };
        let top_up = (SIZE.0 - typical_share(&usual).unwrap_or(0.0)).max(SIZE.1)
            / typical_share(&scarcity).unwrap_or(1.0);
        let view = scarcity.map(|scarcity| scarcity * top_up);
        let weights = plus(&usual, &view);
        let (all_supply, all_wanted) = (dot(&weights, &supply), dot(&weights, &wanted));
        self.spare = Spare {
            weights,
            holds: wanted.map(|wanted| if wanted > 0.0 { all_wanted / wanted } else { 0.0 }),
            slack: wanted.map(|wanted| if wanted > 0.0 { 0.0 } else { f64::INFINITY }),
            scale: if all_supply > 0.0 { self.capacity.len() as f64 / all_supply } else { 0.0 },
        };
        for way in &mut self.ways {
            way.size = match way.target {
                Target::Node(node) => dot(&plus(&prices[node as usize], &view), &way.demand),
                Target::Class(_) => dot(&weights, &way.demand),
            };
        }
        (0..self.bids.len()).for_each(|bid| self.appraise_bid(bid));
    }

    /// The price of the free room and the surplus of the bids that wait, over what the seated bid.
    pub(super) fn waste(&self) -> f64 {
        let idle: f64 =
            self.prices.iter().zip(&self.free).map(|(price, free)| dot(price, free)).sum();
        let waiting = self.waiting.iter().map(|waiting| &self.bids[waiting.bid as usize]);
        let missed: f64 = waiting.map(|bid| (bid.total - bid.size).max(0.0)).sum();
        let seated = self.tenants.iter().filter_map(|tenant| self.bids.get(tenant.seat as usize));
        (idle + missed) / seated.map(|bid| bid.total).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    fn appraise_bid(&mut self, bid: usize) {
        let Self { bids, parts, ways, tenants, .. } = self;
        let (bid, surplus) = (&mut bids[bid], |way: &Way<W>| way.gain - way.size);
        let parts = &parts[bid.parts.start as usize..bid.parts.end as usize];
        let span = |part: &Part| part.ways.start as usize..part.ways.end as usize;
        let mut total = bid.total;
        for part in parts {
            let best = ways[span(part)].iter().max_by(|a, b| surplus(a).total_cmp(&surplus(b)));
            total += best.map_or(0.0, |best| best.gain);
            bid.size += best.map_or(0.0, |best| best.size);
        }
        bid.density = if bid.size > 0.0 { total / bid.size } else { f64::MAX };
        // A pinned tenant cannot go, and counts as one that is well worth its place.
        let stake = if tenants[bid.tenant as usize].pinned { bid.size } else { total - bid.size };
        for part in parts {
            let ways = &mut ways[span(part)];
            let (best, second) =
                ways.iter().map(surplus).fold((f64::MIN, f64::MIN), |top, next| {
                    (top.0.max(next), top.1.max(top.0.min(next)))
                });
            for way in ways {
                // A class has other nodes, so its way is its own alternative.
                let stays = surplus(way) < best || matches!(way.target, Target::Class(_));
                let to_lose = way.size + stake - (best - surplus(way));
                let to_move = to_lose.min(way.gain - if stays { best } else { second });
                way.cost = Cost { to_move, to_lose };
            }
        }
    }
}
