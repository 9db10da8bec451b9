//! What a driver sees of any state machine.

use super::message::{Address, IdleLease, Message, Outbox};

/// An orchestrator, a node or the clerk.
pub trait Member: Send {
    fn address(&self) -> Address;

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox);

    /// Lets time pass: resends, renews, expires.
    fn tick(&mut self, out: &mut Outbox);

    /// Lets time pass while its process is suspended, so that it can neither hear nor speak.
    fn tick_suspended(&mut self) {}

    /// Its leases, if its ticks would only age and renew those until one of them ends. A host can do that
    /// for it.
    fn idle_leases(&self) -> Option<Vec<IdleLease>> {
        None
    }

    /// Takes back its idle leases, in place of the ticks and renewals that it has missed.
    fn resume(&mut self, _leases: &[IdleLease]) {}
}
