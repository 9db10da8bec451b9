//! The async runtime that the NATS client needs.

use std::thread;

use senate_core::RunError;
use tokio::runtime::{Builder, Runtime};

pub(crate) fn network_runtime() -> Result<Runtime, RunError> {
    let runtime = Builder::new_current_thread().enable_all().build();
    runtime.map_err(|why| RunError::Stopped(format!("its network thread could not start: {why}")))
}

/// Blocks until the work is done. The caller may be inside a runtime, where no other can block, so the
/// work gets a thread of its own.
pub(super) fn block_on_own_thread<T: Send>(
    work: impl AsyncFnOnce() -> Result<T, RunError> + Send,
) -> Result<T, RunError> {
    let ended = |why: &str| RunError::Stopped(format!("its network thread ended: {why}"));
    thread::scope(|scope| {
        let thread = thread::Builder::new()
            .spawn_scoped(scope, || network_runtime()?.block_on(work()))
            .map_err(|why| ended(&why.to_string()))?;
        thread.join().map_err(|_| ended("it panicked"))?
    })
}
