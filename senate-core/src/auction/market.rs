//! Straw polls: subgradient steps towards prices at which demand fits capacity.
//!
//! A pool has one price, which all demand on its nodes moves. A node that is asked for by name
//! beyond its capacity gets a price of its own on top.

use super::{Ask, Shift};
use crate::model::{Catalog, Grid, NodeId};

/// The first step, as a share of the price level.
const FIRST_STEP: f64 = 0.5;
/// How much a site's own prices add to its price level, so that dear ones move in larger steps.
const OWN_LEVEL: f64 = 1.0 / 3.0;
/// Tenants change pools at a small difference in price. So pools move together, by the demand on
/// them all, and each on its own by only this share of a step.
const POOL_STEP: f64 = 0.1;
/// A price that keeps moving one way speeds up, and one that turns slows down, within bounds.
const SPEED_UP: f64 = 1.25;
const SLOW_DOWN: f64 = 0.6;
const SPEEDS: (f64, f64) = (0.3, 6.0);
/// The most excess demand that counts, on a node and on a pool.
const MAX_EXCESS: (f64, f64) = (2.5, 1.0);
/// Demand comes in lumps, and a node that is full on average is often over. So its price aims below
/// capacity by this many typical demands, up to `MAX_HEADROOM`.
const HEADROOM: f64 = 0.5;
const MAX_HEADROOM: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
struct Momentum {
    speed: f64,
    last_excess: f64,
}

/// One resource of one site.
#[derive(Clone, Copy, Debug)]
struct Cell {
    /// As in `Shift::share`.
    demand: i64,
    /// The price of the whole capacity.
    rent: f64,
    late_rents: f64,
    momentum: Momentum,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Market {
    /// By site and then resource: first the nodes, and then the pools.
    cells: Vec<Cell>,
    /// One over the capacity of each cell.
    shares: Vec<f64>,
    /// The least price of a thousandth of each cell. It is empty if there is no floor.
    floor: Vec<f64>,
    /// For each site, what its first askers would pay for one whole capacity; 0 until it has any.
    levels: Vec<f64>,
    /// A bit for each site that has one. Every answer asks, and so few bytes stay in cache.
    leveled: Vec<u64>,
    /// For each resource, that of all pools together.
    common: Vec<Momentum>,
    /// The logarithms of what the askers of pools would pay for one node, and their number.
    pool_asks: (i64, i64),
    nodes: usize,
    width: usize,
    polls: u32,
    /// A typical level; 0 if the first poll fitted, and nothing has a price.
    pub(crate) scale: f64,
    /// The share of a node that its price aims at.
    target: f64,
}

impl Market {
    pub(crate) fn new(polls: u32, catalog: &Catalog, capacity: &Grid) -> Self {
        if polls == 0 {
            return Self::default();
        }
        let (pools, nodes, width) = (catalog.pools(), catalog.nodes.len(), capacity.width());
        let mut supply: Vec<f64> = capacity.cells().iter().map(|amount| amount.0 as f64).collect();
        for pool in pools.ids() {
            let on = |node: &NodeId, resource: usize| capacity.row(node.index())[resource].0 as f64;
            supply.extend(
                (0..width).map(|r| pools.members(pool).iter().map(|n| on(n, r)).sum::<f64>()),
            );
        }
        let momentum = Momentum { speed: 1.0, last_excess: 0.0 };
        Self {
            cells: vec![Cell { demand: 0, rent: 0.0, late_rents: 0.0, momentum }; supply.len()],
            shares: supply.into_iter().map(|supply| 1.0 / supply.max(1.0)).collect(),
            floor: Vec::new(),
            levels: vec![0.0; nodes + pools.len()],
            leveled: vec![0; (nodes + pools.len()).div_ceil(64)],
            common: vec![momentum; width],
            pool_asks: (0, 0),
            nodes,
            width,
            polls,
            scale: 0.0,
            target: 1.0,
        }
    }

    /// Sets the least price of each cell, in the order and units of [`Self::quote`]. The polls move
    /// only the part of a price that is above it.
    #[allow(dead_code)]
    pub(crate) fn set_floor(&mut self, floor: impl Iterator<Item = f64>) {
        self.floor = floor.take(self.cells.len()).collect();
    }

    /// What a thousandth of each resource is of the site at this position.
    #[inline]
    pub(crate) fn shares(&self, site: usize) -> &[f64] {
        &self.shares[site * self.width..][..self.width]
    }

