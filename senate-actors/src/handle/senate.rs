//! The handle that users hold.

use std::{
    fmt,
    num::NonZero,
    sync::Arc,
    thread::{self, JoinHandle},
    time::Instant,
};

use parking_lot::Mutex;
use senate_core::{
    Change, Outcome, RunError, Scenario, Settings,
    internal::{Registry, Setup},
};
use tokio::sync::oneshot;

use super::Subscription;
use crate::engine::{Engine, Status, spawn, start};

/// A running senate.
///
/// It has its own threads, so it works inside or outside an async runtime, and beside any number
/// of others. Dropping it stops and joins them; what is deployed is not undeployed.
pub struct Senate {
    inner: Arc<Inner>,
    main_thread: Option<JoinHandle<()>>,
}

struct Inner {
    status: Arc<Status>,
    engine: Box<dyn Engine>,
    registry: Mutex<Registry>,
    setup: Arc<Setup>,
}

impl Inner {
    fn wait(&self, commands: u64) -> Result<(), RunError> {
        self.status.wait(commands, self.setup.deadline(), || self.engine.inquire())
    }
}

impl Senate {
    /// Runs a scenario and its timeline to the end, and shuts down.
    pub fn run(scenario: &Scenario, settings: &Settings) -> Result<Outcome, RunError> {
        let senate = Self::start(scenario, settings)?;
        for change in scenario.timeline() {
            senate.inner.wait(senate.commands())?;
            senate.accept(change, true)?;
        }
        senate.settled()
    }

    /// [`run`](Self::run) without blocking the caller. It works on any executor.
    pub fn run_async(
        scenario: &Scenario,
        settings: &Settings,
    ) -> impl Future<Output = Result<Outcome, RunError>> + Send + use<> {
        let (scenario, settings) = (scenario.clone(), settings.clone());
        off_thread(move || Self::run(&scenario, &settings))
    }

    /// Starts a senate whose first sitting opens at once. The scenario's timeline is not played.
    pub fn start(scenario: &Scenario, settings: &Settings) -> Result<Self, RunError> {
        let started = Instant::now();
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        let setup = Arc::new(Setup::new(scenario, settings, cores)?);
        let status = Arc::new(Status::new(setup.journal(), setup.threads(), started));
        let (engine, main_thread) = start(setup.clone(), status.clone())?;
        let inner = Inner { status, engine, registry: Mutex::new(Registry::new(scenario)), setup };
        Ok(Self { inner: Arc::new(inner), main_thread: Some(main_thread) })
    }

    /// Submits, releases or re-embeds a tenant, changes a node, or injects a fault.
    ///
    /// It checks the change and returns at once. Changes take effect in order, each once the one
    /// before has settled. On actors, crashes and partitions strike and end immediately.
    pub fn apply(&self, change: Change) -> Result<(), RunError> {
        self.accept(&change, false)
    }

    fn accept(&self, change: &Change, keep: bool) -> Result<(), RunError> {
        self.inner.setup.supports(change)?;
        // The lock keeps the clerk's order the same as the registry's.
        let mut registry = self.inner.registry.lock();
        self.inner.engine.apply(registry.accept(change, keep)?);
        Ok(())
    }

    fn commands(&self) -> u64 {
        self.inner.registry.lock().commands()
    }

    /// Waits until every change so far has had its full effect, and gives that state.
    pub fn settled(&self) -> Result<Outcome, RunError> {
        self.inner.wait(self.commands()).map(|()| self.snapshot())
    }

    /// [`settled`](Self::settled) without blocking the caller. It works on any executor.
    pub fn settled_async(&self) -> impl Future<Output = Result<Outcome, RunError>> + Send + use<> {
        let (inner, commands) = (self.inner.clone(), self.commands());
        off_thread(move || inner.wait(commands).map(|()| inner.status.outcome()))
    }

    /// The last settled state, without waiting. Before the first, nobody is seated.
    pub fn snapshot(&self) -> Outcome {
        self.inner.status.outcome()
    }

    /// The events from now on. For those of the first sitting, use [`Settings::on_event`].
    pub fn subscribe(&self) -> Subscription {
        let (subscription, listener) = Subscription::new();
        self.inner.status.listen(listener);
        subscription
    }
}

impl Drop for Senate {
    fn drop(&mut self) {
        self.inner.status.stop();
        self.inner.engine.stop();
        if let Some(thread) = self.main_thread.take().filter(|_| self.inner.status.wait_for_exit())
        {
            // `run_main` has already posted any panic.
            let _ = thread.join();
        }
    }
}

impl fmt::Debug for Senate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Senate").finish_non_exhaustive()
    }
}

/// Blocks on a thread of its own, so that no runtime's timer or blocking pool is needed.
async fn off_thread(
    work: impl FnOnce() -> Result<Outcome, RunError> + Send + 'static,
) -> Result<Outcome, RunError> {
    let (done, finished) = oneshot::channel::<()>();
    let thread = spawn("senate-wait", move || {
        let _done = done;
        work()
    })?;
    let _ = finished.await;
    thread.join().unwrap_or_else(|_| Err(RunError::Stopped("the waiting thread panicked".into())))
}
