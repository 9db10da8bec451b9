//! Calls a tenant's code, and turns its answers into what the tenant bids.

mod answer;
mod caller;
mod ceilings;
mod embedder;
mod poll_answer;
mod substitutes;
mod survey;
mod track_record;
mod user_objects;

pub(crate) use answer::check_answer;
pub(crate) use embedder::Embedder;
pub(crate) use poll_answer::{Asks, PollAnswer};
pub(crate) use substitutes::{PartMap, Substitutes};
