//! What users hold of a running senate.

mod senate;
mod subscription;

pub use senate::Senate;
pub use subscription::Subscription;
