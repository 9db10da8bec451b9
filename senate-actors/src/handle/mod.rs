//! What users hold of a running senate.

mod pending;
mod senate;
mod subscription;

pub use pending::Pending;
pub use senate::Senate;
pub use subscription::Subscription;
