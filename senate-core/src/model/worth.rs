//! Utility as it is voted, and its sum across members.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// The largest utility of a bundle.
pub(crate) const MAX_UTILITY: f64 = 1e18;

/// A utility with a total order. A sum of these depends on its order, so use `Total` where that may vary.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Worth(f64);

impl Worth {
    #[inline]
    pub(crate) fn new(utility: f64) -> Self {
        // Adding zero turns -0 into 0, so that the two compare as equal.
        Self(utility + 0.0)
    }

    #[inline]
    pub(crate) fn to_f64(self) -> f64 {
        self.0
    }
}

impl Ord for Worth {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Worth {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Worth {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Worth {}

impl std::ops::AddAssign for Worth {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl std::ops::Sub for Worth {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl std::iter::Sum for Worth {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        Self(all.fold(0.0, |sum, each| sum + each.0))
    }
}

/// A sum that does not depend on its order, at any scale.
///
/// Each term is cut into digits of 32 bits at fixed places, and each place is summed with no carry. Only the
/// three highest places are kept, so a term loses under 2^-64 of the largest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Total {
    /// The place of the first digit; 0 is that of the smallest float.
    top: u8,
    digits: [i64; 3],
}

impl Total {
    /// The term must be finite.
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let exponent = term.to_bits() >> 52 & 0x7FF;
        let fraction = term.to_bits() & ((1 << 52) - 1);
        // A subnormal float has the scale of the smallest normal one, and no leading 1.
        let lowest_bit = exponent.saturating_sub(1);
        let mantissa = if exponent == 0 { fraction } else { fraction | 1 << 52 };
        let top = (lowest_bit + 52) / 32;
        // The last of the three digits is two places below the top.
        let bits = u128::from(mantissa) << (lowest_bit + 64 - 32 * top);
        let sign = if term < 0.0 { -1 } else { 1 };
        let digits = [64, 32, 0].map(|shift| sign * i64::from((bits >> shift) as u32));
        self.absorb(Self { top: top as u8, digits });
    }

    #[inline]
    pub(crate) fn absorb(&mut self, mut other: Self) {
        if other.top > self.top {
            std::mem::swap(self, &mut other);
        }
        let lower = self.digits.iter_mut().skip(usize::from(self.top - other.top));
        for (sum, digit) in lower.zip(other.digits) {
            *sum = sum.wrapping_add(digit);
        }
    }

    pub(crate) fn to_f64(self) -> f64 {
        const PLACE: f64 = (1_u64 << 32) as f64;
        let digits = self.digits.iter().rev().fold(0.0, |sum, &digit| sum / PLACE + digit as f64);
        // In two steps, since the power itself may be too small for a float.
        let half = 2_f64.powi(16 * i32::from(self.top) - 537);
        digits * half * half
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn total(terms: &[f64]) -> Total {
        let mut total = Total::default();
        for &term in terms {
            total.add(term);
        }
        total
    }

    #[test]
    fn a_total_is_the_same_in_any_order_and_exact_at_any_scale() {
        let mut random = Random::new(1);
        for scale in [5e-324, 1e-300, 1e-17, 1.0, 1e15] {
            assert_eq!(total(&[3.0 * scale, 0.0, -scale, scale]).to_f64(), 3.0 * scale);
            let mut terms: Vec<_> = (0..200)
                .map(|_| scale * random.unit() * 2_f64.powi(random.below(120) as i32))
                .collect();
            let whole = total(&terms);
            let plain: f64 = terms.iter().sum();
            assert!((whole.to_f64() / plain - 1.0).abs() < 1e-14, "{scale}");
            random.shuffle(&mut terms);
            let mut halves = total(&terms[..70]);
            halves.absorb(total(&terms[70..]));
            assert_eq!(halves, whole);
        }
    }
}
