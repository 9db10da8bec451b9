//! Straw polls: subgradient steps towards prices at which demand fits capacity.

use super::{Returns, returns::Shift};
use crate::model::{Grid, Random};

/// The first step, as a share of the price level.
const FIRST_STEP: f64 = 0.5;
/// How much a node's own prices add to its price level, so that dear nodes move in larger steps.
const OWN_LEVEL: f64 = 1.0 / 3.0;
/// A price that keeps moving one way speeds up, and one that turns slows down, within bounds.
const SPEED_UP: f64 = 1.25;
const SLOW_DOWN: f64 = 0.6;
const SPEEDS: (f64, f64) = (0.3, 6.0);
const MAX_EXCESS: f64 = 2.5;
/// Demand comes in lumps, and a node that is full on average is often over. So prices aim below
/// capacity by this many typical demands, up to `MAX_HEADROOM`; trading up fills the gap.
const HEADROOM: f64 = 0.6;
const MAX_HEADROOM: f64 = 0.15;
/// How far a later attempt moves each price, and all of them together.
const JITTER: f64 = 0.12;
const COMMON_JITTER: f64 = 0.1;

/// One resource of one node.
#[derive(Clone, Copy, Debug)]
struct Stall {
    /// As in `Shift::share`.
    demand: i64,
    /// The price of the whole capacity.
    rent: f64,
    late_rents: f64,
    speed: f64,
    last_excess: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Market {
    stalls: Vec<Stall>,
    width: usize,
    polls: u32,
    /// The utility that the first poll asked for, for each whole capacity it asked for.
    pub(super) scale: f64,
    /// The share of capacity that prices aim at.
    target: f64,
}

impl Market {
    pub(super) fn new(polls: u32, capacity: &Grid) -> Self {
        let stall = Stall { demand: 0, rent: 0.0, late_rents: 0.0, speed: 1.0, last_excess: 0.0 };
        let stalls = vec![stall; if polls > 0 { capacity.cells().len() } else { 0 }];
        Self { stalls, width: capacity.width().max(1), polls, scale: 0.0, target: 1.0 }
    }

    /// Takes in a poll's answers and moves the prices. False once they stand.
    pub(super) fn adjust(&mut self, poll: u32, returns: &Returns) -> bool {
        for shift in &returns.shifts {
            self.stalls[shift.cell as usize].demand += shift.share;
        }
        if poll == 0 {
            let asked: f64 =
                self.stalls.iter().map(|stall| stall.demand as f64 / Shift::WHOLE).sum();
            if self.stalls.iter().all(|stall| stall.demand as f64 <= Shift::WHOLE) {
                return false;
            }
            self.scale = returns.utility.to_f64() / asked;
            self.target = 1.0 - (HEADROOM * asked / returns.asks as f64).min(MAX_HEADROOM);
        }
        // Time to the power 3/8, by square roots, which every platform rounds alike.
        let time = f64::from(poll + 1);
        let step = FIRST_STEP / (time * time * time).sqrt().sqrt().sqrt();
        // The mean of the last quarter stands.
        let (late_polls, polls_left) = (self.polls.div_ceil(4), self.polls - poll - 1);
        for node in self.stalls.chunks_mut(self.width) {
            let level = self.scale + OWN_LEVEL * node.iter().map(|stall| stall.rent).sum::<f64>();
            rebalance(node, step / FIRST_STEP);
            for stall in node {
                stall.step(step * level, self.target);
                if polls_left < late_polls {
                    stall.late_rents += stall.rent;
                }
                if polls_left == 0 {
                    stall.rent = stall.late_rents / f64::from(late_polls);
                }
            }
        }
        polls_left > 0
    }

    /// The price of all capacity of each resource.
    pub(super) fn rents(&self) -> Vec<f64> {
        let mut rents = vec![0.0; self.width];
        for node in self.stalls.chunks(self.width) {
            rents.iter_mut().zip(node).for_each(|(sum, stall)| *sum += stall.rent);
        }
        rents
    }

    /// The price of a thousandth of each cell, times `factor`. Each attempt after the first has
    /// its own jitter.
    pub(super) fn quote(
        &self,
        factor: f64,
        attempt: u32,
        capacity: &Grid,
    ) -> impl Iterator<Item = f64> {
        let mut random = Random::new(attempt.into());
        let mut jitter = move |size: f64| {
            if attempt == 0 { 1.0 } else { 1.0 + size * (2.0 * random.unit() - 1.0) }
        };
        let factor = factor * jitter(COMMON_JITTER);
        let cells = self.stalls.iter().zip(capacity.cells());
        cells.map(move |(stall, capacity)| {
            factor * jitter(JITTER) * stall.rent / capacity.0.max(1) as f64
        })
    }
}

impl Stall {
    #[inline]
    fn step(&mut self, size: f64, target: f64) {
        let excess = (self.demand as f64 / Shift::WHOLE - target).min(MAX_EXCESS);
        // A free resource with room to spare is at rest, not moving.
        let moving = if self.rent == 0.0 && excess <= 0.0 { 0.0 } else { excess };
        if moving * self.last_excess > 0.0 {
            self.speed = (self.speed * SPEED_UP).min(SPEEDS.1);
        } else if excess * self.last_excess < 0.0 {
            self.speed = (self.speed * SLOW_DOWN).max(SPEEDS.0);
        }
        self.last_excess = moving;
        self.rent = (self.rent + size * self.speed * excess).max(0.0);
    }
}

/// Moves a node's price towards the resources in most demand, and keeps its total. In a crowd the
/// least change in that total swings demand wildly, which would drown out the right mix.
fn rebalance(node: &mut [Stall], rate: f64) {
    let rent: f64 = node.iter().map(|stall| stall.rent).sum();
    let paid: f64 = node.iter().map(|stall| stall.rent * stall.demand as f64).sum();
    if paid > 0.0 {
        node.iter_mut()
            .for_each(|stall| stall.rent *= 1.0 + rate * (stall.demand as f64 * rent / paid - 1.0));
    }
}
