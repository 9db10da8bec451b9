//! A senate behind an actix address.

mod actor;
mod messages;
mod reply;
mod subscriber;
mod thread;

pub use actor::SenateActor;
pub use messages::{ApplyChange, GetOutcome, SenateEvent, ShutDown, Subscribe};
