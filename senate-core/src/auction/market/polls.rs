//! The prices of one sitting, and how each poll moves them.

use super::{
    answers::{Ask, Shift},
    levels::PriceLevels,
    momentum::Momentum,
    steadiness::{PollSums, Steadiness},
    tuning::TUNING,
};
use crate::model::{Catalog, Grid, NodeId};

#[derive(Clone, Copy, Debug)]
struct MarketCell {
    /// In the units of `Shift::share`.
    demand: i64,
    /// The price of the whole capacity, above its floor.
    rent: f64,
    /// The mean of the rents so far, in which the late ones weigh most.
    mean_rent: f64,
    momentum: Momentum,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Market {
    /// By site and then resource: first the nodes and links, and then the pools.
    cells: Vec<MarketCell>,
    /// One over the capacity of each cell.
    shares: Vec<f64>,
    /// The least price of a thousandth of each cell. It is empty if there is no floor.
    floor: Vec<f64>,
    levels: PriceLevels,
    steadiness: Steadiness,
    /// For each resource, the momentum of all pools together.
    pools_momentum: Vec<Momentum>,
    /// The number of sites before the first pool.
    nodes: usize,
    width: usize,
    most_polls: u32,
    scale: f64,
    /// The share of a node that its price aims to fill.
    target: f64,
}

impl Market {
    pub(crate) fn new(most_polls: u32, catalog: &Catalog, capacity: &Grid) -> Self {
        if most_polls == 0 {
            return Self::default();
        }
        let pools = catalog.pools();
        let nodes = catalog.nodes.len();
        let width = capacity.width();
        let mut supply: Vec<f64> = capacity.cells().iter().map(|amount| amount.0 as f64).collect();
        for pool in pools.ids() {
            for resource in 0..width {
                let members = pools.members(pool).iter();
                supply
                    .push(members.map(|node| capacity.row(node.index())[resource].0 as f64).sum());
            }
        }
        let cell = MarketCell { demand: 0, rent: 0.0, mean_rent: 0.0, momentum: Momentum::AT_REST };
        Self {
            cells: vec![cell; supply.len()],
            shares: supply.into_iter().map(|supply| 1.0 / supply.max(1.0)).collect(),
            floor: Vec::new(),
            levels: PriceLevels::new(nodes + pools.len()),
            steadiness: Steadiness::default(),
            pools_momentum: vec![Momentum::AT_REST; width],
            nodes,
            width,
            most_polls,
            scale: 0.0,
            target: 1.0,
        }
    }

    /// Sets the least price of each cell, in the order and units of [`Self::quote`]. The polls move
    /// only the part of a price that is above it.
    pub(crate) fn set_floor(&mut self, floor: impl Iterator<Item = f64>) {
        self.floor = floor.take(self.cells.len()).collect();
    }

    /// A typical price level. It is 0 if the first poll fitted, so that no price is above its floor.
    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    /// For each resource, the share of the site at this position that a thousandth is.
    #[inline]
    pub(crate) fn shares(&self, site: usize) -> &[f64] {
        &self.shares[site * self.width..][..self.width]
    }

    /// The same for one resource. A node's is worked out from its capacity, which the caller has just
    /// read and so has in cache.
    #[inline]
    pub(crate) fn share(&self, site: usize, resource: usize, capacity: &Grid) -> f64 {
        if site < self.nodes {
            1.0 / (capacity.row(site)[resource].0 as f64).max(1.0)
        } else {
            self.shares(site)[resource]
        }
    }

    /// If the site has no price level yet, an answer that wants it must include an [`Ask`].
    #[inline]
    pub(crate) fn has_level(&self, site: usize) -> bool {
        self.levels.has(site)
    }

    /// Takes in a poll's answers and moves the prices. `utility` is what the answers are worth together.
    /// False once the prices are final: they stand, or the polls are used up.
    pub(crate) fn adjust(
        &mut self,
        poll: u32,
        shifts: &[Shift],
        asks: &[Ask],
        utility: f64,
        catalog: &Catalog,
    ) -> bool {
        for shift in shifts {
            self.cells[shift.cell as usize].demand += shift.share;
        }
        self.levels.learn(asks, catalog);
        let demand = self.demand(catalog);
        if poll == 0 {
            if demand.iter().all(|&demand| demand <= 1.0) {
                return false;
            }
            self.scale = self.levels.typical();
            self.target = 1.0 - self.headroom(&demand, asks);
        }
        self.steadiness.note(self.sums(utility, catalog));
        // Time to the power 3/8 is taken by square roots, which every platform rounds alike.
        let time = f64::from(poll + 1);
        let rate = 1.0 / (time * time * time).sqrt().sqrt().sqrt();
        self.move_pools_together(&demand, rate, catalog);
        self.move_each_site(&demand, rate);
        if poll == 0 {
            self.raise_nodes_together(&demand);
        }
        self.update_mean_rents(time);
        if poll + 1 < self.most_polls && !self.steadiness.prices_stand(self.levels.stake()) {
            return true;
        }
        for cell in &mut self.cells {
            cell.rent = cell.mean_rent;
        }
        false
    }

