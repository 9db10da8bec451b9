//! Amounts of a resource, in fixed point.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::ScenarioError;

/// An amount of one resource, exact to a thousandth and at most 10^16.
///
/// It parses from a number or a Kubernetes quantity, such as `0.5`, `500m` or `8Gi`. It prints
/// as a plain number or, with `{:#}` and `{:?}`, with a binary suffix where that is exact. With serde
/// it is a number of thousandths.
///
/// ```
/// let memory: senate_core::Amount = "16Gi".parse()?;
/// assert_eq!(format!("{memory} {memory:?}"), "17179869184 16Gi");
/// # Ok::<(), senate_core::ScenarioError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Amount(pub(crate) u64);

const MAX_THOUSANDTHS: u128 = 10_u128.pow(19);

impl Amount {
    /// None of the resource.
    pub const ZERO: Self = Self(0);
    /// The bandwidth of a link that has no limit: more than any amount that can be written.
    pub(crate) const UNLIMITED: Self = Self(MAX_THOUSANDTHS as u64 + 1);

    /// The exact amount, in thousandths of a unit.
    pub fn thousandths(self) -> u64 {
        self.0
    }

    /// The amount in units, to the precision of a float.
    pub fn to_f64(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        Self::read(text, None)
    }

    /// Without a rounding, an amount that is finer than a thousandth is an error.
    fn read(text: &str, rounding: Option<Rounding>) -> Result<Self, String> {
        let fail = |why: &str| format!("{text:?} {why}");
        let too_large = || fail("is above the limit of 10^16");
        let trimmed = text.trim();
        let number = trimmed.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let decimal = Decimal::parse(number.trim_end()).map_err(fail)?;
        let Some(unit) = SuffixFactor::parse(&trimmed[number.len()..]) else {
            return Err(fail(
                "has an unknown suffix; use n, u, m, k, M, G, T, P, E, Ki, Mi, Gi, Ti, Pi or Ei, in that letter case",
            ));
        };
        if decimal.digits == 0 {
            return Ok(Self::ZERO);
        }
        // The amount is `scaled` times ten to the power of `shift`, in thousandths.
        let scaled = decimal.digits.checked_mul(1 << unit.power_of_two).ok_or_else(too_large)?;
        let shift = decimal.power_of_ten + unit.power_of_ten + 3;
        let power = u32::try_from(shift.unsigned_abs()).ok().and_then(|n| 10_u128.checked_pow(n));
        let thousandths = if shift >= 0 {
            power.and_then(|power| scaled.checked_mul(power)).ok_or_else(too_large)?
        } else {
            let whole = power.map_or(0, |power| scaled / power);
            let is_exact = power.is_some_and(|power| scaled.is_multiple_of(power));
            match rounding {
                _ if is_exact => whole,
                Some(Rounding::Down) => whole,
                Some(Rounding::Up) => whole + 1,
                None => return Err(fail("is finer than a thousandth")),
            }
        };
        if thousandths > MAX_THOUSANDTHS {
            return Err(too_large());
        }
        Ok(Self(thousandths as u64))
    }
}

/// Which way an amount that is finer than a thousandth goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "internal")]
pub enum Rounding {
    Down,
    Up,
}

/// For other programs' files, whose amounts may be finer than ours.
pub fn parse_rounded(text: &str, rounding: Rounding) -> Result<Amount, String> {
    Amount::read(text, Some(rounding))
}

/// A number that is `digits` times a power of ten.
struct Decimal {
    digits: u128,
    power_of_ten: i64,
}

