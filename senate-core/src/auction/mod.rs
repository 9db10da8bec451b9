//! How a batch of tenants shares out the room: polls find prices, and the repacking improves the roll.

mod demand;
mod market;
pub(crate) mod repack;

pub(crate) use demand::{Ask, Shift};
pub(crate) use market::Market;