    /// The same for one resource. A node's is worked out from the capacity, which the asker has just read.
    #[inline]
    pub(crate) fn share(&self, site: usize, resource: usize, capacity: &Grid) -> f64 {
        if site < self.nodes {
            1.0 / (capacity.row(site)[resource].0 as f64).max(1.0)
        } else {
            self.shares(site)[resource]
        }
    }

    #[inline]
    pub(crate) fn has_level(&self, site: usize) -> bool {
        self.leveled[site / 64] >> (site % 64) & 1 == 1
    }

    /// Takes in a poll's answers and moves the prices. False once they stand.
    pub(crate) fn adjust(
        &mut self,
        poll: u32,
        shifts: &[Shift],
        asks: &[Ask],
        catalog: &Catalog,
    ) -> bool {
        for shift in shifts {
            self.cells[shift.cell as usize].demand += shift.share;
        }
        self.set_levels(asks, catalog);
        let demand = self.demand(catalog);
        if poll == 0 {
            if demand.iter().all(|&demand| demand <= 1.0) {
                return false;
            }
            let logs =
                self.levels.iter().filter(|&&level| level > 0.0).map(|&level| Ask::log(level));
            let (sum, count) = logs.fold((0, 0), |(sum, count), log| (sum + log, count + 1));
            self.scale = Ask::antilog(sum / count.max(1));
            let on_nodes =
                demand[..self.nodes * self.width].iter().sum::<f64>() / self.width as f64;
            let named = asks.iter().filter(|ask| (ask.site as usize) < self.nodes);
            let typical = on_nodes / f64::from(named.map(|ask| ask.count).sum::<u32>().max(1));
            self.target = 1.0 - (HEADROOM * typical).min(MAX_HEADROOM);
        }
        // Time to the power 3/8, by square roots, which every platform rounds alike.
        let time = f64::from(poll + 1);
        let rate = 1.0 / (time * time * time).sqrt().sqrt().sqrt();
        self.move_pools_together(&demand, rate, catalog);
        // The mean of the last quarter stands.
        let (late_polls, polls_left) = (self.polls.div_ceil(4), self.polls - poll - 1);
        let sites = self.cells.chunks_mut(self.width).zip(demand.chunks(self.width));
        for (site, (cells, demand)) in sites.enumerate() {
            let (rate, most) = if site < self.nodes {
                (rate, MAX_EXCESS.0)
            } else {
                (POOL_STEP * rate, MAX_EXCESS.1)
            };
            let rent: f64 = cells.iter().map(|cell| cell.rent).sum();
            let step = FIRST_STEP * rate * (self.levels[site] + OWN_LEVEL * rent);
            rebalance(cells, demand, rate);
            for (cell, demand) in cells.iter_mut().zip(demand) {
                let excess = (demand - if site < self.nodes { self.target } else { 1.0 }).min(most);
                let pace = cell.momentum.follow(excess, cell.rent == 0.0);
                cell.rent = (cell.rent + step * pace).max(0.0);
                if polls_left < late_polls {
                    cell.late_rents += cell.rent;
                }
                if polls_left == 0 {
                    cell.rent = cell.late_rents / f64::from(late_polls);
                }
            }
        }
        polls_left > 0
    }

    fn set_levels(&mut self, asks: &[Ask], catalog: &Catalog) {
        let pools = catalog.pools();
        for ask in Ask::by_site(asks, self.levels.len()) {
            let (site, count) = (ask.site as usize, i64::from(ask.count));
            self.levels[site] = ask.typical();
            let word = &mut self.leveled[site / 64];
            *word = *word & !(1 << (site % 64)) | u64::from(self.levels[site] > 0.0) << (site % 64);
            if let Some(pool) = site.checked_sub(self.nodes).and_then(|at| pools.ids().nth(at)) {
                let for_one_node = self.levels[site] / pools.members(pool).len() as f64;
                self.pool_asks.0 += count * Ask::log(for_one_node);
                self.pool_asks.1 += count;
            }
        }
    }

