//! Whom a tenant that finds no room may displace.

mod challenge;
mod cheapest_room;
mod clearing;
mod right;
mod seats;
#[cfg(test)]
mod tests;
mod tuning;
mod victims;

pub(crate) use challenge::Challenge;
pub(crate) use right::Right;
pub(crate) use seats::{Holder, Seats, who_must_leave};
