//! Parsers for the values of flags.

use std::{ops::RangeInclusive, time::Duration};

use senate_actors::Amount;

/// A number from 0, taken as seconds.
fn duration(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.trim().parse().ok()?).ok()
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    duration(text).ok_or("expected a number of seconds from 0")
}

pub fn parse_delay(text: &str) -> Result<RangeInclusive<Duration>, &'static str> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    match (duration(least), duration(most)) {
        (Some(least), Some(most)) => Ok(least / 1000..=most / 1000),
        _ => Err("expected milliseconds, such as 1..20"),
    }
}

fn whole_amount(text: &str) -> Result<u64, String> {
    let amount = text.parse::<Amount>().map_err(|why| why.to_string())?;
    Ok(amount.thousandths() / 1000)
}

pub fn parse_bandwidth(text: &str) -> Result<u64, String> {
    whole_amount(text.strip_suffix("bit/s").or(text.strip_suffix("bps")).unwrap_or(text))
}

pub(super) fn parse_memory(text: &str) -> Result<u64, String> {
    if text.eq_ignore_ascii_case("none") {
        return Ok(u64::MAX);
    }
    whole_amount(text.strip_suffix('B').unwrap_or(text))
}

#[derive(Clone)]
pub(super) struct CrashFlag {
    pub(super) tenant: String,
    pub(super) after_messages: u64,
}

pub(super) fn parse_crash(text: &str) -> Result<CrashFlag, &'static str> {
    if let Some((tenant, count)) = text.rsplit_once('@')
        && let Ok(after_messages) = count.trim().parse()
    {
        return Ok(CrashFlag { tenant: tenant.into(), after_messages });
    }
    Err("expected a name and a number of messages, such as video@12")
}

/// A number of tenants, or `none`.
#[derive(Clone, Copy)]
pub struct CommitteeSize(pub Option<usize>);

impl std::str::FromStr for CommitteeSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(Self(None));
        }
        let size = text.parse().map_err(|_| "expected a number of tenants, or none")?;
        Ok(Self(Some(size)))
    }
}

impl std::fmt::Display for CommitteeSize {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            Some(size) => size.fmt(f),
            None => f.write_str("none"),
        }
    }
}
