//! Where a senate's threads post their news, and where its handle waits for it.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex, MutexGuard};
use senate_core::{
    Event, RunError,
    internal::{Address, Counts, Journal, Note, Setup},
};

use super::watch::{ThreadStatus, Watch};

/// With no deadline set, one call into user code may take this long.
const HANG: Duration = Duration::from_secs(60);
/// How long a call is watched, once the deadline has passed, before it counts as hung.
const GLANCE: Duration = Duration::from_millis(100);
/// How often one who waits looks for a hung call, and tells of progress.
const LOOK_UP: Duration = Duration::from_millis(250);
/// How long a shutdown waits for a call into user code.
const GRACE: Duration = Duration::from_secs(5);

struct State {
    journal: Journal,
    /// The clerk's answer to an inquiry.
    waiting_for: Option<Vec<Address>>,
    /// The fewest commands that anyone waits for, so that the rest wake nobody.
    wanted: u64,
    failure: Option<String>,
    /// Whether a call has been reported as hung.
    hung: bool,
    exited: bool,
}

pub(crate) struct Status {
    state: Mutex<State>,
    changed: Condvar,
    /// For the clock, which rests while the senate does.
    unsettled: Condvar,
    pub(crate) threads: Box<[ThreadStatus]>,
    observed: AtomicBool,
    stopping: AtomicBool,
    started: Instant,
}

impl Status {
    pub(crate) fn new(journal: Journal, threads: usize, started: Instant) -> Self {
        Self {
            observed: AtomicBool::new(journal.is_observed()),
            state: Mutex::new(State {
                journal,
                waiting_for: None,
                wanted: u64::MAX,
                failure: None,
                hung: false,
                exited: false,
            }),
            changed: Condvar::new(),
            unsettled: Condvar::new(),
            threads: (0..threads).map(|_| ThreadStatus::default()).collect(),
            stopping: AtomicBool::new(false),
            started,
        }
    }

    pub(crate) fn record(&self, notes: impl IntoIterator<Item = Note>) {
        let mut state = self.state.lock();
        for note in notes {
            let is_news = match &note {
                Note::Settled { commands } => *commands >= state.wanted,
                Note::Stalled(_) => true,
                Note::Failed(why) => {
                    state.failure.get_or_insert_with(|| why.clone());
                    true
                }
                Note::Unsettled { .. } => {
                    self.unsettled.notify_all();
                    self.observed.store(state.journal.is_observed(), Relaxed);
                    false
                }
                Note::WaitingFor(silent) => {
                    state.waiting_for = Some(silent.clone());
                    false
                }
                _ => false,
            };
            state.journal.record(note, || (self.totals(), self.started.elapsed().as_secs_f64()));
            if is_news {
                state.wanted = u64::MAX;
                self.changed.notify_all();
            }
        }
    }

    pub(crate) fn with_journal<T>(&self, act: impl FnOnce(&mut Journal) -> T) -> T {
        act(&mut self.state.lock().journal)
    }

    fn totals(&self) -> Counts {
        let mut totals = Counts::default();
        for thread in &self.threads {
            totals.absorb(Counts(std::array::from_fn(|at| thread.counts[at].load(Relaxed))));
        }
        totals
    }

    pub(crate) fn listen(&self, listener: impl FnMut(&Event) -> bool + Send + 'static) {
        let mut state = self.state.lock();
        state.journal.listen(listener);
        self.observed.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_observed(&self) -> bool {
        self.observed.load(Relaxed)
    }

    #[inline]
    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        self.changed.notify_all();
    }

    pub(crate) fn fail(&self, why: impl ToString) {
        self.update(|state| state.failure = state.failure.take().or(Some(why.to_string())));
    }

    /// The same for an error that would say twice that the senate stopped.
    pub(crate) fn fail_with(&self, error: RunError) {
        match error {
            RunError::Stopped(why) => self.fail(why),
            other => self.fail(other),
        }
    }

    pub(crate) fn failure(&self) -> Option<RunError> {
        self.state.lock().failure.clone().map(RunError::Stopped)
    }

