//! Whom a tenant that finds no room may displace.

mod clearing;
mod displace;
mod seats;

pub(crate) use displace::{Challenge, Right};
pub(crate) use seats::{Holder, Seats};
