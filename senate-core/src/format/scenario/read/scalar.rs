//! A single value of a scenario file. Quotes and spaces around it do not matter.

use compact_str::{CompactString, format_compact};

use crate::model::{Millis, fold};

/// A string, a number or a flag. Each conversion takes the value's key, for its error message.
pub(super) enum Scalar {
    Text(CompactString),
    Whole(u64),
    Float(f64),
}

impl Scalar {
    pub(super) fn text(self) -> CompactString {
        match self {
            Self::Text(text) => text,
            Self::Whole(number) => format_compact!("{number}"),
            // This form keeps a very large or small number short, with an exponent.
            Self::Float(number) => format_compact!("{number:?}"),
        }
    }

    pub(super) fn number(self, key: &str) -> Result<f64, String> {
        match self {
            Self::Text(text) => {
                text.trim().parse().map_err(|_| format!("{key} must be a number, not {text:?}"))
            }
            Self::Whole(number) => Ok(number as f64),
            Self::Float(number) => Ok(number),
        }
    }

    pub(super) fn whole(self, key: &str) -> Result<u64, String> {
        if let Self::Whole(number) = self {
            return Ok(number);
        }
        let text = self.text();
        let number = without_zero_fraction(&text).parse();
        number.map_err(|_| format!("{key} must be a whole number from 0, not {text:?}"))
    }

    /// A whole number that is a limit, so that a larger one means the same as the largest.
    pub(super) fn count(self, key: &str) -> Result<u32, String> {
        Ok(u32::try_from(self.whole(key)?).unwrap_or(u32::MAX))
    }

    pub(super) fn integer(self, key: &str) -> Result<i64, String> {
        let text = self.text();
        let number = without_zero_fraction(&text).parse();
        number.map_err(|_| format!("{key} must be a whole number, not {text:?}"))
    }

    pub(super) fn seconds(self, key: &str) -> Result<Millis, String> {
        Millis::from_seconds(self.number(key)?).map_err(|why| format!("{key} {why}"))
    }

    pub(super) fn flag(self, key: &str) -> Result<bool, String> {
        let text = self.text();
        fold(&text).parse().map_err(|_| format!("{key} must be true or false, not {text:?}"))
    }
}

fn without_zero_fraction(text: &str) -> &str {
    let text = text.trim();
    text.strip_suffix(".0").unwrap_or(text)
}
