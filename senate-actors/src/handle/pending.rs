//! Waiting for one change.

use std::{fmt, pin::Pin, sync::Arc};

use senate_core::{Applied, RunError};
use tokio::sync::oneshot;

use super::senate::Inner;
use crate::engine::spawn;

/// A change that is under way. Await it on any executor, or [`wait`](Self::wait); dropping it cancels
/// nothing.
#[must_use = "use `Senate::apply` if the result does not matter"]
pub struct Pending {
    pub(super) senate: Arc<Inner>,
    pub(super) command: u64,
    pub(super) result: oneshot::Receiver<Applied>,
}

impl Pending {
    /// Blocks until the change has had its full effect, and gives the result as of that moment.
    pub fn wait(mut self) -> Result<Applied, RunError> {
        self.result.try_recv().or_else(|_| {
            let waited = self.senate.wait(self.command);
            self.result
                .try_recv()
                .map_err(|_| waited.err().unwrap_or(RunError::Stopped("it gave no result".into())))
        })
    }
}

impl IntoFuture for Pending {
    type Output = Result<Applied, RunError>;
    type IntoFuture = Pin<Box<dyn Future<Output = Self::Output> + Send>>;

    fn into_future(mut self) -> Self::IntoFuture {
        Box::pin(async move {
            match self.result.try_recv() {
                Ok(applied) => Ok(applied),
                Err(_) => off_thread(|| self.wait()).await,
            }
        })
    }
}

impl fmt::Debug for Pending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending").finish_non_exhaustive()
    }
}

/// Blocks on a thread of its own, so that no runtime's timer or blocking pool is needed.
pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, RunError> + Send + 'static,
) -> Result<T, RunError> {
    let (done, finished) = oneshot::channel::<()>();
    let thread = spawn("senate-wait", move || {
        let _done = done;
        work()
    })?;
    let _ = finished.await;
    thread.join().unwrap_or_else(|_| Err(RunError::Stopped("the waiting thread panicked".into())))
}
