//! Time for a senate with faults or delays. It moves only while no message waits to be handled, so no load
//! on the machine can make a healthy member look silent.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use parking_lot::{Condvar, Mutex};

use super::{Common, actor::Envelope};

/// The time between steps while the senate is settled, and only renews its leases.
const REST: Duration = Duration::from_millis(200);

/// Counts the envelopes in mailboxes.
#[derive(Default)]
pub(super) struct Traffic {
    envelopes: AtomicUsize,
    lock: Mutex<()>,
    drained: Condvar,
}

pub(super) struct InFlight(Arc<Traffic>);

impl Traffic {
    pub(super) fn enter(self: &Arc<Self>) -> InFlight {
        self.envelopes.fetch_add(1, Ordering::AcqRel);
        InFlight(self.clone())
    }

    pub(super) fn is_drained(&self) -> bool {
        self.envelopes.load(Ordering::Acquire) == 0
    }

    pub(super) fn wait_until_drained(&self, patience: Duration) {
        self.drained.wait_while_for(&mut self.lock.lock(), |()| !self.is_drained(), patience);
    }

    pub(super) fn wake(&self) {
        let _lock = self.lock.lock();
        self.drained.notify_all();
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        if self.0.envelopes.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.0.wake();
        }
    }
}

pub(super) fn run(common: &Common) {
    let (traffic, status) = (&common.traffic, &common.status);
    while !status.is_stopping() {
        let pause = common.network.lock().pause();
        status.pause(pause.unwrap_or_default(), REST);
        let busy = |(): &mut ()| !traffic.is_drained() && !status.is_stopping();
        traffic.drained.wait_while(&mut traffic.lock.lock(), busy);
        let (due, tick) = common.network.lock().advance();
        let envelope = |packet| Envelope::new(packet, Some(traffic.enter()));
        due.into_iter().for_each(|(to, packet)| common.directory.send(to, envelope(Some(packet))));
        if tick && common.lossy.load(Ordering::Relaxed) {
            common.directory.send_to_all(|| envelope(None));
        }
    }
}
