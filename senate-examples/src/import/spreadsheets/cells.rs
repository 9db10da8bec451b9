//! Numbers and times as people write them. One that has two readings is an error.

use std::time::Duration;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use senate_core::internal::{Rounding, parse_rounded};

/// Whether marks part it as they would part thousands.
fn is_grouped(whole: &str, mark: char) -> bool {
    let mut groups = whole.split(mark);
    let first = groups.next().unwrap_or("").trim_start_matches(['-', '+']);
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && whole.contains(mark)
        && groups.all(|group| group.len() == 3)
}

/// A number with a point for its decimals and nothing between its thousands, and any suffix as in `16Gi` for
/// `16 GiB`. Other text stays as it is.
pub(super) fn plain(text: &str, may_group_with_points: bool) -> Result<String, String> {
    let written = text.trim_matches(['"', '\'']).replace('−', "-");
    let number = written.trim_end_matches(|c: char| c.is_ascii_alphabetic()).trim_end();
    let (suffix, mut number) = (written[number.len()..].trim_start(), number.to_owned());
    let suffix = match suffix.strip_suffix('B') {
        Some("K") => "k",
        bare => bare.unwrap_or(suffix),
    };
    let is_mark = |c: char| " \u{A0}\u{202F}\u{2009}'’".contains(c);
    if number.is_empty()
        || !number.chars().all(|c| c.is_ascii_digit() || ".,+-eE".contains(c) || is_mark(c))
    {
        return Ok(written);
    }
    let spaced = number.replace(is_mark, " ");
    if is_grouped(spaced.split(['.', ',']).next().unwrap_or(""), ' ') {
        return Ok(spaced.replace(' ', "").replace(',', ".") + suffix);
    }
    for (group, decimal) in [(',', '.'), ('.', ',')] {
        let (whole, fraction) = number
            .split_once(decimal)
            .map_or((&*number, None), |(whole, fraction)| (whole, Some(fraction)));
        match (is_grouped(whole, group), fraction, whole.matches(group).count()) {
            (true, None, 1) if group == '.' && !may_group_with_points => {}
            (true, None, 1) => {
                return Err(format!(
                    "{text:?} could have decimals or thousands; write it as {} or {}0",
                    whole.replace(group, ""),
                    whole.replace(group, ".")
                ));
            }
            (true, ..) => number = number.replace(group, ""),
            _ => {}
        }
    }
    Ok(number.replace(',', ".") + suffix)
}

pub(super) fn is_amount(text: &str) -> bool {
    let is_plain =
        |plain: String| parse_rounded(plain.trim_start_matches('-'), Rounding::Up).is_ok();
    plain(text, false).map_or(true, is_plain)
}

pub(super) fn number(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or_else(|| format!("{text:?} is not a number from 0"))
}

pub(super) fn integer(text: &str) -> Result<i64, String> {
    let as_float = || {
        text.parse()
            .ok()
            .filter(|it: &f64| it.fract() == 0.0 && it.abs() < 9e15)
            .map(|it| it as i64)
    };
    text.parse().ok().or_else(as_float).ok_or_else(|| format!("{text:?} is not a whole number"))
}

/// Seconds, a number with a unit, or hours, minutes and seconds, after any days as in `2-01:30:00`.
pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let units = [
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
        ("", 1.0),
    ];
    let with_unit =
        units.iter().find_map(|(unit, size)| Some(number(text.strip_suffix(unit)?).ok()? * size));
    let on_a_clock = || {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let parts: Vec<_> = [days]
            .into_iter()
            .chain(clock.split(':'))
            .map(|part| number(part).ok())
            .collect::<Option<_>>()?;
        let [days, hours, minutes, seconds] = parts[..] else { return None };
        Some(((days * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds)
    };
    let seconds = with_unit.or_else(on_a_clock).filter(|&seconds| seconds <= 1e12);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        format!("{text:?} is not a time from 0 to 10^12 seconds, such as 90, 1.5h or 1:30:00")
    })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Moment {
    After(Duration),
    Date(Timestamp),
}

/// A date with no offset is taken as UTC.
pub(super) fn moment(text: &str) -> Result<Moment, String> {
    let civil = || {
        text.parse::<DateTime>().ok()?.to_zoned(TimeZone::UTC).ok().map(|zoned| zoned.timestamp())
    };
    let date = || text.parse().ok().or_else(civil).map(Moment::Date);
    duration(text)
        .map(Moment::After)
        .or_else(|why| date().ok_or(why + ", or a date such as 2025-03-31 14:00:00"))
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
            assert_eq!(plain(text, false).as_deref(), Ok(expected));
        }
        assert!(plain("1,500", false).unwrap_err().contains("1500 or 1.5000"));
        assert!(plain("1.500", true).is_err());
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
            moment("2025-03-31T16:00:00+02:00") == moment("2025-03-31 14:00:00")
                && moment("01/02/2025").is_err()
        );
    }
}
