//! Counts the envelopes that are not yet handled, so that a clock can wait until there are none.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use parking_lot::{Condvar, Mutex};

#[derive(Default)]
pub(super) struct InFlight {
    envelopes: AtomicUsize,
    lock: Mutex<()>,
    drained: Condvar,
}

/// Keeps one envelope counted until it is dropped.
pub(super) struct InFlightToken(Arc<InFlight>);

impl InFlight {
    pub(super) fn token(self: &Arc<Self>) -> InFlightToken {
        self.envelopes.fetch_add(1, Ordering::AcqRel);
        InFlightToken(self.clone())
    }

    pub(super) fn is_drained(&self) -> bool {
        self.envelopes.load(Ordering::Acquire) == 0
    }

    #[cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only hosts wait like this"))]
    pub(super) fn wait_until_drained(&self, patience: Duration) {
        self.drained.wait_while_for(&mut self.lock.lock(), |()| !self.is_drained(), patience);
    }

    /// Whoever makes `is_stopping` true must call [`wake`](Self::wake).
    pub(super) fn wait_until_drained_or(&self, is_stopping: impl Fn() -> bool) {
        self.drained.wait_while(&mut self.lock.lock(), |()| !self.is_drained() && !is_stopping());
    }

    pub(super) fn wake(&self) {
        let _lock = self.lock.lock();
        self.drained.notify_all();
    }
}

impl Drop for InFlightToken {
    fn drop(&mut self) {
        if self.0.envelopes.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.0.wake();
        }
    }
}
