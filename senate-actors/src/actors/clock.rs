//! Time for a senate with faults. It moves only while no message waits to be handled, so no load
//! on the machine can make a healthy member look silent.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use parking_lot::{Condvar, Mutex};

use super::{Chamber, host::Letter};

/// The time between steps while the senate is settled, and only renews its leases.
const REST: Duration = Duration::from_millis(200);

/// Counts the letters in mailboxes.
#[derive(Default)]
pub(super) struct Traffic {
    letters: AtomicUsize,
    lock: Mutex<()>,
    drained: Condvar,
}

pub(super) struct InFlight(Arc<Traffic>);

impl Traffic {
    pub(super) fn enter(self: &Arc<Self>) -> InFlight {
        self.letters.fetch_add(1, Ordering::AcqRel);
        InFlight(self.clone())
    }

    pub(super) fn wake(&self) {
        let _lock = self.lock.lock();
        self.drained.notify_all();
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        if self.0.letters.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.0.wake();
        }
    }
}

pub(super) fn run(chamber: &Chamber) {
    let (traffic, board) = (&chamber.traffic, &chamber.board);
    while !board.is_stopping() {
        let pause = chamber.network.lock().pause();
        board.pause(Duration::from_millis(pause.unwrap_or(0)), REST);
        let busy =
            |(): &mut ()| traffic.letters.load(Ordering::Acquire) > 0 && !board.is_stopping();
        traffic.drained.wait_while(&mut traffic.lock.lock(), busy);
        let (due, tick) = chamber.network.lock().advance();
        let letter = |parcel| Letter::new(parcel, Some(traffic.enter()));
        due.into_iter().for_each(|(to, parcel)| chamber.directory.send(to, letter(Some(parcel))));
        if tick {
            chamber.directory.send_to_all(|| letter(None));
        }
    }
}
