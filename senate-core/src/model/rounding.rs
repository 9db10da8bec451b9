//! Comparing sums of floats.

/// Sums in another order differ by their rounding.
const ROUNDING: f64 = 1e-12;

pub(crate) fn is_less(value: f64, than: f64) -> bool {
    value < than * (1.0 - ROUNDING)
}
