//! What users hold of a running senate.

mod backend;
mod pending;
mod senate;
mod subscription;
mod waiter;

pub use pending::Pending;
pub use senate::Senate;
pub use subscription::Subscription;
