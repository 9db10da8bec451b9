//! How members agree: their messages, and the three state machines.
//!
//! A member takes messages and ticks in, and hands messages and notes out. It knows no other member but
//! by its messages. In tests all its state can be copied and printed, which is how the model check tells
//! states apart.

mod clerk;
mod member;
pub(crate) mod message;
mod node;
mod orchestrator;
pub(crate) mod sitting;
mod timing;

pub(crate) use clerk::Clerk;
pub(crate) use clerk::CommitteeRules;
pub use member::Member;
pub use node::{Deployment, NodeHook};
pub(crate) use node::{Lease, Node, cost_of};
pub(crate) use orchestrator::{Orchestrator, SittingProgress};
pub(crate) use timing::{DRIFT, Timing};
