//! Straw polls: prices that bring demand near capacity, and the bound they prove.

use super::{Returns, returns::Shift};
use crate::{embed::Prices, model::Grid};

pub(crate) fn knob(i: usize, default: f64) -> f64 {
    static K: std::sync::OnceLock<Vec<Option<f64>>> = std::sync::OnceLock::new();
    K.get_or_init(|| {
        (0..32).map(|i| std::env::var(format!("K{i}")).ok().map(|v| v.parse().unwrap())).collect()
    })[i]
        .unwrap_or(default)
}

#[derive(Clone, Debug)]
pub(super) struct Market {
    polls: u32,
    /// For each cell, the demand of the last poll, as in `Shift::share`.
    demand: Vec<i64>,
    /// For each cell, the price of its whole capacity.
    rent: Vec<f64>,
    rent_sum: Vec<f64>,
    averaged: u32,
    /// The utility that the first poll asked for, per whole capacity demanded.
    pub(super) scale: f64,
}

impl Market {
    pub(super) fn new(polls: u32, capacity: &Grid) -> Self {
        let cells = if polls > 0 { capacity.cells().len() } else { 0 };
        Self {
            polls,
            demand: vec![0; cells],
            rent: vec![0.0; cells],
            rent_sum: vec![0.0; cells],
            averaged: 0,
            scale: 0.0,
        }
    }

    pub(super) fn adjust(&mut self, poll: u32, returns: &Returns, capacity: &Grid) {
        for shift in &returns.shifts {
            self.demand[shift.cell as usize] += shift.share;
        }
        if poll == 0 {
            let demanded =
                self.demand.iter().map(|&share| share as f64 / Shift::WHOLE).sum::<f64>();
            self.scale = if demanded > 0.0 { returns.utility.to_f64() / demanded } else { 0.0 };
        }
        let time = f64::from(poll + 1);
        let step = knob(0, 0.5) / time.powf(knob(1, 0.75));
        let width = capacity.width().max(1);
        for (rents, demands) in self.rent.chunks_mut(width).zip(self.demand.chunks(width)) {
            let level = knob(2, 1.0) * self.scale + knob(3, 0.0) * rents.iter().sum::<f64>();
            for (rent, &demand) in rents.iter_mut().zip(demands) {
                let excess = (demand as f64 / Shift::WHOLE - knob(4, 1.0)).clamp(-1.0, 2.0);
                *rent = (*rent + step * level * excess).max(0.0);
            }
        }
        if f64::from(poll) >= f64::from(self.polls) * knob(5, 0.5) || poll + 1 == self.polls {
            self.rent_sum.iter_mut().zip(&self.rent).for_each(|(sum, rent)| *sum += rent);
            self.averaged += 1;
        }
        if poll + 1 == self.polls {
            self.rent
                .iter_mut()
                .zip(&self.rent_sum)
                .for_each(|(rent, sum)| *rent = sum / f64::from(self.averaged));
        }
    }

    /// The price of all capacity.
    pub(super) fn total_rent(&self) -> f64 {
        self.rent.iter().sum()
    }

    /// The price of all capacity of each resource.
    pub(super) fn rent_by_resource(&self, width: usize) -> Vec<f64> {
        (0..width).map(|resource| self.rent.iter().skip(resource).step_by(width).sum()).collect()
    }

    pub(super) fn quote(&self, factor: f64, capacity: &Grid, prices: &mut Prices) {
        let cells = self.rent.iter().zip(capacity.cells());
        prices.0.clear();
        prices.0.extend(cells.map(|(rent, capacity)| factor * rent / capacity.0.max(1) as f64));
    }
}
