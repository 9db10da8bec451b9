//! The handle that users hold.

use std::{
    fmt,
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use senate_core::{
    Applied, Change, Outcome, RunError, Scenario, Settings,
    internal::{Journal, Registry, Setup},
};
use tokio::sync::oneshot;

use super::{Pending, Subscription, pending::off_thread};
use crate::engine::{Engine, Running, Status, allowances, cores, start};

/// How many changes of a timeline are sent at a time. The next lot goes while this one is under way.
const LOT: u64 = 256;

/// A running senate.
///
/// It has its own threads, so it works inside or outside an async runtime, and beside any number
/// of others. Dropping it stops and joins them; what is deployed is not undeployed.
pub struct Senate {
    inner: Arc<Inner>,
    main_thread: Option<JoinHandle<()>>,
}

pub(super) struct Inner {
    status: Arc<Status>,
    engine: Box<dyn Engine>,
    registry: Mutex<Registry>,
    setup: Arc<Setup>,
}

impl Inner {
    fn outcome(&self) -> Outcome {
        self.status.with_journal(|journal| journal.outcome())
    }

    pub(super) fn wait(&self, commands: u64) -> Result<(), RunError> {
        self.status.wait(commands, &self.setup, || self.engine.inquire())
    }
}

impl Senate {
    /// Runs a scenario and its timeline to the end, and shuts down.
    pub fn run(scenario: &Scenario, settings: &Settings) -> Result<Outcome, RunError> {
        Self::start(scenario, settings)?.play(scenario)
    }

    pub(crate) fn play(&self, scenario: &Scenario) -> Result<Outcome, RunError> {
        for change in scenario.timeline() {
            let lead_up = self.inner.registry.lock().lead_up_to(change);
            if let Some(lead_up) = lead_up {
                self.inner.wait(self.accept(&lead_up, true, None)?)?;
            }
            let command = self.accept(change, true, None)?;
            if command.is_multiple_of(LOT) {
                self.inner.wait(command - LOT)?;
            }
        }
        self.settled()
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
        let setup = Arc::new(Setup::new(scenario, settings, cores)?);
        setup.check_memory(allowances)?;
        let status = Arc::new(Status::new(setup.journal(), setup.threads(), started));
        let (engine, main_thread) = start(setup.clone(), status.clone())?;
        Ok(Self::new(Running {
            status,
            engine,
            registry: Registry::new(scenario),
            setup,
            main_thread,
        }))
    }

    /// Makes this process one host of a senate that spans several, and starts that senate if none of its
    /// hosts is running. It blocks until the server has the host on record; [`settled`](Self::settled) waits
    /// for the rest.
    ///
    /// The handle submits, releases, re-embeds and measures this host's tenants. Its outcomes list those
    /// tenants and all nodes. Dropping it leaves the senate: its tenants give up their seats, and its nodes
    /// stop all that they run.
    #[cfg(feature = "nats")]
    pub fn join(
        scenario: &Scenario,
        settings: &Settings,
        host: &crate::cluster::Host,
    ) -> Result<Self, RunError> {
        crate::engine::hosted::start(scenario, settings, host).map(Self::new)
    }

    fn new(Running { status, engine, registry, setup, main_thread }: Running) -> Self {
        let inner = Inner { status, engine, registry: Mutex::new(registry), setup };
        Self { inner: Arc::new(inner), main_thread: Some(main_thread) }
    }

    /// Why it has stopped for good, if it has. Every wait then fails with the same.
    pub fn failure(&self) -> Option<RunError> {
        self.inner.status.failure()
    }

    /// Submits, releases or re-embeds a tenant, changes a node, or injects a fault.
    ///
    /// It checks the change and returns at once. Changes take effect in order, each once the one
    /// before has settled. On actors, crashes, restarts and partitions strike and end immediately.
    pub fn apply(&self, change: Change) -> Result<(), RunError> {
        self.accept(&change, false, None).map(drop)
    }

    /// [`apply`](Self::apply), with a way to wait for what this very change comes to.
    ///
    /// ```
    /// # use senate_actors::{Change, Family, Senate, Settings, Tenant};
    /// # let senate = Senate::start(&Family::Paper.generate(1, 0)?, &Settings::new())?;
    /// let applied = senate.request(Change::submit("new", Tenant::new(["s1"])))?.wait()?; // or `.await`
    /// assert!(applied.tenant().unwrap().seated);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn request(&self, change: Change) -> Result<Pending, RunError> {
        let (sender, result) = oneshot::channel();
        Ok(Pending {
            command: self.accept(&change, false, Some(sender))?,
            senate: self.inner.clone(),
            result,
        })
    }

    /// Gives the number of the clerk's command.
    fn accept(
        &self,
        change: &Change,
        keep: bool,
        result: Option<oneshot::Sender<Applied>>,
    ) -> Result<u64, RunError> {
        let Inner { status, engine, registry, setup } = &*self.inner;
        setup.supports(change)?;
        // The lock keeps the clerk's order the same as the registry's.
        let mut registry = registry.lock();
        if !keep {
            status
                .with_journal(Journal::take_forgotten)
                .iter()
                .for_each(|(id, name)| registry.forget(*id, name));
        }
        engine.prepare(&mut registry, change)?;
        let (dispatch, command) = (registry.accept(change, keep)?, registry.commands());
        if let Some(result) = result {
            let then = |applied| drop(result.send(applied));
            status.with_journal(|journal| {
                journal.await_command(command, dispatch.tenants.clone(), then)
            });
        }
        engine.apply(dispatch);
        Ok(command)
    }

    /// The virtual time of the last change, which [`Change::at`] and [`Change::advance_to`] move on.
    pub fn now(&self) -> Duration {
        self.inner.registry.lock().now()
    }

    fn commands(&self) -> u64 {
        self.inner.registry.lock().commands()
    }

    /// Waits until every change so far has had its full effect, and for no later one. It gives the last
    /// settled state.
    pub fn settled(&self) -> Result<Outcome, RunError> {
        self.inner.wait(self.commands()).map(|()| self.snapshot())
    }

    /// [`settled`](Self::settled) without blocking the caller. It works on any executor.
    pub fn settled_async(&self) -> impl Future<Output = Result<Outcome, RunError>> + Send + use<> {
        let (inner, commands) = (self.inner.clone(), self.commands());
        off_thread(move || inner.wait(commands).map(|()| inner.outcome()))
    }

    /// The last settled state, without waiting. Before the first, nobody is seated.
    pub fn snapshot(&self) -> Outcome {
        self.inner.outcome()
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
        self.inner.engine.leave();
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
