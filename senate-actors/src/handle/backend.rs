//! The part of a running senate that its handle shares with its futures.

use std::{sync::Arc, time::Instant};

use senate_core::{Outcome, RunError, internal::Setup};

use crate::engine::{Engine, Status};

pub(super) struct Backend {
    pub(super) status: Arc<Status>,
    pub(super) engine: Box<dyn Engine>,
    pub(super) setup: Arc<Setup>,
}

impl Backend {
    /// The last settled state.
    pub(super) fn outcome(&self) -> Outcome {
        self.status.with_journal(|journal| journal.outcome())
    }

    /// Blocks until so many commands have had their full effect.
    pub(super) fn wait(&self, commands: u64) -> Result<(), RunError> {
        self.wait_since(commands, Instant::now())
    }

    /// The same for a wait that began earlier.
    pub(super) fn wait_since(&self, commands: u64, since: Instant) -> Result<(), RunError> {
        self.status.wait(commands, since, &self.setup, &|| self.engine.inquire())
    }
}
