//! Amounts as floats, which hold them exactly up to 2^53. Beyond that a resource is counted in
//! larger units, with demand rounded up and capacity down, so that what fits here truly fits.

use crate::model::Amount;

/// For each resource, the bits that are dropped.
pub(super) struct Units<const W: usize>([u32; W]);

impl<const W: usize> Units<W> {
    pub(super) fn new<'a>(capacities: impl Iterator<Item = &'a [Amount]>) -> Self {
        let mut shifts = [0; W];
        for capacity in capacities {
            for (shift, amount) in shifts.iter_mut().zip(capacity) {
                *shift = (*shift).max(11_u32.saturating_sub(amount.0.leading_zeros()));
            }
        }
        Self(shifts)
    }

    fn convert(&self, amounts: &[Amount], round: impl Fn(u64, u32) -> u64) -> [f64; W] {
        std::array::from_fn(|r| amounts.get(r).map_or(0.0, |a| round(a.0, self.0[r]) as f64))
    }

    pub(super) fn capacity(&self, amounts: &[Amount]) -> [f64; W] {
        self.convert(amounts, |amount, shift| amount >> shift)
    }

    pub(super) fn demand(&self, amounts: &[Amount]) -> [f64; W] {
        self.convert(amounts, |amount, shift| amount.saturating_add((1 << shift) - 1) >> shift)
    }

    pub(super) fn price(&self, prices: &[f64]) -> [f64; W] {
        std::array::from_fn(|r| prices.get(r).map_or(0.0, |p| p * f64::from(1_u32 << self.0[r])))
    }
}
