//! Numbers and times as people write them. One that has two readings is an error.

use std::time::Duration;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use senate_core::internal::{Rounding, parse_rounded};

/// Whether `mark` parts the digits as it would part thousands.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let first = groups.next().unwrap_or("").trim_start_matches(['-', '+']);
    digits.contains(mark)
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3)
}

/// Spaces and apostrophes can only stand between thousands.
fn is_thousands_mark(c: char) -> bool {
    " \u{A0}\u{202F}\u{2009}'’".contains(c)
}

/// Rewrites a number with a point for its decimals and nothing between its thousands, and `16 GiB` as
/// `16Gi`. Other text stays as it is.
pub(super) fn normalise_number(text: &str, may_group_with_points: bool) -> Result<String, String> {
    let written = text.trim_matches(['"', '\'']).replace('−', "-");
    let number = written.trim_end_matches(|c: char| c.is_ascii_alphabetic()).trim_end();
    let is_numeric = |c: char| c.is_ascii_digit() || ".,+-eE".contains(c) || is_thousands_mark(c);
    if number.is_empty() || !number.chars().all(is_numeric) {
        return Ok(written);
    }
    let suffix = match written[number.len()..].trim_start() {
        "KB" => "k",
        suffix => suffix.strip_suffix('B').unwrap_or(suffix),
    };

    let spaced = number.replace(is_thousands_mark, " ");
    if is_grouped(spaced.split(['.', ',']).next().unwrap_or(""), ' ') {
        return Ok(spaced.replace(' ', "").replace(',', ".") + suffix);
    }
    let mut number = number.to_owned();
    for (group_mark, decimal_mark) in [(',', '.'), ('.', ',')] {
        let whole = number.split(decimal_mark).next().unwrap_or("");
        if !is_grouped(whole, group_mark) {
            continue;
        }
        let could_be_decimal =
            !number.contains(decimal_mark) && whole.matches(group_mark).count() == 1;
        if !could_be_decimal {
            number = number.replace(group_mark, "");
        } else if group_mark == ',' || may_group_with_points {
            return Err(format!(
                "{text:?} could have decimals or thousands; write it as {} or {}0",
                whole.replace(group_mark, ""),
                whole.replace(group_mark, ".")
            ));
        }
    }
    Ok(number.replace(',', ".") + suffix)
}

/// A negative amount counts, and so does one with two readings. Both are refused later, with their line.
pub(super) fn is_amount(text: &str) -> bool {
    match normalise_number(text, false) {
        Ok(number) => parse_rounded(number.trim_start_matches('-'), Rounding::Up).is_ok(),
        Err(_) => true,
    }
}

pub(super) fn number(text: &str) -> Result<f64, String> {
    match text.parse::<f64>() {
        Ok(number) if number.is_finite() && number >= 0.0 => Ok(number),
        _ => Err(format!("{text:?} is not a number from 0")),
    }
}

pub(super) fn integer(text: &str) -> Result<i64, String> {
    if let Ok(integer) = text.parse() {
        return Ok(integer);
    }
    // A float holds every whole number up to this size.
    match text.parse::<f64>() {
        Ok(number) if number.fract() == 0.0 && number.abs() < 9e15 => Ok(number as i64),
        _ => Err(format!("{text:?} is not a whole number")),
    }
}

pub(super) fn count(text: &str) -> Result<usize, String> {
    usize::try_from(integer(text)?).map_err(|_| format!("{text:?} is negative"))
}

pub(super) fn duration(text: &str) -> Result<Duration, String> {
    match seconds_with_unit(text).or_else(|| seconds_on_clock(text)) {
        Some(seconds) if seconds <= 1e12 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(format!(
            "{text:?} is not a time from 0 to 10^12 seconds, such as 90, 1.5h or 1:30:00"
        )),
    }
}

/// Reads `90` or `1.5h`.
fn seconds_with_unit(text: &str) -> Option<f64> {
    const UNITS: [(&str, f64); 7] = [
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
        ("", 1.0),
    ];
    for (unit, seconds) in UNITS {
        if let Some(Ok(count)) = text.strip_suffix(unit).map(number) {
            return Some(count * seconds);
        }
    }
    None
}

/// Reads `1:30:00`, or `2-01:30:00` with days in front.
fn seconds_on_clock(text: &str) -> Option<f64> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let (hours, rest) = clock.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let hours = number(days).ok()? * 24.0 + number(hours).ok()?;
    let minutes = hours * 60.0 + number(minutes).ok()?;
    Some(minutes * 60.0 + number(seconds).ok()?)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ArrivalTime {
    After(Duration),
    Date(Timestamp),
}

pub(super) fn arrival_time(text: &str) -> Result<ArrivalTime, String> {
    match duration(text) {
        Ok(time) => Ok(ArrivalTime::After(time)),
        Err(why) => match date(text) {
            Some(date) => Ok(ArrivalTime::Date(date)),
            None => Err(why + ", or a date such as 2025-03-31 14:00:00"),
        },
    }
}

/// A date with no offset is taken as UTC.
fn date(text: &str) -> Option<Timestamp> {
    if let Ok(timestamp) = text.parse() {
        return Some(timestamp);
    }
    let civil: DateTime = text.parse().ok()?;
    Some(civil.to_zoned(TimeZone::UTC).ok()?.timestamp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_any_form_that_has_one_meaning() {
        for (text, expected) in [
            ("1,5", "1.5"),
            ("0,500", "0.500"),
            ("1.500", "1.500"),
            ("1,234,567", "1234567"),
            ("1.234,5", "1234.5"),
            ("1,234.5", "1234.5"),
            ("65\u{A0}536", "65536"),
            ("16 GiB", "16Gi"),
            ("1,5E+03", "1.5E+03"),
            ("4 8", "4 8"),
            ("A100", "A100"),
        ] {
            assert_eq!(normalise_number(text, false).as_deref(), Ok(expected));
        }
        assert!(normalise_number("1,500", false).unwrap_err().contains("1500 or 1.5000"));
        assert!(normalise_number("1.500", true).is_err());
    }

    #[test]
    fn times_are_read_with_a_unit_or_from_a_clock() {
        for (text, seconds) in
            [("90", 90), ("1.5h", 5400), ("2min", 120), ("1:30:00", 5400), ("1-00:00:05", 86_405)]
        {
            assert_eq!(duration(text), Ok(Duration::from_secs(seconds)));
        }
        assert!(["1:30", "-1", "1e300", "soon"].iter().all(|text| duration(text).is_err()));
        assert!(
            arrival_time("2025-03-31T16:00:00+02:00") == arrival_time("2025-03-31 14:00:00")
                && arrival_time("01/02/2025").is_err()
        );
    }
}
