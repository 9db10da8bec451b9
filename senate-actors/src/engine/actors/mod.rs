//! The `actors` runtime: thin actix actors around the core's state machines.

mod actor;
mod border;
mod clock;
mod common;
mod directory;
mod dispatcher;
mod engine;
#[cfg(feature = "nats")]
mod hosting;
mod in_flight;
mod send_queue;
mod worker;

#[cfg(feature = "nats")]
pub(crate) use border::{Border, Export};
#[cfg(feature = "nats")]
pub(crate) use engine::Actors;
pub(crate) use engine::prepare;
