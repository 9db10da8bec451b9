//! What each of a senate's threads is doing, and how another thread tells that it is stuck.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use senate_core::{
    NodeId,
    internal::{Address, Counts, TenantId, UserCalls},
};

// A step is one message or tick of one member. It is published as one word: the member's id in the low
// 32 bits, its kind in the next two, and a serial number above them.
const KIND: u64 = 3 << 32;
const IDLE: u64 = 0;
const NODE: u64 = 1 << 32;
const TENANT: u64 = 2 << 32;
const CLERK: u64 = 3 << 32;
const SERIAL: u64 = 1 << 34;

/// What one thread tells the others. Only that thread writes to it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct ThreadStatus {
    step: AtomicU64,
    counts: [AtomicU64; Counts::LEN],
    pub(super) user_calls: Arc<UserCalls>,
}

impl ThreadStatus {
    /// Says that the thread begins a step of this member.
    pub(super) fn enter(&self, member: Address) {
        self.begin_step(match member {
            Address::Node(id) => NODE | id.index() as u64,
            Address::Tenant(id) => TENANT | id.index() as u64,
            Address::Clerk | Address::User => CLERK,
        });
    }

    /// Says that the thread runs no member.
    pub(super) fn rest(&self) {
        self.begin_step(IDLE);
    }

    fn begin_step(&self, member: u64) {
        let next_serial = (self.step.load(Relaxed) | (SERIAL - 1)).wrapping_add(1);
        self.step.store(next_serial | member, Relaxed);
    }

    /// A number that stays the same for as long as the present step lasts, if there is one.
    pub(super) fn present_step(&self) -> Option<u64> {
        let step = self.step.load(Relaxed);
        (step & KIND != IDLE).then_some(step)
    }

    /// Whose step the thread is in.
    pub(super) fn member(&self) -> Address {
        let step = self.step.load(Relaxed);
        let id = step as u32 as usize;
        match step & KIND {
            NODE => Address::Node(NodeId::new(id)),
            TENANT => Address::Tenant(TenantId::new(id)),
            _ => Address::Clerk,
        }
    }

    /// Shows the thread's totals so far.
    pub(crate) fn publish(&self, totals: &Counts) {
        for (shown, &total) in self.counts.iter().zip(&totals.0) {
            shown.store(total, Relaxed);
        }
    }

    pub(super) fn counts(&self) -> Counts {
        Counts(std::array::from_fn(|at| self.counts[at].load(Relaxed)))
    }
}

/// Times a step or a call from outside, by how long its number stays the same.
pub(super) struct Stopwatch {
    seen: Option<u64>,
    since: Instant,
}

impl Stopwatch {
    pub(super) fn new(present: Option<u64>) -> Self {
        Self { seen: present, since: Instant::now() }
    }

    /// Whether `present` has been under way for at least `limit`.
    pub(super) fn has_lasted(&mut self, present: Option<u64>, limit: Duration) -> bool {
        if present != self.seen {
            *self = Self::new(present);
            return false;
        }
        present.is_some() && self.since.elapsed() >= limit
    }
}
