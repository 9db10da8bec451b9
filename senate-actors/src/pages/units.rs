//! Numbers as people read them. JSON and CSV keep the plain value.

use senate_core::internal::bytes_in_units;

const COUNTS: [(f64, &str); 6] =
    [(1e3, "k"), (1e6, "M"), (1e9, "G"), (1e12, "T"), (1e15, "P"), (1e18, "E")];
const TIMES: [(f64, &str); 6] =
    [(1e-9, " ns"), (1e-6, " µs"), (1e-3, " ms"), (1.0, " s"), (60.0, " min"), (3600.0, " h")];

/// What a number measures, and so how people are shown it. It needs the feature `pages`.
///
/// ```
/// use senate_actors::pages::Unit;
///
/// assert_eq!(Unit::Bytes.show(2.97e7), "28.3 MiB");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Any number, such as `12.35`.
    Plain,
    /// A number of things, such as `71424` or `2.50G`.
    Count,
    /// A size, such as `28.3 MiB`.
    Bytes,
    /// A time, such as `14.6 µs`.
    Seconds,
    /// A part of 1, such as `99.5%`.
    Share,
}

impl Unit {
    /// The value as text, rounded to a few digits.
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Plain => short_number(value),
            Self::Count if value < 1e5 => short_number(value),
            Self::Count => scaled(value, COUNTS),
            Self::Bytes => bytes_in_units(value),
            Self::Seconds if value == 0.0 => "0 s".into(),
            Self::Seconds => scaled(value, TIMES),
            Self::Share => format!("{:.1}%", 100.0 * value),
        }
    }
}

/// The value to three digits, in the first unit that keeps it under 1,000.
fn scaled(value: f64, units: [(f64, &str); 6]) -> String {
    let [.., largest] = units;
    let (size, suffix) =
        units.into_iter().find(|(size, _)| value / size < 999.5).unwrap_or(largest);
    let shown = value / size;
    let decimals = if shown >= 99.95 {
        0
    } else if shown >= 9.995 {
        1
    } else {
        2
    };
    format!("{shown:.decimals$}{suffix}")
}

/// A number with as many digits as a reader wants.
pub(super) fn short_number(number: f64) -> String {
    let size = number.abs();
    if size == 0.0 {
        return "0".into();
    }
    if !(1e-4..1e13).contains(&size) {
        return format!("{number:.2e}");
    }
    let decimals = if size < 1.0 {
        4
    } else if size < 100.0 {
        2
    } else {
        1
    };
    format!("{number:.decimals$}").trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_shown_in_a_unit_that_suits_them() {
        for (unit, value, shown) in [
            (Unit::Bytes, 2.97e7, "28.3 MiB"),
            (Unit::Bytes, 999.0, "999 B"),
            (Unit::Bytes, 1023.0, "1.00 KiB"),
            (Unit::Seconds, 1.46e-5, "14.6 µs"),
            (Unit::Seconds, 0.9997, "1.00 s"),
            (Unit::Seconds, 7200.0, "120 min"),
            (Unit::Count, 71_424.0, "71424"),
            (Unit::Count, 2.5e9, "2.50G"),
        ] {
            assert_eq!(unit.show(value), shown);
        }
    }
}