    /// The sums at the prices that the poll has just answered.
    fn sums(&self, utility: f64, catalog: &Catalog) -> PollSums {
        let prices: Vec<f64> = self.quote(1.0).collect();
        let mut rent = 0.0;
        let mut paid = 0.0;
        for (site, cells) in self.cells.chunks(self.width).enumerate() {
            for (resource, cell) in cells.iter().enumerate() {
                let at = site * self.width + resource;
                let supply = 1.0 / self.shares[at];
                let mut price = prices[at];
                rent += price * supply;
                if site < self.nodes {
                    let pool = self.nodes + catalog.pools().of(NodeId::new(site)).index();
                    price += prices[pool * self.width + resource];
                }
                paid += price * supply * cell.demand as f64 / Shift::WHOLE;
            }
        }
        PollSums { rent, bound: rent + utility - paid }
    }

    /// The share of each cell that is asked for. A pool's includes what its nodes can give to those
    /// who ask for them by name.
    fn demand(&self, catalog: &Catalog) -> Vec<f64> {
        let mut demand: Vec<_> =
            self.cells.iter().map(|cell| cell.demand as f64 / Shift::WHOLE).collect();
        for (site, pool) in (self.nodes..).zip(catalog.pools().ids()) {
            if !self.has_level(site) {
                continue;
            }
            for node in catalog.pools().members(pool) {
                for resource in 0..self.width {
                    let of_node = node.index() * self.width + resource;
                    let of_pool = site * self.width + resource;
                    let named = demand[of_node].min(1.0);
                    demand[of_pool] += named * self.shares[of_pool] / self.shares[of_node];
                }
            }
        }
        demand
    }

    /// The share of a node that its price aims to leave free, given the first poll's answers.
    fn headroom(&self, demand: &[f64], asks: &[Ask]) -> f64 {
        let on_nodes = demand[..self.nodes * self.width].iter().sum::<f64>() / self.width as f64;
        let by_name = asks.iter().filter(|ask| (ask.site as usize) < self.nodes);
        let askers: u32 = by_name.map(|ask| ask.count).sum();
        let typical_demand = on_nodes / f64::from(askers.max(1));
        (TUNING.headroom * typical_demand).min(TUNING.most_headroom)
    }

    /// Moves the price of a unit of each resource by one amount in all pools that are asked for.
    fn move_pools_together(&mut self, demand: &[f64], rate: f64, catalog: &Catalog) {
        let Some(node_level) = self.levels.of_pooled_node() else { return };
        let mut asked_pools = Vec::new();
        let mut pooled_nodes = 0;
        for (site, pool) in (self.nodes..).zip(catalog.pools().ids()) {
            if self.has_level(site) {
                asked_pools.push(site);
                pooled_nodes += catalog.pools().members(pool).len();
            }
        }
        let rent = total_rent(&self.cells[self.nodes * self.width..]);
        let step = step_size(rate, node_level * pooled_nodes as f64, rent);
        for resource in 0..self.width {
            let mut cells = Vec::new();
            let mut supply = 0.0;
            let mut wanted = 0.0;
            let mut lowest_price = f64::INFINITY;
            for site in &asked_pools {
                let cell = site * self.width + resource;
                let share = self.shares[cell];
                let has_resource = share < 1.0;
                if has_resource {
                    cells.push(cell);
                    supply += 1.0 / share;
                    wanted += demand[cell] / share;
                    lowest_price = lowest_price.min(self.cells[cell].rent * share);
                }
            }
            if cells.is_empty() {
                continue;
            }
            let excess = (wanted / supply - 1.0).min(TUNING.most_excess);
            let push = self.pools_momentum[resource].follow(excess, lowest_price);
            // The fall stops when the cheapest pool is free, so that dearer pools stay dearer.
            let change = (step * push / supply).max(-lowest_price);
            for cell in cells {
                let rent = &mut self.cells[cell].rent;
                *rent = (*rent + change / self.shares[cell]).max(0.0);
            }
        }
    }

