//! What a handle needs of the threads behind it.

use std::{sync::Arc, thread::JoinHandle};

use senate_core::{
    Change, RunError,
    internal::{Dispatch, Registry, Setup},
};

use super::status::Status;

pub(crate) trait Engine: Send + Sync {
    /// Readies the registry for a change, which may take a word with a server.
    fn prepare(&self, _: &mut Registry, _: &Change) -> Result<(), RunError> {
        Ok(())
    }

    fn apply(&self, dispatch: Dispatch);

    /// Has the clerk post whom it is waiting for.
    fn inquire(&self);

    /// Does its last work, before the status says to stop.
    fn leave(&self) {}

    /// Wakes the threads, once the status says to stop.
    fn stop(&self);
}

/// A senate that has just started.
pub(crate) struct Running {
    pub(crate) status: Arc<Status>,
    pub(crate) engine: Box<dyn Engine>,
    pub(crate) registry: Registry,
    pub(crate) setup: Arc<Setup>,
    pub(crate) main_thread: JoinHandle<()>,
}
