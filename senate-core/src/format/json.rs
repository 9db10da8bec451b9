//! Numbers as scenario files and reports write them.

use serde_json::Value;

use crate::model::Amount;

/// A whole number where it is one.
pub(crate) fn number_json(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < 9e15 {
        (number as i64).into()
    } else {
        number.into()
    }
}

pub(crate) fn amount_json(amount: Amount) -> Value {
    if amount.0.is_multiple_of(1000) { (amount.0 / 1000).into() } else { amount.to_f64().into() }
}
