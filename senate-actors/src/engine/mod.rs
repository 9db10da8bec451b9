//! The threads that carry a senate's messages, and the status that they share with its handle.

mod actors;
#[cfg(feature = "nats")]
pub(crate) mod hosted;
mod limits;
mod simulated;
mod status;
mod watch;

pub(crate) use limits::allowances;
pub(crate) use status::Status;

use std::{
    num::NonZero,
    sync::Arc,
    thread::{self, JoinHandle},
};

use senate_core::{
    Change, RunError, Runtime,
    internal::{Dispatch, Registry, Setup},
};

/// The threads behind a handle.
pub(crate) trait Engine: Send + Sync {
    fn apply(&self, dispatch: Dispatch);

    /// Has the clerk post whom it is waiting for.
    fn inquire(&self);

    /// Readies the registry for a change, which may take a word with a server.
    fn prepare(&self, _: &mut Registry, _: &Change) -> Result<(), RunError> {
        Ok(())
    }

    /// Its last work before the status says to stop.
    fn leave(&self) {}

    /// Wakes the threads, once the status says to stop.
    fn stop(&self);
}

/// All that a handle holds.
pub(crate) struct Running {
    pub(crate) status: Arc<Status>,
    pub(crate) engine: Box<dyn Engine>,
    pub(crate) registry: Registry,
    pub(crate) setup: Arc<Setup>,
    pub(crate) main_thread: JoinHandle<()>,
}

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// Starts the engine that the settings ask for, and gives its main thread too.
pub(crate) fn start(
    setup: Arc<Setup>,
    status: Arc<Status>,
) -> Result<(Box<dyn Engine>, JoinHandle<()>), RunError> {
    let (engine, body): (Box<dyn Engine>, Box<dyn FnOnce() + Send>) =
        if setup.runtime() == Runtime::Actors {
            let (engine, body) = actors::prepare(setup, status.clone(), None)?;
            (Box::new(engine), Box::new(body))
        } else {
            let (engine, body) = simulated::prepare(setup, status.clone());
            (Box::new(engine), Box::new(body))
        };
    Ok((engine, spawn("senate", move || status.run_main(body))?))
}

pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    body: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>, RunError> {
    let thread = thread::Builder::new().name(name.into()).spawn(body);
    thread.map_err(|error| RunError::Stopped(format!("a thread could not start: {error}")))
}
