//! What a driver sees of any state machine.

use super::message::{Address, Message, Outbox};

/// An orchestrator, a node or the clerk.
pub trait Member: Send {
    fn address(&self) -> Address;

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox);

    /// Lets time pass: resends, renews, expires.
    fn tick(&mut self, out: &mut Outbox);

    /// Lets time pass while its process is suspended, so that it can neither hear nor speak.
    fn tick_suspended(&mut self) {}
}
