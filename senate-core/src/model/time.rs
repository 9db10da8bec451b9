//! Virtual time, and a tenant's terms in it.

use std::{
    ops::{Add, Sub},
    time::Duration,
};

use serde::{Deserialize, Serialize};

/// A moment, counted from the start, or a span.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Millis(pub(crate) u64);

impl Millis {
    pub(crate) const ZERO: Self = Self(0);
    /// 10^12 seconds, which a float still holds to the thousandth.
    const MAX: Self = Self(1_000_000_000_000_000);

    /// To the nearest thousandth.
    pub(crate) fn new(time: Duration) -> Self {
        Self(u64::try_from((time.as_micros() + 500) / 1000).unwrap_or(u64::MAX))
    }

    /// Allows for a float's rounding, as in 0.1 + 0.2.
    pub(crate) fn from_seconds(seconds: f64) -> Result<Self, String> {
        let millis = (seconds * 1000.0).round();
        if !(0.0..=Self::MAX.0 as f64).contains(&millis) {
            Err(format!("must be from 0 to 10^12 seconds, not {seconds}"))
        } else if (seconds * 1000.0 - millis).abs() > 1e-6 + 1e-15 * millis {
            Err(format!("must be a whole number of thousandths of a second, not {seconds}"))
        } else {
            Ok(Self(millis as u64))
        }
    }

    pub(crate) fn check(self) -> Result<Self, String> {
        if self <= Self::MAX {
            Ok(self)
        } else {
            Err("it is over the limit of 10^12 seconds".into())
        }
    }

    pub(crate) fn seconds(self) -> f64 {
        self.0 as f64 / 1000.0
    }
}

impl Add for Millis {
    type Output = Self;

    fn add(self, span: Self) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl Sub for Millis {
    type Output = Self;

    fn sub(self, span: Self) -> Self {
        Self(self.0.saturating_sub(span.0))
    }
}

/// What a tenant tells the clerk when it arrives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub(crate) priority: Priority,
    pub(crate) lifetime: Option<Millis>,
    pub(crate) patience: Option<Millis>,
}

/// The tenant with the higher priority goes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Priority(pub(crate) i64);

impl Terms {
    pub(crate) fn is_timed(&self) -> bool {
        self.lifetime.is_some() || self.patience.is_some()
    }
}

/// How much of its terms a tenant has used up. The clerk keeps one, and the tenant a copy for the next clerk.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Timer {
    /// Its lifetime is what was left at `since`.
    pub(crate) terms: Terms,
    pub(crate) seated: bool,
    pub(crate) since: Millis,
}

impl Timer {
    pub(crate) fn new(terms: Terms, now: Millis) -> Self {
        Self { terms, seated: false, since: now }
    }

    pub(crate) fn set_seated(&mut self, seated: bool, now: Millis) {
        if seated == self.seated {
            return;
        }
        if self.seated
            && let Some(left) = &mut self.terms.lifetime
        {
            *left = *left - (now - self.since);
        }
        self.seated = seated;
        self.since = now;
    }
}
