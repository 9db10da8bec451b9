//! Where a senate's threads post their news, and where its handle waits for it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex, MutexGuard};
use senate_core::{
    Event, RunError,
    internal::{Address, Counts, Journal, Note, Setup, UserCalls},
};

use super::watch::{Stopwatch, ThreadStatus};

/// With no deadline set, one call into user code may take this long.
const LONGEST_USER_CALL: Duration = Duration::from_secs(60);
/// How long a call is watched, once the deadline has passed, before it counts as hung.
const LAST_LOOK: Duration = Duration::from_millis(100);
/// How often one who waits looks for a hung call, and tells of progress.
const CHECK_INTERVAL: Duration = Duration::from_millis(250);
/// How long a shutdown waits for a thread to finish its present step.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(5);

struct Posted {
    journal: Journal,
    /// Whether a thread is calling the listeners. Others wait, so that events keep their order.
    is_announcing: bool,
    /// When a command was last done.
    last_progress: Instant,
    /// The clerk's answer to an inquiry.
    waiting_for: Option<Vec<Address>>,
    /// The fewest commands that anyone waits for, so that the rest wake nobody.
    fewest_awaited: u64,
    failure: Option<RunError>,
    /// Whether a wait has run out of time.
    has_timed_out: bool,
    has_exited: bool,
}

pub(crate) struct Status {
    /// No listener runs while this is locked.
    posted: Mutex<Posted>,
    /// Wakes those who wait for a result.
    changed: Condvar,
    /// Wakes the clock, which rests while the senate does.
    unsettled: Condvar,
    /// Wakes threads whose notes wait for the listeners.
    announced: Condvar,
    pub(crate) threads: Box<[ThreadStatus]>,
    listener_calls: Arc<UserCalls>,
    is_observed: AtomicBool,
    is_stopping: AtomicBool,
    started: Instant,
}

impl Status {
    pub(crate) fn new(journal: Journal, threads: usize, started: Instant) -> Self {
        Self {
            is_observed: AtomicBool::new(journal.is_observed()),
            posted: Mutex::new(Posted {
                journal,
                is_announcing: false,
                last_progress: started,
                waiting_for: None,
                fewest_awaited: u64::MAX,
                failure: None,
                has_timed_out: false,
                has_exited: false,
            }),
            changed: Condvar::new(),
            unsettled: Condvar::new(),
            announced: Condvar::new(),
            threads: (0..threads).map(|_| ThreadStatus::default()).collect(),
            listener_calls: Arc::default(),
            is_stopping: AtomicBool::new(false),
            started,
        }
    }

    /// Enters the notes in the journal, and returns once the listeners have heard their events.
    pub(crate) fn record(&self, notes: impl IntoIterator<Item = Note>) {
        let mut posted = self.posted.lock();
        while posted.is_announcing {
            if self.is_stopping() {
                return;
            }
            self.announced.wait(&mut posted);
        }
        for note in notes {
            self.record_one(&mut posted, note);
        }
    }

    fn record_one(&self, posted: &mut MutexGuard<'_, Posted>, note: Note) {
        let mut settled_after = None;
        let mut ends_every_wait = false;
        match &note {
            Note::Settled { commands } => settled_after = Some(*commands),
            Note::Stalled(_) => ends_every_wait = true,
            Note::Failed(why) => {
                posted.failure.get_or_insert_with(|| why.clone().into());
                // Otherwise the members would go on, and might deploy more after the error.
                self.is_stopping.store(true, Relaxed);
                ends_every_wait = true;
            }
            Note::Unsettled { .. } => {
                self.unsettled.notify_all();
                self.is_observed.store(posted.journal.is_observed(), Relaxed);
            }
            Note::WaitingFor(silent) => posted.waiting_for = Some(silent.clone()),
            _ => {}
        }
        let done_before = posted.journal.commands_done();
        if let Some(mut announcement) = posted.journal.enter(note, &|| self.totals()) {
            posted.is_announcing = true;
            MutexGuard::unlocked(posted, || {
                self.listener_calls.count_during(|| announcement.tell_listeners());
            });
            posted.journal.conclude(announcement);
            posted.is_announcing = false;
            self.announced.notify_all();
        }
        if posted.journal.commands_done() != done_before {
            posted.last_progress = Instant::now();
        }
        if ends_every_wait || settled_after.is_some_and(|done| done >= posted.fewest_awaited) {
            posted.fewest_awaited = u64::MAX;
            self.changed.notify_all();
        }
    }

