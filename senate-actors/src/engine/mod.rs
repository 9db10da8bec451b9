//! The threads that carry a senate's messages, and the status that they share with its handle.

mod actors;
#[cfg(feature = "nats")]
pub(crate) mod hosted;
mod interface;
mod limits;
mod simulated;
mod start;
mod status;
mod threads;
mod watch;

pub(crate) use interface::{Engine, Running};
#[cfg(feature = "nats")]
pub(crate) use limits::allowances;
pub(crate) use start::start;
pub(crate) use status::{Status, shut_down};
#[cfg(feature = "nats")]
pub(crate) use threads::cores;
pub(crate) use threads::spawn;