    /// Sleeps for `pause` if the senate is at work, or until it is, for at most `rest`.
    pub(crate) fn pause(&self, pause: Duration, rest: Duration) {
        let mut state = self.state.lock();
        let sleep = if state.journal.is_at_rest() { rest } else { pause };
        if !sleep.is_zero() && !self.is_stopping() {
            self.unsettled.wait_for(&mut state, sleep);
        }
    }

    /// Waits until the senate has settled after `commands`. The deadline counts from the last command that
    /// was done. `inquire` asks the clerk whom it is waiting for.
    pub(crate) fn wait(
        &self,
        commands: u64,
        setup: &Setup,
        inquire: impl Fn(),
    ) -> Result<(), RunError> {
        let deadline = setup.deadline();
        let (mut start, mut watch) = (Instant::now(), Watch::new(self));
        let mut state = self.state.lock();
        let mut done = state.journal.commands_done();
        loop {
            if let Some(end) = state.verdict(commands) {
                return end;
            }
            if self.is_stopping() {
                return Err(RunError::Stopped("it was shut down".into()));
            }
            if done != state.journal.commands_done() {
                (done, start) = (state.journal.commands_done(), Instant::now());
            }
            state.wanted = state.wanted.min(commands);
            let left = deadline.map_or(HANG, |deadline| deadline.saturating_sub(start.elapsed()));
            if left.is_zero() {
                return self.give_up(state, commands, inquire);
            }
            self.changed.wait_for(&mut state, left.min(LOOK_UP));
            if let Some(tell) = setup.on_progress() {
                let (rounds, changes) =
                    (state.journal.rounds_so_far(), state.journal.commands_done());
                MutexGuard::unlocked(&mut state, || {
                    tell(rounds, self.totals().messages(), changes.unwrap_or(0))
                });
            }
            if deadline.is_none() {
                state.hang(watch.stuck(self, HANG))?;
            }
        }
    }

    fn give_up(
        &self,
        mut state: MutexGuard<'_, State>,
        commands: u64,
        inquire: impl Fn(),
    ) -> Result<(), RunError> {
        state.waiting_for = None;
        let mut watch = Watch::new(self);
        MutexGuard::unlocked(&mut state, inquire);
        self.changed.wait_while_for(&mut state, |state| state.verdict(commands).is_none(), GLANCE);
        if let Some(end) = state.verdict(commands) {
            return end;
        }
        state.hang(watch.stuck(self, GLANCE))?;
        let silent = state.waiting_for.take().unwrap_or_default();
        Err(RunError::no_agreement(state.names(&silent)))
    }

    pub(crate) fn stop(&self) {
        self.stopping.store(true, Relaxed);
        self.update(|_| {});
        self.unsettled.notify_all();
    }

    /// Waits until the senate's threads have ended; false if one is stuck in user code.
    pub(crate) fn wait_for_exit(&self) -> bool {
        let (mut watch, mut state) = (Watch::new(self), self.state.lock());
        while !state.exited {
            self.changed.wait_for(&mut state, GLANCE);
            if !state.exited
                && !watch.stuck(self, if state.hung { GLANCE } else { GRACE }).is_empty()
            {
                return false;
            }
        }
        true
    }

    /// Runs the body of the senate's main thread, and posts its end however that comes.
    pub(crate) fn run_main(&self, body: impl FnOnce()) {
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)).is_err() {
            self.fail("its main thread panicked");
        }
        self.update(|state| state.exited = true);
    }
}

impl State {
    fn verdict(&self, commands: u64) -> Option<Result<(), RunError>> {
        if let Some(why) = &self.failure {
            return Some(Err(RunError::Stopped(why.clone())));
        }
        if self.journal.is_settled(commands) {
            return Some(Ok(()));
        }
        self.journal.stalled().map(|silent| Err(RunError::no_agreement(self.names(silent))))
    }

    fn names(&self, addresses: &[Address]) -> Vec<String> {
        let names = addresses.iter().map(|&address| self.journal.name(address));
        // One that has left by now has no name.
        let names: Vec<_> = names.filter(|name| !name.is_empty()).map(String::from).collect();
        if names.is_empty() { vec!["the round in progress".into()] } else { names }
    }

    fn hang(&mut self, stuck: Vec<Address>) -> Result<(), RunError> {
        self.hung |= !stuck.is_empty();
        if stuck.is_empty() { Ok(()) } else { Err(RunError::hung(self.names(&stuck))) }
    }
}