impl Decimal {
    fn parse(text: &str) -> Result<Self, &'static str> {
        const MALFORMED: &str = "is not a finite number or a quantity such as 0.5, 500m or 8Gi";
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().or(Err(MALFORMED))?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let length = whole.len() + fraction.len();
        let bytes = || whole.bytes().chain(fraction.bytes());
        if length == 0 || !bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(MALFORMED);
        }
        let trailing_zeros = bytes().rev().take_while(|&byte| byte == b'0').count();
        let mut digits = 0_u128;
        for byte in bytes().take(length - trailing_zeros) {
            let next = digits.checked_mul(10).and_then(|sum| sum.checked_add((byte - b'0').into()));
            digits = next.ok_or("has too many digits")?;
        }
        if mantissa.starts_with('-') && digits > 0 {
            return Err("is negative");
        }
        let power_of_ten = i64::from(exponent) + trailing_zeros as i64 - fraction.len() as i64;
        Ok(Self { digits, power_of_ten })
    }
}

/// What a suffix such as `m` or `Gi` multiplies by.
struct SuffixFactor {
    power_of_two: u32,
    power_of_ten: i64,
}

impl SuffixFactor {
    fn parse(suffix: &str) -> Option<Self> {
        let rank = |suffixes: &[&str]| suffixes.iter().position(|known| *known == suffix);
        if let Some(rank) = rank(&["n", "u", "m", "", "k", "M", "G", "T", "P", "E"]) {
            return Some(Self { power_of_two: 0, power_of_ten: 3 * rank as i64 - 9 });
        }
        let rank = rank(&["Ki", "Mi", "Gi", "Ti", "Pi", "Ei"])?;
        Some(Self { power_of_two: 10 * rank as u32 + 10, power_of_ten: 0 })
    }
}

impl FromStr for Amount {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Self, ScenarioError> {
        Self::parse(text).map_err(ScenarioError::new)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            for (suffix, shift) in [("Ti", 40), ("Gi", 30), ("Mi", 20)] {
                // An eighth of a unit is 125 thousandths, so a whole number of eighths prints exactly.
                if self.0 >= 1000 << shift && self.0.is_multiple_of(125 << shift) {
                    return f.pad(&format!("{}{suffix}", Self(self.0 >> shift)));
                }
            }
        }
        let text = format!("{}.{:03}", self.0 / 1000, self.0 % 1000);
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:#}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_exact() {
        for (text, thousandths) in [
            ("0.3", 300),
            ("500m", 500),
            ("500M", 500_000_000_000),
            (" 1.5 Ki ", 1_536_000),
            ("1e3", 1_000_000),
            ("25E-3", 25),
            ("10P", 10_000_000_000_000_000_000),
            ("9007199254740993.001", 9_007_199_254_740_993_001),
            ("-0.0", 0),
            (".5", 500),
            ("250000000n", 250),
            ("3000u", 3),
        ] {
            assert_eq!(Amount::parse(text), Ok(Amount(thousandths)), "{text}");
        }
    }

    #[test]
    fn finer_amounts_are_rounded_only_if_that_is_asked_for() {
        for (text, down, up) in [("1500u", 1, 2), ("1e-400", 0, 1), ("0.002", 2, 2)] {
            let rounded =
                [Rounding::Down, Rounding::Up].map(|way| parse_rounded(text, way).unwrap().0);
            assert_eq!(rounded, [down, up], "{text}");
        }
    }

    #[test]
    fn bad_quantities_name_their_cause() {
        for (text, cause) in [
            ("2gi", "suffix"),
            ("2E", "limit"),
            ("1e400", "limit"),
            ("1e-400", "thousandth"),
            ("0.0005", "thousandth"),
            ("-3", "negative"),
            ("NaN", "finite"),
            ("inf", "finite"),
            ("1,5", "finite"),
            ("", "finite"),
        ] {
            let message = Amount::parse(text).unwrap_err();
            assert!(message.contains(cause) && message.contains(text), "{message}");
        }
    }

    #[test]
    fn amounts_print_without_trailing_zeros() {
        assert_eq!(
            [0, 10_000, 4_500, 1].map(|n| Amount(n).to_string()),
            ["0", "10", "4.5", "0.001"]
        );
        assert_eq!(format!("{:#}", Amount::parse("2560Mi").unwrap()), "2.5Gi");
    }
}
