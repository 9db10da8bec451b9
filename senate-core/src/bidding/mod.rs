//! Calls a tenant's code, and turns its answers into what the tenant bids.

mod ceilings;
mod embedder;
mod leeway;
mod poll_answer;

pub(crate) use embedder::Embedder;
pub(crate) use leeway::{Key, Key as PartMap, Leeway, Leeway as Substitutes};
pub(crate) use poll_answer::{Asks, PollAnswer};
