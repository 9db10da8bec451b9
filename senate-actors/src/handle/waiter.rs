//! The one thread that waits on behalf of all of a senate's futures.
//!
//! A wait must watch the deadline and look for hung calls, and no executor's timer can be assumed.

use std::{
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::Instant,
};

use parking_lot::Mutex;
use senate_core::RunError;
use tokio::sync::oneshot;

use super::backend::Backend;
use crate::engine::spawn;

/// How a wait ended. The sender is dropped only if the thread panics.
pub(super) type WaitResult = oneshot::Receiver<Result<(), RunError>>;

struct QueuedWait {
    commands: u64,
    since: Instant,
    result: oneshot::Sender<Result<(), RunError>>,
}

struct WaiterThread {
    queue: mpsc::Sender<QueuedWait>,
    handle: JoinHandle<()>,
}

pub(super) struct FutureWaiter {
    pub(super) backend: Arc<Backend>,
    /// It starts with the first wait that cannot be answered at once.
    thread: Mutex<Option<WaiterThread>>,
}

impl FutureWaiter {
    pub(super) fn new(backend: Arc<Backend>) -> Self {
        Self { backend, thread: Mutex::new(None) }
    }

    /// Begins a wait until so many commands have had their full effect. Waits are answered in the
    /// order in which they begin.
    pub(super) fn begin(&self, commands: u64) -> WaitResult {
        let (sender, receiver) = oneshot::channel();
        let mut thread = self.thread.lock();
        // Every result is known once the senate has stopped, so no thread starts after `join`.
        let mut known = self.backend.status.result(commands);
        if known.is_none() && thread.is_none() {
            match self.start_thread() {
                Ok(started) => *thread = Some(started),
                Err(why) => known = Some(Err(why)),
            }
        }
        if let Some(result) = known {
            let _ = sender.send(result);
        } else if let Some(thread) = &*thread {
            let _ =
                thread.queue.send(QueuedWait { commands, since: Instant::now(), result: sender });
        }
        receiver
    }

    fn start_thread(&self) -> Result<WaiterThread, RunError> {
        let (queue, waits) = mpsc::channel();
        let backend = self.backend.clone();
        let handle = spawn("senate-wait", move || serve(&backend, waits))?;
        Ok(WaiterThread { queue, handle })
    }

    /// Ends the thread, once the status says to stop.
    pub(super) fn join(&self) {
        let Some(WaiterThread { queue, handle }) = self.thread.lock().take() else { return };
        drop(queue);
        // An executor may poll a task on the thread that wakes it, and the task may drop the senate.
        if handle.thread().id() != thread::current().id() {
            let _ = handle.join();
        }
    }
}

fn serve(backend: &Backend, waits: mpsc::Receiver<QueuedWait>) {
    let deadline = backend.setup.deadline().unwrap_or_default();
    let mut last_failure: Option<(RunError, Instant)> = None;
    for wait in waits {
        if wait.result.is_closed() {
            continue;
        }
        // A wait whose own time had run out when an earlier one failed does not look for the cause again.
        let result = if let Some((error, failed_at)) = &last_failure
            && failed_at.checked_duration_since(wait.since).is_some_and(|waited| waited >= deadline)
        {
            backend.status.result(wait.commands).unwrap_or_else(|| Err(error.clone()))
        } else {
            let result = backend.wait_since(wait.commands, wait.since);
            if let Err(error) = &result {
                last_failure = Some((error.clone(), Instant::now()));
            }
            result
        };
        let _ = wait.result.send(result);
    }
}

pub(super) fn waiting_thread_panicked() -> RunError {
    RunError::Stopped("the waiting thread panicked".into())
}