    /// Moves each price by the excess demand on its own cell.
    fn move_each_site(&mut self, demand: &[f64], rate: f64) {
        let sites = self.cells.chunks_mut(self.width).zip(demand.chunks(self.width));
        for (site, (cells, demand)) in sites.enumerate() {
            let is_pool = site >= self.nodes;
            let rate = if is_pool { TUNING.pool_step * rate } else { rate };
            let target = if is_pool { 1.0 } else { self.target };
            let most_excess = if is_pool { TUNING.most_pool_excess } else { TUNING.most_excess };
            let step = step_size(rate, self.levels.of(site), total_rent(cells));
            rebalance(cells, demand, (TUNING.rebalancing * rate).min(1.0));
            for (cell, demand) in cells.iter_mut().zip(demand) {
                let excess = (demand - target).min(most_excess);
                let push = cell.momentum.follow(excess, cell.rent);
                cell.rent = (cell.rent + step * push).max(0.0);
            }
        }
    }

    /// Raises the price of each resource on all nodes that are asked for by name, if they lack it on average.
    fn raise_nodes_together(&mut self, demand: &[f64]) {
        let asked_nodes: Vec<_> = (0..self.nodes).filter(|&node| self.has_level(node)).collect();
        for resource in 0..self.width {
            let mut all_excess = 0.0;
            for node in &asked_nodes {
                let excess = demand[node * self.width + resource] - self.target;
                all_excess += excess.min(TUNING.most_excess);
            }
            if all_excess <= 0.0 {
                continue;
            }
            let mean_excess = all_excess / asked_nodes.len() as f64;
            for &node in &asked_nodes {
                let step = step_size(TUNING.common_first_step, self.levels.of(node), 0.0);
                self.cells[node * self.width + resource].rent += step * mean_excess;
            }
        }
    }

    /// `time` is the number of polls so far.
    fn update_mean_rents(&mut self, time: f64) {
        let weight = (TUNING.lateness + 1.0) / (TUNING.lateness + time);
        for cell in &mut self.cells {
            cell.mean_rent += weight * (cell.rent - cell.mean_rent);
        }
    }

    /// The price of all capacity of each resource and then, if there are links, of all bandwidth.
    pub(crate) fn rents(&self, catalog: &Catalog) -> Vec<f64> {
        let width = catalog.width().max(1);
        let mut rents = vec![0.0; width + catalog.links().len().min(1)];
        for (site, cells) in self.cells.chunks(width).enumerate() {
            let is_link = catalog.is_link(NodeId::new(site));
            let sums = if is_link { &mut rents[width..] } else { &mut rents[..width] };
            for (resource, (sum, cell)) in sums.iter_mut().zip(cells).enumerate() {
                let at = site * width + resource;
                *sum += cell.rent;
                if let Some(floor) = self.floor.get(at) {
                    *sum += floor / self.shares[at];
                }
            }
        }
        rents
    }

    /// The price of a thousandth of each cell: its floor, and `factor` times the part above that.
    pub(crate) fn quote(&self, factor: f64) -> impl Iterator<Item = f64> {
        self.cells.iter().zip(&self.shares).enumerate().map(move |(at, (cell, share))| {
            factor * cell.rent * share + self.floor.get(at).unwrap_or(&0.0)
        })
    }
}

fn total_rent(cells: &[MarketCell]) -> f64 {
    cells.iter().map(|cell| cell.rent).sum()
}

/// How far a rent moves for an excess of one whole capacity.
fn step_size(rate: f64, level: f64, rent: f64) -> f64 {
    TUNING.first_step * rate * (level + TUNING.rent_in_level * rent)
}

/// Moves a site's rent towards the resources in most demand, and keeps its total. In a crowd the least
/// change in that total swings demand wildly, which would drown out the right mix.
fn rebalance(cells: &mut [MarketCell], demand: &[f64], rate: f64) {
    let rent = total_rent(cells);
    let paid: f64 = cells.iter().zip(demand).map(|(cell, demand)| cell.rent * demand).sum();
    if paid > 0.0 {
        for (cell, demand) in cells.iter_mut().zip(demand) {
            cell.rent *= 1.0 + rate * (demand * rent / paid - 1.0);
        }
    }
}
