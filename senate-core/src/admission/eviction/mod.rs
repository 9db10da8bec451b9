//! Whom a tenant that finds no room may displace.

mod clearing;
mod displace;
mod seats;

pub(crate) use displace::{Challenge, Right};
#[allow(unused_imports)]
pub(crate) use seats::{Holder, Seats, who_must_leave};
