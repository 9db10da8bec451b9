//! The machine's threads.

use std::{
    num::NonZero,
    thread::{self, JoinHandle},
};

use senate_core::RunError;

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

pub(crate) fn spawn(
    name: &str,
    body: impl FnOnce() + Send + 'static,
) -> Result<JoinHandle<()>, RunError> {
    spawn_boxed(name, Box::new(body))
}

/// With a boxed body, the standard library's code for starting a thread is compiled only once.
fn spawn_boxed(name: &str, body: Box<dyn FnOnce() + Send>) -> Result<JoinHandle<()>, RunError> {
    let thread = thread::Builder::new().name(name.into()).spawn(body);
    thread.map_err(|error| RunError::Stopped(format!("a thread could not start: {error}")))
}
