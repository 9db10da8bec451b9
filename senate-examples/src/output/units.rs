//! Numbers as people read them. JSON and CSV keep the plain value.

use senate_actors::Spread;
use senate_core::internal::bytes_in_units;

use super::Cell;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Plain,
    Count,
    Bytes,
    Seconds,
    Share,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Plain => figure(value),
            Self::Count if value < 1e5 => figure(value),
            Self::Count => scaled(
                value,
                &[(1e3, "k"), (1e6, "M"), (1e9, "G"), (1e12, "T"), (1e15, "P"), (1e18, "E")],
            )
            .replace(' ', ""),
            Self::Bytes => bytes_in_units(value),
            Self::Seconds if value == 0.0 => "0 s".into(),
            Self::Seconds => scaled(
                value,
                &[
                    (1e-9, "ns"),
                    (1e-6, "µs"),
                    (1e-3, "ms"),
                    (1.0, "s"),
                    (60.0, "min"),
                    (3600.0, "h"),
                ],
            ),
            Self::Share => format!("{:.1}%", 100.0 * value),
        }
    }

    pub fn cell(self, value: impl Into<Option<f64>>) -> Cell {
        value.into().map_or(Cell::Empty, |value| Cell::Number(value, self.show(value)))
    }

    /// The mean, with its error if the runs differ.
    pub fn spread(self, spread: Option<Spread>) -> Cell {
        let Some(Spread { mean, error, .. }) = spread.filter(|it| it.error > 0.0) else {
            return self.cell(spread.map(|it| it.mean));
        };
        let rounded =
            |value: f64| if self == Self::Count && value >= 100.0 { value.round() } else { value };
        Cell::Number(mean, format!("{} ± {}", self.show(rounded(mean)), self.show(rounded(error))))
    }
}

/// To three digits, in the first unit that keeps it under 1,000.
fn scaled(value: f64, units: &[(f64, &str)]) -> String {
    let unit = units.iter().find(|(size, _)| value / size < 999.5).or(units.last());
    let (size, name) = unit.copied().unwrap_or((1.0, ""));
    let shown = value / size;
    let decimals = if shown >= 99.95 {
        0
    } else if shown >= 9.995 {
        1
    } else {
        2
    };
    format!("{shown:.decimals$} {name}")
}

/// A number with as many digits as a reader wants.
pub fn figure(number: f64) -> String {
    let decimals = match number.abs() {
        0.0 => return "0".into(),
        size if !(1e-4..1e13).contains(&size) => return format!("{number:.2e}"),
        size if size < 1.0 => 4,
        size if size < 100.0 => 2,
        _ => 1,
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
            assert!(matches!(unit.cell(value), Cell::Number(exact, _) if exact == value));
        }
        assert_eq!(Unit::Seconds.spread(Spread::of([0.010, 0.012])).shown(), "11.0 ms ± 12.7 ms");
    }
}
