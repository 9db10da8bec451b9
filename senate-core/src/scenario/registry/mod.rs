//! Turns a change into messages. The registry knows which tenants and nodes exist after each change, so
//! it refuses a wrong change at once.

mod changes;
mod hosting;
mod sites;
mod tenants;

pub use changes::Registry;
#[cfg(feature = "nats")]
pub(crate) use hosting::NO_TIME;