    /// The share of each cell that is asked for. A pool's includes what its nodes can give to those
    /// who ask for them by name.
    fn demand(&self, catalog: &Catalog) -> Vec<f64> {
        let mut demand: Vec<_> =
            self.cells.iter().map(|s| s.demand as f64 / Shift::WHOLE).collect();
        for (site, pool) in (self.nodes..).zip(catalog.pools().ids()) {
            for node in catalog.pools().members(pool).iter().take_while(|_| self.has_level(site)) {
                let shares = self.shares(site).iter().zip(self.shares(node.index()));
                for (resource, (of_pool, of_node)) in shares.enumerate() {
                    let named = demand[node.index() * self.width + resource].min(1.0);
                    demand[site * self.width + resource] += named * of_pool / of_node;
                }
            }
        }
        demand
    }

    /// Moves the price of a unit of each resource by one amount in all pools that are asked for.
    fn move_pools_together(&mut self, demand: &[f64], rate: f64, catalog: &Catalog) {
        let pools = (self.nodes..).zip(catalog.pools().ids());
        let asked: Vec<_> = pools.filter(|&(site, _)| self.has_level(site)).collect();
        let nodes: usize = asked.iter().map(|&(_, pool)| catalog.pools().members(pool).len()).sum();
        let Some(log) = self.pool_asks.0.checked_div(self.pool_asks.1) else { return };
        let rents: f64 = self.cells[self.nodes * self.width..].iter().map(|cell| cell.rent).sum();
        let step = FIRST_STEP * rate * (Ask::antilog(log) * nodes as f64 + OWN_LEVEL * rents);
        for (resource, momentum) in self.common.iter_mut().enumerate() {
            let cells = asked.iter().map(|(site, _)| site * self.width + resource);
            let cells: Vec<_> = cells.filter(|&cell| self.shares[cell] < 1.0).collect();
            let supply: f64 = cells.iter().map(|&cell| 1.0 / self.shares[cell]).sum();
            let wanted: f64 = cells.iter().map(|&cell| demand[cell] / self.shares[cell]).sum();
            let by_unit = cells.iter().map(|&cell| self.cells[cell].rent * self.shares[cell]);
            let Some(lowest) = by_unit.reduce(f64::min) else { continue };
            let pace = momentum.follow((wanted / supply - 1.0).min(MAX_EXCESS.0), lowest == 0.0);
            // A pool that is dearer than the rest for good reason must stay so.
            let change = (step * pace / supply).max(-lowest);
            for cell in cells {
                self.cells[cell].rent =
                    (self.cells[cell].rent + change / self.shares[cell]).max(0.0);
            }
        }
    }

    /// The price of all capacity of each resource and then, if there are links, of all bandwidth.
    pub(crate) fn rents(&self, catalog: &Catalog) -> Vec<f64> {
        let width = catalog.width().max(1);
        let mut rents = vec![0.0; width + catalog.links().len().min(1)];
        for (site, cells) in self.cells.chunks(width).enumerate() {
            let first = if catalog.is_link(NodeId::new(site)) { width } else { 0 };
            rents[first..].iter_mut().zip(cells).for_each(|(sum, cell)| *sum += cell.rent);
        }
        for (cell, (floor, share)) in self.floor.iter().zip(&self.shares).enumerate() {
            let first = if catalog.is_link(NodeId::new(cell / width)) { width } else { 0 };
            if let Some(sum) = rents.get_mut(first + cell % width) {
                *sum += floor / share;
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

impl Momentum {
    /// The excess, times the speed that it leads to.
    #[inline]
    fn follow(&mut self, excess: f64, is_free: bool) -> f64 {
        // A free resource with room to spare is at rest, not moving.
        let moving = if is_free && excess <= 0.0 { 0.0 } else { excess };
        if moving * self.last_excess > 0.0 {
            self.speed = (self.speed * SPEED_UP).min(SPEEDS.1);
        } else if excess * self.last_excess < 0.0 {
            self.speed = (self.speed * SLOW_DOWN).max(SPEEDS.0);
        }
        self.last_excess = moving;
        self.speed * excess
    }
}

/// Moves a site's price towards the resources in most demand, and keeps its total. In a crowd the
/// least change in that total swings demand wildly, which would drown out the right mix.
fn rebalance(cells: &mut [Cell], demand: &[f64], rate: f64) {
    let rent: f64 = cells.iter().map(|cell| cell.rent).sum();
    let paid: f64 = cells.iter().zip(demand).map(|(cell, demand)| cell.rent * demand).sum();
    if paid > 0.0 {
        for (cell, demand) in cells.iter_mut().zip(demand) {
            cell.rent *= 1.0 + rate * (demand * rent / paid - 1.0);
        }
    }
}
