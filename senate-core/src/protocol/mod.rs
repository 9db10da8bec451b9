//! The three state machines. They take messages and ticks in, and hand messages and notes out; the
//! runtimes only carry those. None knows another but by its messages.
//!
//! In tests all their state can be copied and printed, which is how the model check tells states apart.

mod clerk;
pub(crate) mod message;
mod node;
mod orchestrator;
pub(crate) mod sitting;
mod timing;

pub(crate) use clerk::Clerk;
pub use node::{Deployment, NodeHook};
pub(crate) use node::{Lease, Node, cost_of};
pub(crate) use orchestrator::Orchestrator;
pub(crate) use timing::{DRIFT, Timing};

use crate::protocol::message::{Address, Message, Outbox};

/// An orchestrator, a node or the clerk.
pub trait Member: Send {
    fn address(&self) -> Address;

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox);

    /// Lets time pass: resends, renews, expires.
    fn tick(&mut self, out: &mut Outbox);

    /// Lets time pass while its process is suspended, so that it can neither hear nor speak.
    fn tick_suspended(&mut self) {}
}
