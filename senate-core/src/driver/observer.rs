//! Where a simulation's notes go.

use crate::{
    model::{TenantId, Terms},
    outcome::{Journal, Outcome},
    protocol::message::{Address, Counts, Note},
};

/// A simulation's journal: one of its own, or one that it shares with a handle on another thread.
pub trait Observer {
    /// `counts` are the simulation's totals so far.
    fn record(&mut self, note: Note, counts: &Counts);

    /// Whether anyone listens for events.
    fn is_observed(&self) -> bool;

    /// The tenants whose orchestrators have started, and have not stopped.
    fn present(&self) -> Vec<(TenantId, Terms)>;

    /// Whether this many commands have had their full effect.
    fn is_settled(&self, commands: u64) -> bool;

    /// The last settled state.
    fn outcome(&self) -> Outcome;

    fn name(&self, member: Address) -> String;

    /// Hears which member runs next.
    fn enter(&mut self, _member: Address) {}

    /// Whether the run has been given up.
    fn is_stopping(&self) -> bool {
        false
    }
}

impl Observer for Journal {
    fn record(&mut self, note: Note, counts: &Counts) {
        Journal::record(self, note, || (counts.clone(), 0.0));
    }

    fn is_observed(&self) -> bool {
        Journal::is_observed(self)
    }

    fn present(&self) -> Vec<(TenantId, Terms)> {
        Journal::present(self)
    }

    fn is_settled(&self, commands: u64) -> bool {
        Journal::is_settled(self, commands)
    }

    fn outcome(&self) -> Outcome {
        Journal::outcome(self)
    }

    fn name(&self, member: Address) -> String {
        Journal::name(self, member).to_owned()
    }
}