    /// Records a newcomer's enrolment. That has no event, so it does not wait for the listeners.
    pub(super) fn enrol(&self, enrolment: Note) {
        self.posted.lock().journal.record(enrolment, || self.totals());
    }

    pub(crate) fn with_journal<T>(&self, act: impl FnOnce(&mut Journal) -> T) -> T {
        act(&mut self.posted.lock().journal)
    }

    /// The counts of all threads, and the seconds since the start.
    fn totals(&self) -> (Counts, f64) {
        let mut counts = Counts::default();
        for thread in &self.threads {
            counts.absorb(thread.counts());
        }
        (counts, self.started.elapsed().as_secs_f64())
    }

    pub(crate) fn listen(&self, listener: impl FnMut(&Event) -> bool + Send + 'static) {
        let mut posted = self.posted.lock();
        posted.journal.listen(listener);
        self.is_observed.store(true, Relaxed);
    }

    pub(crate) fn is_observed(&self) -> bool {
        self.is_observed.load(Relaxed)
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    /// Ends every wait with this error. The first failure stands.
    pub(crate) fn fail_with(&self, error: RunError) {
        self.posted.lock().failure.get_or_insert(error);
        self.changed.notify_all();
    }

    /// The same with [`RunError::Stopped`].
    pub(crate) fn fail(&self, why: &str) {
        self.fail_with(RunError::Stopped(why.into()));
    }

    pub(crate) fn failure(&self) -> Option<RunError> {
        self.posted.lock().failure.clone()
    }

    /// Sleeps for `at_work` if the senate is at work, or else until it is, for at most `at_rest`.
    pub(super) fn pause(&self, at_work: Duration, at_rest: Duration) {
        let mut posted = self.posted.lock();
        let sleep = if posted.journal.is_at_rest() { at_rest } else { at_work };
        if !sleep.is_zero() && !self.is_stopping() {
            self.unsettled.wait_for(&mut posted, sleep);
        }
    }

    /// How a wait for `commands` ends, if that is known by now.
    pub(crate) fn result(&self, commands: u64) -> Option<Result<(), RunError>> {
        self.result_in(&self.posted.lock(), commands)
    }

    fn result_in(&self, posted: &Posted, commands: u64) -> Option<Result<(), RunError>> {
        if let Some(why) = &posted.failure {
            return Some(Err(why.clone()));
        }
        if posted.journal.is_settled(commands) {
            return Some(Ok(()));
        }
        if let Some(silent) = posted.journal.stalled() {
            return Some(Err(no_agreement(&posted.journal, silent)));
        }
        if self.is_stopping() {
            return Some(Err(shut_down()));
        }
        None
    }

    /// Waits until the senate has settled after `commands`. The deadline counts from `since`, or from
    /// when a command was last done if that is later. `inquire` asks the clerk whom it is waiting for.
    pub(crate) fn wait(
        &self,
        commands: u64,
        since: Instant,
        setup: &Setup,
        inquire: &dyn Fn(),
    ) -> Result<(), RunError> {
        let mut user_code = UserCodeWatch::new(self, setup);
        let mut posted = self.posted.lock();
        loop {
            if let Some(result) = self.result_in(&posted, commands) {
                return result;
            }
            posted.fewest_awaited = posted.fewest_awaited.min(commands);
            let mut sleep = CHECK_INTERVAL;
            match setup.deadline() {
                Some(deadline) => {
                    let left = deadline.saturating_sub(since.max(posted.last_progress).elapsed());
                    if left.is_zero() {
                        return self.give_up(posted, commands, setup, inquire);
                    }
                    sleep = sleep.min(left);
                }
                None => {
                    if let Some(hung) = user_code.find_hung(&posted.journal, LONGEST_USER_CALL) {
                        posted.has_timed_out = true;
                        return Err(hung);
                    }
                }
            }
            self.changed.wait_for(&mut posted, sleep);
            if let Some(tell_progress) = setup.on_progress() {
                let rounds = posted.journal.rounds_so_far();
                let changes = posted.journal.commands_done().unwrap_or(0);
                let (counts, _) = self.totals();
                MutexGuard::unlocked(&mut posted, || {
                    tell_progress(rounds, counts.messages(), changes);
                });
            }
        }
    }

    /// Takes a last look once the deadline has passed, to say what the senate was waiting for.
    fn give_up(
        &self,
        mut posted: MutexGuard<'_, Posted>,
        commands: u64,
        setup: &Setup,
        inquire: &dyn Fn(),
    ) -> Result<(), RunError> {
        posted.waiting_for = None;
        let mut user_code = UserCodeWatch::new(self, setup);
        MutexGuard::unlocked(&mut posted, inquire);
        let is_open = |posted: &mut Posted| self.result_in(posted, commands).is_none();
        self.changed.wait_while_for(&mut posted, is_open, LAST_LOOK);
        if let Some(result) = self.result_in(&posted, commands) {
            return result;
        }
        posted.has_timed_out = true;
        if let Some(hung) = user_code.find_hung(&posted.journal, LAST_LOOK) {
            return Err(hung);
        }
        let silent = posted.waiting_for.take().unwrap_or_default();
        Err(no_agreement(&posted.journal, &silent))
    }

    pub(crate) fn stop(&self) {
        // With the lock held, no thread is between its look at the flag and its sleep.
        let _posted = self.posted.lock();
        self.is_stopping.store(true, Relaxed);
        self.changed.notify_all();
        self.unsettled.notify_all();
        self.announced.notify_all();
    }

    /// Waits until the senate's threads have ended. It returns false if one does not finish its present
    /// step, whoever's code that is in: a caller whose time has run out must get control back.
    pub(crate) fn wait_for_exit(&self) -> bool {
        let mut steps: Vec<_> =
            self.threads.iter().map(|thread| Stopwatch::new(thread.present_step())).collect();
        let mut posted = self.posted.lock();
        let grace = if posted.has_timed_out { LAST_LOOK } else { SHUTDOWN_GRACE };
        while !posted.has_exited {
            for (thread, step) in self.threads.iter().zip(&mut steps) {
                if step.has_lasted(thread.present_step(), grace) {
                    return false;
                }
            }
            self.changed.wait_for(&mut posted, LAST_LOOK);
        }
        true
    }

    /// Runs the body of the senate's main thread, and posts its end however that comes.
    pub(crate) fn run_main(&self, body: impl FnOnce()) {
        if catch_unwind(AssertUnwindSafe(body)).is_err() {
            self.fail("its main thread panicked");
        }
        self.posted.lock().has_exited = true;
        self.changed.notify_all();
    }
}

pub(crate) fn shut_down() -> RunError {
    RunError::Stopped("it was shut down".into())
}

fn no_agreement(journal: &Journal, silent: &[Address]) -> RunError {
    let mut names = Vec::new();
    for &member in silent {
        // One that has left by now has no name.
        if !journal.name(member).is_empty() {
            names.push(journal.name(member).to_owned());
        }
    }
    if names.is_empty() {
        names.push("the round in progress".into());
    }
    RunError::no_agreement(names)
}

/// Times the calls into user code, and none of the senate's own work.
struct UserCodeWatch<'a> {
    status: &'a Status,
    rule_name: Option<&'a str>,
    threads: Vec<Stopwatch>,
    listeners: Stopwatch,
}

