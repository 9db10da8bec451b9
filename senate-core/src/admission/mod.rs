//! Whose turn it is: the queue, standing prices, eviction and reconvening.
//!
//! This is policy. It sends no message, and the protocol stays safe whatever it proposes. The clerk
//! tells its [`Admitter`] what it hears, and opens a sitting for each [`Call`] that it gets back.

mod admitter;
mod call;
mod chances;
pub(crate) mod division;
pub(crate) mod eviction;
#[cfg(test)]
mod fixtures;
mod kind;
mod need;
mod occupancy;
mod prices;
mod queue;
mod reconvening;
mod timetable;
mod waitlist;
mod wanted;

pub(crate) use admitter::Admitter;
pub(crate) use call::{Call, Defeat, Offer, Sequel, SittingKind, TenantStatus, TurnResult};
pub(crate) use eviction::{Challenge, Holder};
pub use kind::Admission;
pub(crate) use need::{LinkUse, Reliance, Want};
pub(crate) use timetable::{Departure, Timetable};
