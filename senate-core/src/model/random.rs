//! Seeded randomness, the only kind in this crate.

use rand_xoshiro::{
    SplitMix64, Xoshiro256PlusPlus,
    rand_core::{RngCore, SeedableRng},
};

/// A well-spread number that depends on `seed` and `key` alone.
#[inline]
pub(crate) fn mix(seed: u64, key: u64) -> u64 {
    let spread = |value| SplitMix64::seed_from_u64(value).next_u64();
    spread(spread(seed) ^ key)
}

/// The position among `count` that lies as far along as `offset` does among all 32-bit numbers.
#[inline]
pub(crate) fn share_of(offset: u32, count: usize) -> usize {
    ((u64::from(offset) * count as u64) >> 32) as usize
}

/// A random source that gives the same numbers for the same seed on every platform.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The source for this seed.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// 64 random bits, for example to seed another generator.
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number in `0..bound`, or 0 if `bound` is 0.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// A number in `0.0..1.0`.
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Puts `items` in a random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
