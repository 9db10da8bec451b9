//! Amounts and prices as rows of floats.
//!
//! The search pads each row with zeros to a width `W` that is fixed at compile time, which lets the
//! processor compare several resources at once.

use crate::model::Amount;

pub(super) type Vector<const W: usize> = [f64; W];

#[inline]
pub(super) fn fits<const W: usize>(demand: &Vector<W>, room: &Vector<W>) -> bool {
    // There is no branch within four resources, and an early way out between fours.
    for (demand, room) in demand.chunks(4).zip(room.chunks(4)) {
        let mut all_fit = true;
        for (demand, room) in demand.iter().zip(room) {
            all_fit &= demand <= room;
        }
        if !all_fit {
            return false;
        }
    }
    true
}

/// The rows must have an even length. Two sums let the processor add two products at once.
#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 2];
    for (a, b) in a.as_chunks::<2>().0.iter().zip(b.as_chunks::<2>().0) {
        sums[0] += a[0] * b[0];
        sums[1] += a[1] * b[1];
    }
    sums[0] + sums[1]
}

#[inline]
pub(super) fn plus<const W: usize>(a: &Vector<W>, b: &Vector<W>) -> Vector<W> {
    std::array::from_fn(|at| a[at] + b[at])
}

#[inline]
pub(super) fn minus<const W: usize>(a: &Vector<W>, b: &Vector<W>) -> Vector<W> {
    std::array::from_fn(|at| a[at] - b[at])
}

/// Padded rows in one flat array.
pub(super) struct FloatRows {
    width: usize,
    cells: Vec<f64>,
}

impl FloatRows {
    pub(super) fn with_capacity(rows: usize, width: usize) -> Self {
        Self { width, cells: Vec::with_capacity(rows * width) }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn push(&mut self, row: impl Iterator<Item = f64>) {
        let end = self.cells.len() + self.width;
        self.cells.extend(row);
        self.cells.resize(end, 0.0);
    }

    pub(super) fn truncate(&mut self, rows: usize) {
        self.cells.truncate(rows * self.width);
    }

    #[inline]
    pub(super) fn row(&self, row: u32) -> &[f64] {
        &self.cells[row as usize * self.width..][..self.width]
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks_exact(self.width)
    }

    /// `W` must be the width.
    pub(super) fn as_vectors<const W: usize>(&self) -> &[Vector<W>] {
        debug_assert_eq!(W, self.width);
        self.cells.as_chunks().0
    }
}

/// Turns amounts into floats, which hold them exactly up to 2^53. Beyond that a resource is counted
/// in larger units, with demand rounded up and capacity down, so that what fits as floats truly fits.
pub(super) struct FloatUnits {
    /// For each resource.
    dropped_bits: Vec<u32>,
}

impl FloatUnits {
    pub(super) fn new(resources: usize) -> Self {
        Self { dropped_bits: vec![0; resources] }
    }

    /// Makes the units large enough for this capacity.
    pub(super) fn cover(&mut self, capacity: &[Amount]) {
        for (dropped, amount) in self.dropped_bits.iter_mut().zip(capacity) {
            let bits = u64::BITS - amount.0.leading_zeros();
            *dropped = (*dropped).max(bits.saturating_sub(f64::MANTISSA_DIGITS));
        }
    }

    pub(super) fn capacity(&self, amounts: &[Amount]) -> impl Iterator<Item = f64> {
        amounts.iter().zip(&self.dropped_bits).map(|(amount, bits)| (amount.0 >> bits) as f64)
    }

    pub(super) fn demand(&self, amounts: &[Amount]) -> impl Iterator<Item = f64> {
        let round_up = |amount: u64, bits: u32| amount.saturating_add((1 << bits) - 1) >> bits;
        let amounts = amounts.iter().zip(&self.dropped_bits);
        amounts.map(move |(amount, &bits)| round_up(amount.0, bits) as f64)
    }

    pub(super) fn prices(&self, prices: &[f64]) -> impl Iterator<Item = f64> {
        prices.iter().zip(&self.dropped_bits).map(|(price, bits)| price * f64::from(1_u32 << bits))
    }
}
