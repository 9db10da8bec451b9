//! How long a stepper lets network time pass by itself. Times are in the network's nanoseconds.
//!
//! Once timers run there is always a next tick, so these rules are what ends a run.

/// A settled senate may not yet have noticed what a test has done to its messages. The slowest way to notice
/// is a roll call, which starts after a lease and waits for at most another. The third is to spare.
const QUIET_LEASES: u64 = 3;
const DEFAULT_LIMIT_IN_LEASES: u64 = 200;
/// So many steps with no time between them count as going round in circles.
const MOST_STEPS_AT_ONCE: u64 = 50_000_000;

pub(super) struct StepperPatience {
    pub(super) lease: u64,
    pub(super) limit: u64,
    /// When the test or the timeline last gave the senate something new to do.
    last_input: u64,
    /// When the senate was last unsettled or interfered with.
    last_unrest: u64,
    is_interfered_with: bool,
    steps_at_once: u64,
}

impl StepperPatience {
    pub(super) fn new(lease: u64) -> Self {
        Self {
            lease,
            limit: lease.saturating_mul(DEFAULT_LIMIT_IN_LEASES),
            last_input: 0,
            last_unrest: 0,
            is_interfered_with: false,
            steps_at_once: 0,
        }
    }

    pub(super) fn note_input(&mut self, now: u64) {
        self.last_input = now;
        self.steps_at_once = 0;
    }

    pub(super) fn note_interference(&mut self, now: u64) {
        self.is_interfered_with = true;
        self.last_unrest = now;
        self.note_input(now);
    }

    pub(super) fn note_step(&mut self, now: u64, took_time: bool, is_settled: bool) {
        self.steps_at_once = if took_time { 0 } else { self.steps_at_once + 1 };
        if !is_settled {
            self.last_unrest = now;
        }
    }

    /// Whether a senate that has settled can be trusted to stay so.
    pub(super) fn is_quiet(&self, now: u64) -> bool {
        !self.is_interfered_with || now - self.last_unrest >= QUIET_LEASES * self.lease
    }

    /// How long the senate has tried, if that is too long. The count then starts again.
    pub(super) fn take_overrun(&mut self, now: u64, timers_run: bool) -> Option<u64> {
        let tried = now - self.last_input;
        let is_over = (timers_run && tried > self.limit) || self.steps_at_once > MOST_STEPS_AT_ONCE;
        if !is_over {
            return None;
        }
        self.note_input(now);
        Some(tried)
    }
}
