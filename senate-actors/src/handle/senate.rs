//! The handle that users hold.

use std::{fmt, sync::Arc, thread::JoinHandle, time::Duration};

use parking_lot::Mutex;
use senate_core::{
    Applied, Change, Outcome, RunError, Scenario, Settings,
    internal::{Journal, Registry},
};
use tokio::sync::oneshot;

use super::{
    backend::Backend,
    pending::Pending,
    subscription::Subscription,
    waiter::{FutureWaiter, waiting_thread_panicked},
};
use crate::engine::{self, Running, spawn};

/// How many changes of a timeline are sent at a time. The next lot goes while this one is under way.
const CHANGES_PER_LOT: u64 = 256;

/// Where a change comes from.
enum ChangeSource {
    /// The tenants of a timeline stay listed once they have left.
    Timeline,
    /// With where its result goes, if anyone wants it.
    Handle(Option<oneshot::Sender<Applied>>),
}

/// A running senate.
///
/// It has its own threads, so it works inside or outside an async runtime, and beside any number
/// of others. Dropping it stops and joins them; what is deployed is not undeployed.
///
/// [`run`](Self::run) plays a scenario to its end. [`start`](Self::start) gives a senate that takes changes,
/// and [`into_addr`](Self::into_addr) puts that behind an actix address.
///
/// ```
/// use senate_actors::{Change, Scenario, Senate, Settings, Tenant};
///
/// let scenario = Scenario::builder()
///     .node("edge", [("cpu", 4)])
///     .function("proxy", [("cpu", 3)])
///     .service("cache", ["proxy"])
///     .tenant("news", Tenant::new(["cache"]))
///     .build()?;
/// let senate = Senate::start(&scenario, &Settings::new())?;
/// senate.apply(Change::submit("video", Tenant::new(["cache"])))?;
/// assert!(!senate.settled()?.tenant("video").unwrap().is_seated());
///
/// senate.apply(Change::release("news"))?;
/// assert!(senate.settled()?.tenant("video").unwrap().is_seated());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Senate {
    backend: Arc<Backend>,
    registry: Mutex<Registry>,
    waiter: Arc<FutureWaiter>,
    main_thread: Option<JoinHandle<()>>,
}

impl Senate {
    /// Runs a scenario and its timeline to the end, and shuts down.
    ///
    /// # Errors
    ///
    /// Fails as [`start`](Self::start) and [`settled`](Self::settled) do. A tenant that finds no seat, or
    /// whose heuristic fails, is no error: the outcome gives its reason.
    pub fn run(scenario: &Scenario, settings: &Settings) -> Result<Outcome, RunError> {
        Self::start(scenario, settings)?.play(scenario)
    }

    pub(crate) fn play(&self, scenario: &Scenario) -> Result<Outcome, RunError> {
        for change in scenario.timeline() {
            let lead_up = self.registry.lock().lead_up_to(change);
            if let Some(lead_up) = lead_up {
                let command = self.accept(&lead_up, ChangeSource::Timeline)?;
                self.backend.wait(command)?;
            }
            let command = self.accept(change, ChangeSource::Timeline)?;
            if command.is_multiple_of(CHANGES_PER_LOT) {
                self.backend.wait(command - CHANGES_PER_LOT)?;
            }
        }
        self.settled()
    }

    /// [`run`](Self::run) without blocking the caller. It works on any executor.
    ///
    /// # Errors
    ///
    /// Fails as [`run`](Self::run) does.
    pub fn run_async(
        scenario: &Scenario,
        settings: &Settings,
    ) -> impl Future<Output = Result<Outcome, RunError>> + Send + use<> {
        let scenario = scenario.clone();
        let settings = settings.clone();
        async move {
            let (sender, outcome) = oneshot::channel();
            let thread = spawn("senate-wait", move || {
                let outcome = Self::run(&scenario, &settings);
                let _ = sender.send(outcome);
            })?;
            let outcome = outcome.await.map_err(|_| waiting_thread_panicked())?;
            // The thread has nothing left to do, so this does not block.
            let _ = thread.join();
            outcome
        }
    }

    /// Starts a senate whose first sitting opens at once. The scenario's timeline is not played.
    ///
    /// # Errors
    ///
    /// - [`RunError::Input`] if a setting is out of range, or does not go with the others or with the
    ///   scenario, or if the run is estimated to need more than the [memory limit](Settings::memory_limit).
    /// - [`RunError::Stopped`] if a thread cannot start.
    pub fn start(scenario: &Scenario, settings: &Settings) -> Result<Self, RunError> {
        engine::start(scenario, settings).map(Self::new)
    }

    /// Makes this process one host of a senate that spans several, and starts that senate if none of its
    /// hosts is running. It blocks until the server has the host on record; [`settled`](Self::settled) waits
    /// for the rest.
    ///
    /// The handle submits, releases, re-embeds and measures this host's tenants. Its outcomes list those
    /// tenants and all nodes. Dropping it leaves the senate: its tenants give up their seats, and its nodes
    /// stop all that they run.
    ///
    /// # Errors
    ///
    /// - [`RunError::Input`] for what [`start`](Self::start) refuses, for settings that hosts do not have,
    ///   such as eager pace, and if the running senate differs from this host, for example in its
    ///   infrastructure, policy or election rule.
    /// - [`RunError::Unreachable`] if the server cannot be reached or used.
    /// - [`RunError::Stopped`] if a thread cannot start.
    #[cfg(feature = "nats")]
    pub fn join(
        scenario: &Scenario,
        settings: &Settings,
        host: &crate::cluster::Host,
    ) -> Result<Self, RunError> {
        engine::hosted::start(scenario, settings, host).map(Self::new)
    }

