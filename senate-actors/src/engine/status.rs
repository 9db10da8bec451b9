//! Where a senate's threads post their news, and where its handle waits for it.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex, MutexGuard};
use senate_core::{
    Event, NodeId, Outcome, RunError,
    internal::{Address, Counts, Journal, Note, TenantId},
};

/// With no deadline set, one call into user code may take this long.
const HANG: Duration = Duration::from_secs(60);
/// How long a call is watched, once the deadline has passed, before it counts as hung.
const GLANCE: Duration = Duration::from_millis(100);
/// How long a shutdown waits for a call into user code.
const GRACE: Duration = Duration::from_secs(5);

/// What one thread tells the others. Only that thread writes to it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct ThreadStatus {
    /// A serial number, and whose code is running: 2 bits of kind and 32 of id.
    call: AtomicU64,
    counts: [AtomicU64; Counts::LEN],
}

impl ThreadStatus {
    const SERIAL: u64 = 1 << 34;

    /// `Address::Clerk` stands for no user code.
    #[inline]
    pub(crate) fn enter(&self, address: Address) {
        let who = match address {
            Address::Clerk | Address::User => 0,
            Address::Node(id) => 1 << 32 | id.index() as u64,
            Address::Tenant(id) => 2 << 32 | id.index() as u64,
        };
        let serial = (self.call.load(Relaxed) | (Self::SERIAL - 1)).wrapping_add(1);
        self.call.store(serial | who, Relaxed);
    }

    fn caller(call: u64) -> Option<Address> {
        match (call >> 32 & 3, call as u32 as usize) {
            (1, id) => Some(Address::Node(NodeId::new(id))),
            (2, id) => Some(Address::Tenant(TenantId::new(id))),
            _ => None,
        }
    }

    /// `counts` are this thread's totals.
    #[inline]
    pub(crate) fn publish(&self, counts: &Counts) {
        self.counts.iter().zip(counts.0).for_each(|(shown, count)| shown.store(count, Relaxed));
    }
}

struct State {
    journal: Journal,
    /// The clerk's answer to an inquiry.
    waiting_for: Option<Vec<Address>>,
    failure: Option<String>,
    /// Whether a call has been reported as hung.
    hung: bool,
    exited: bool,
}

pub(crate) struct Status {
    state: Mutex<State>,
    changed: Condvar,
    pub(crate) threads: Box<[ThreadStatus]>,
    observed: AtomicBool,
    stopping: AtomicBool,
    started: Instant,
}

/// When each thread's present call was first seen.
struct Watch(Vec<(u64, Instant)>);

impl Watch {
    fn new(status: &Status) -> Self {
        Self(
            status
                .threads
                .iter()
                .map(|thread| (thread.call.load(Relaxed), Instant::now()))
                .collect(),
        )
    }

    /// Those whose code has been in one call for at least `limit`.
    fn stuck(&mut self, status: &Status, limit: Duration) -> Vec<Address> {
        let mut stuck = Vec::new();
        for (thread, (seen, since)) in status.threads.iter().zip(&mut self.0) {
            let call = thread.call.load(Relaxed);
            if call != *seen {
                (*seen, *since) = (call, Instant::now());
            } else if since.elapsed() >= limit {
                stuck.extend(ThreadStatus::caller(call));
            }
        }
        stuck
    }
}

impl Status {
    pub(crate) fn new(journal: Journal, threads: usize, started: Instant) -> Self {
        Self {
            observed: AtomicBool::new(journal.is_observed()),
            state: Mutex::new(State {
                journal,
                waiting_for: None,
                failure: None,
                hung: false,
                exited: false,
            }),
            changed: Condvar::new(),
            threads: (0..threads).map(|_| ThreadStatus::default()).collect(),
            stopping: AtomicBool::new(false),
            started,
        }
    }

    pub(crate) fn record(&self, notes: impl IntoIterator<Item = Note>) {
        let (mut state, mut wake) = (self.state.lock(), false);
        for note in notes {
            wake |= matches!(note, Note::Settled { .. } | Note::Unsettled | Note::Stalled(_));
            if let Note::WaitingFor(silent) = &note {
                state.waiting_for = Some(silent.clone());
            }
            state.journal.record(note, || (self.totals(), self.started.elapsed().as_secs_f64()));
        }
        if wake {
            self.observed.store(state.journal.is_observed(), Relaxed);
            self.changed.notify_all();
        }
    }

    fn totals(&self) -> Counts {
        let total = |at: usize| {
            self.threads
                .iter()
                .fold(0, |sum: u64, thread| sum.saturating_add(thread.counts[at].load(Relaxed)))
        };
        Counts(std::array::from_fn(total))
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

    pub(crate) fn outcome(&self) -> Outcome {
        self.state.lock().journal.outcome()
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        self.changed.notify_all();
    }

    pub(crate) fn fail(&self, why: impl ToString) {
        self.update(|state| state.failure = state.failure.take().or(Some(why.to_string())));
    }

    /// Sleeps for `pause` if the senate is at work, or until it is, for at most `rest`.
    pub(crate) fn pause(&self, pause: Duration, rest: Duration) {
        let mut state = self.state.lock();
        let sleep = if state.journal.is_settled(0) { rest } else { pause };
        if !sleep.is_zero() && !self.is_stopping() {
            self.changed.wait_for(&mut state, sleep);
        }
    }

    /// Waits until the senate has settled after `commands`. `inquire` asks the clerk whom it is
    /// waiting for.
    pub(crate) fn wait(
        &self,
        commands: u64,
        deadline: Option<Duration>,
        inquire: impl Fn(),
    ) -> Result<(), RunError> {
        let (start, mut watch) = (Instant::now(), Watch::new(self));
        let mut state = self.state.lock();
        loop {
            if let Some(end) = state.verdict(commands) {
                return end;
            }
            if self.is_stopping() {
                return Err(RunError::Stopped("it was shut down".into()));
            }
            let left = deadline.map_or(HANG, |deadline| deadline.saturating_sub(start.elapsed()));
            if left.is_zero() {
                return self.give_up(state, commands, inquire);
            }
            self.changed.wait_for(&mut state, left.min(Duration::from_secs(1)));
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
        let silent = state.waiting_for.take().filter(|silent| !silent.is_empty());
        Err(RunError::no_agreement(
            silent.map_or(vec!["the round in progress".into()], |silent| state.names(&silent)),
        ))
    }

    pub(crate) fn stop(&self) {
        self.stopping.store(true, Relaxed);
        self.update(|_| {});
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
        if let Some(silent) = self.journal.stalled() {
            return Some(Err(RunError::no_agreement(self.names(silent))));
        }
        self.journal.is_settled(commands).then_some(Ok(()))
    }

    fn names(&self, addresses: &[Address]) -> Vec<String> {
        addresses.iter().map(|&address| self.journal.name(address).to_owned()).collect()
    }

    fn hang(&mut self, stuck: Vec<Address>) -> Result<(), RunError> {
        self.hung |= !stuck.is_empty();
        if stuck.is_empty() { Ok(()) } else { Err(RunError::hung(self.names(&stuck))) }
    }
}
