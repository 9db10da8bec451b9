//! Amounts of a resource, in fixed point.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::ScenarioError;

/// An amount of one resource, exact to a thousandth and at most 10^16.
///
/// It parses from a number or a Kubernetes quantity, such as `0.5`, `500m` or `8Gi`. It prints
/// as a plain number or, with `{:#}`, with a binary suffix where that is exact. With serde it is
/// a number of thousandths.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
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
        let trimmed = text.trim();
        let number = trimmed.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let suffix = &trimmed[number.len()..];
        let (digits, exponent) = decimal(number.trim_end()).map_err(fail)?;
        let (binary, tens) = scale(suffix).ok_or_else(|| {
            fail("has an unknown suffix; use n, u, m, k, M, G, T, P, E, Ki, Mi, Gi, Ti, Pi or Ei, in that letter case")
        })?;
        if digits == 0 {
            return Ok(Self::ZERO);
        }
        let too_large = || fail("is above the limit of 10^16");
        let too_fine = || fail("is finer than a thousandth");
        let scaled = digits.checked_mul(1 << binary).ok_or_else(too_large)?;
        let shift = exponent + tens + 3;
        let power = u32::try_from(shift.unsigned_abs()).ok().and_then(|n| 10_u128.checked_pow(n));
        let thousandths = if shift >= 0 {
            power.and_then(|power| scaled.checked_mul(power)).ok_or_else(too_large)?
        } else {
            let (whole, rest) = power.map_or((0, scaled), |power| (scaled / power, scaled % power));
            whole + u128::from(rest > 0 && rounding.ok_or_else(too_fine)? == Rounding::Up)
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

/// A decimal number as its digits and their power of ten.
fn decimal(text: &str) -> Result<(u128, i64), &'static str> {
    const MALFORMED: &str = "is not a finite number or a quantity such as 0.5, 500m or 8Gi";
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().or(Err(MALFORMED))?),
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let all = || whole.bytes().chain(fraction.bytes());
    if all().next().is_none() || !all().all(|byte| byte.is_ascii_digit()) {
        return Err(MALFORMED);
    }
    let zeros = all().rev().take_while(|&byte| byte == b'0').count();
    let digits = all()
        .take(whole.len() + fraction.len() - zeros)
        .try_fold(0_u128, |sum, byte| sum.checked_mul(10)?.checked_add(u128::from(byte - b'0')))
        .ok_or("has too many digits")?;
    if mantissa.starts_with('-') && digits > 0 {
        return Err("is negative");
    }
    Ok((digits, i64::from(exponent) + zeros as i64 - fraction.len() as i64))
}

/// A suffix as a power of two and a power of ten.
fn scale(suffix: &str) -> Option<(u32, i64)> {
    let rank = |all: &[&str]| all.iter().position(|known| *known == suffix);
    let decimal =
        rank(&["n", "u", "m", "", "k", "M", "G", "T", "P", "E"]).map(|n| (0, 3 * n as i64 - 9));
    decimal.or(rank(&["Ki", "Mi", "Gi", "Ti", "Pi", "Ei"]).map(|n| (10 * n as u32 + 10, 0)))
}

impl FromStr for Amount {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Self, ScenarioError> {
        Self::parse(text).map_err(ScenarioError::new)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = |&(_, shift): &(&str, u32)| {
            self.0 >= 1000 << shift && self.0.is_multiple_of(125 << shift)
        };
        let binary = [("Ti", 40), ("Gi", 30), ("Mi", 20)].into_iter().find(unit);
        if let Some((suffix, shift)) = binary.filter(|_| f.alternate()) {
            return f.pad(&format!("{}{suffix}", Self(self.0 >> shift)));
        }
        let text = format!("{}.{:03}", self.0 / 1000, self.0 % 1000);
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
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