    fn new(Running { status, engine, registry, setup, main_thread }: Running) -> Self {
        let backend = Arc::new(Backend { status, engine, setup });
        Self {
            waiter: Arc::new(FutureWaiter::new(backend.clone())),
            backend,
            registry: Mutex::new(registry),
            main_thread: Some(main_thread),
        }
    }

    /// Why it has stopped for good, if it has. Every wait then fails with the same.
    pub fn failure(&self) -> Option<RunError> {
        self.backend.status.failure()
    }

    /// Submits, releases or re-embeds a tenant, changes a node, or injects a fault.
    ///
    /// It checks the change and returns at once. Changes take effect in order, each once the one
    /// before has settled. On actors, crashes, restarts and partitions strike and end immediately.
    ///
    /// # Errors
    ///
    /// [`RunError::Input`] if the change is wrong, as when it names an unknown tenant, or if this runtime or
    /// host cannot make it. The senate is then as it was. A host also fails if it needs more tenant ids, and
    /// cannot get them from the server.
    pub fn apply(&self, change: Change) -> Result<(), RunError> {
        self.accept(&change, ChangeSource::Handle(None))?;
        Ok(())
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
    ///
    /// # Errors
    ///
    /// Fails as [`apply`](Self::apply) does. What goes wrong later is an error of the [`Pending`].
    pub fn request(&self, change: Change) -> Result<Pending, RunError> {
        let (sender, applied) = oneshot::channel();
        let command = self.accept(&change, ChangeSource::Handle(Some(sender)))?;
        Ok(Pending { waiter: self.waiter.clone(), command, applied })
    }

    /// Checks the change and sends it on its way. It returns the number of the clerk's command.
    fn accept(&self, change: &Change, source: ChangeSource) -> Result<u64, RunError> {
        let Backend { status, engine, setup } = &*self.backend;
        setup.supports(change)?;
        // The lock keeps the clerk's order the same as the registry's.
        let mut registry = self.registry.lock();
        // A timeline is sent ahead of the senate, so what it may name must not depend on who has left.
        let is_of_timeline = matches!(source, ChangeSource::Timeline);
        if !is_of_timeline {
            for (id, name) in status.with_journal(Journal::take_forgotten) {
                registry.forget(id, &name);
            }
        }
        engine.prepare(&mut registry, change)?;
        let dispatch = registry.accept(change, is_of_timeline)?;
        let command = registry.commands();
        if let ChangeSource::Handle(Some(sender)) = source {
            let reply = |applied| {
                let _ = sender.send(applied);
            };
            let tenants = dispatch.tenants.clone();
            status.with_journal(|journal| journal.await_command(command, tenants, reply));
        }
        engine.apply(dispatch);
        Ok(command)
    }

    /// The virtual time of the last change, which [`Change::at`] and [`Change::advance_to`] move on.
    pub fn now(&self) -> Duration {
        self.registry.lock().now()
    }

    fn commands(&self) -> u64 {
        self.registry.lock().commands()
    }

    /// Waits until every change so far has had its full effect, and for no later one. It gives the last
    /// settled state.
    ///
    /// # Errors
    ///
    /// - [`RunError::NoAgreement`] if the [deadline](Settings::deadline) passes, or the network lets
    ///   nothing through.
    /// - [`RunError::Hung`] if a call into your code does not return in time.
    /// - [`RunError::ElectionRule`] if your election rule panics or gives a wrong answer.
    /// - [`RunError::Stopped`] if the senate has stopped for another reason.
    ///
    /// After the first two the senate runs on, so you can wait again.
    pub fn settled(&self) -> Result<Outcome, RunError> {
        self.backend.wait(self.commands())?;
        Ok(self.snapshot())
    }

    /// [`settled`](Self::settled) without blocking the caller. It works on any executor.
    ///
    /// # Errors
    ///
    /// Fails as [`settled`](Self::settled) does, and with [`RunError::Stopped`] if the senate is dropped first.
    pub fn settled_async(&self) -> impl Future<Output = Result<Outcome, RunError>> + Send + use<> {
        let backend = self.backend.clone();
        // While the registry is locked, no wait for a later change can get ahead of this one.
        let registry = self.registry.lock();
        let wait = self.waiter.begin(registry.commands());
        async move {
            wait.await.unwrap_or_else(|_| Err(waiting_thread_panicked()))?;
            Ok(backend.outcome())
        }
    }

    /// The last settled state, without waiting. Before the first, nobody is seated.
    pub fn snapshot(&self) -> Outcome {
        self.backend.outcome()
    }

    /// The events from now on. For those of the first sitting, use [`Settings::on_event`].
    pub fn subscribe(&self) -> Subscription {
        let (subscription, listener) = Subscription::new();
        self.backend.status.listen(listener);
        subscription
    }
}

impl Drop for Senate {
    fn drop(&mut self) {
        self.backend.engine.leave();
        self.backend.status.stop();
        self.backend.engine.stop();
        self.waiter.join();
        if self.backend.status.wait_for_exit()
            && let Some(thread) = self.main_thread.take()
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
