//! Waiting for one change.

use std::{
    fmt,
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use senate_core::{Applied, RunError};
use tokio::sync::oneshot;

use super::waiter::{FutureWaiter, WaitResult, waiting_thread_panicked};

/// A change that is under way. Await it on any executor, or [`wait`](Self::wait); dropping it cancels
/// nothing.
#[must_use = "use `Senate::apply` if the result does not matter"]
pub struct Pending {
    pub(super) waiter: Arc<FutureWaiter>,
    pub(super) command: u64,
    /// The journal sends this as the change settles.
    pub(super) applied: oneshot::Receiver<Applied>,
}

impl Pending {
    /// Blocks until the change has had its full effect, and gives the result as of that moment.
    ///
    /// # Errors
    ///
    /// Fails as [`Senate::settled`](crate::Senate::settled) does, and with [`RunError::Stopped`] if the senate
    /// is dropped first. A change that has settled has its result, whatever has happened since.
    pub fn wait(mut self) -> Result<Applied, RunError> {
        if let Ok(applied) = self.applied.try_recv() {
            return Ok(applied);
        }
        let waited = self.waiter.backend.wait(self.command);
        self.finish(waited)
    }

    /// A change that has settled has its result, even if the senate has failed since.
    fn finish(&mut self, waited: Result<(), RunError>) -> Result<Applied, RunError> {
        if let Ok(applied) = self.applied.try_recv() {
            return Ok(applied);
        }
        waited?;
        Err(no_result())
    }

    /// The result comes straight from the journal. The wait beside it only finds out if none will come.
    fn poll(
        &mut self,
        wait: &mut Option<WaitResult>,
        context: &mut Context<'_>,
    ) -> Poll<Result<Applied, RunError>> {
        if let Poll::Ready(applied) = Pin::new(&mut self.applied).poll(context) {
            return Poll::Ready(applied.map_err(|_| no_result()));
        }
        let wait = wait.get_or_insert_with(|| self.waiter.begin(self.command));
        let waited = ready!(Pin::new(wait).poll(context));
        Poll::Ready(self.finish(waited.unwrap_or_else(|_| Err(waiting_thread_panicked()))))
    }
}

fn no_result() -> RunError {
    RunError::Stopped("it gave no result".into())
}

impl IntoFuture for Pending {
    type Output = Result<Applied, RunError>;
    type IntoFuture = Pin<Box<dyn Future<Output = Self::Output> + Send>>;

    fn into_future(mut self) -> Self::IntoFuture {
        let mut wait = None;
        Box::pin(poll_fn(move |context| self.poll(&mut wait, context)))
    }
}

impl fmt::Debug for Pending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending").finish_non_exhaustive()
    }
}
