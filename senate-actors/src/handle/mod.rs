//! What users hold of a running senate.

mod address;
mod backend;
mod pending;
mod senate;
mod subscription;
mod waiter;

pub use address::{ApplyChange, GetOutcome, SenateActor, SenateEvent, ShutDown, Subscribe};
pub use pending::Pending;
pub use senate::Senate;
pub use subscription::Subscription;