impl<'a> UserCodeWatch<'a> {
    fn new(status: &'a Status, setup: &'a Setup) -> Self {
        let time_call = |thread: &ThreadStatus| Stopwatch::new(thread.user_calls.present_call());
        Self {
            status,
            rule_name: setup.custom_rule_name(),
            threads: status.threads.iter().map(time_call).collect(),
            listeners: Stopwatch::new(status.listener_calls.present_call()),
        }
    }

    /// The error that names those whose code has been in one call for at least `limit`, if any has.
    fn find_hung(&mut self, journal: &Journal, limit: Duration) -> Option<RunError> {
        let mut names = Vec::new();
        for (thread, call) in self.status.threads.iter().zip(&mut self.threads) {
            if !call.has_lasted(thread.user_calls.present_call(), limit) {
                continue;
            }
            let name = match (self.rule_name, thread.user_calls.present_contest()) {
                (Some(rule), Some(node)) => {
                    let node = journal.name(Address::Node(node));
                    format!("the election rule {rule:?} on {node:?}")
                }
                _ => journal.name(thread.member()).to_owned(),
            };
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if self.listeners.has_lasted(self.status.listener_calls.present_call(), limit) {
            names.push("a listener".into());
        }
        if names.is_empty() { None } else { Some(RunError::hung(names)) }
    }
}
