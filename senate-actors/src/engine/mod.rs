//! The threads that carry a senate's messages, and the status that they share with its handle.

mod actors;
mod simulated;
mod status;
mod watch;

pub(crate) use status::Status;

use std::{
    sync::Arc,
    thread::{self, JoinHandle},
};

use senate_core::{
    RunError, Runtime,
    internal::{Dispatch, Setup},
};

/// The threads behind a handle.
pub(crate) trait Engine: Send + Sync {
    fn apply(&self, dispatch: Dispatch);

    /// Has the clerk post whom it is waiting for.
    fn inquire(&self);

    /// Wakes the threads, once the status says to stop.
    fn stop(&self);
}

/// Starts the engine that the settings ask for, and gives its main thread too.
pub(crate) fn start(
    setup: Arc<Setup>,
    status: Arc<Status>,
) -> Result<(Box<dyn Engine>, JoinHandle<()>), RunError> {
    let (engine, body): (Box<dyn Engine>, Box<dyn FnOnce() + Send>) =
        if setup.runtime() == Runtime::Actors {
            let (engine, body) = actors::prepare(setup, status.clone())?;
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
