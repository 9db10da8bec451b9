//! The `sim` and `direct` runtimes, on a thread of their own so that the deadline holds.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
    mpsc,
};

use senate_core::internal::{
    Address, Control, Counts, Dispatch, Note, Observer, Setup, Sim, TenantId, Terms,
};

use super::{Engine, status::Status};

struct StatusObserver<'a>(&'a Status);

impl Observer for StatusObserver<'_> {
    fn record(&mut self, note: Note, counts: &Counts) {
        self.0.threads[0].publish(counts);
        self.0.record([note]);
    }

    fn is_observed(&self) -> bool {
        self.0.is_observed()
    }

    fn present(&self) -> Vec<(TenantId, Terms)> {
        self.0.with_journal(|journal| journal.present())
    }

    #[inline]
    fn enter(&mut self, address: Address) {
        self.0.threads[0].enter(address);
    }

    fn is_stopping(&self) -> bool {
        self.0.is_stopping()
    }
}

pub(crate) struct Simulated {
    /// `None` only wakes the thread.
    changes: mpsc::Sender<Option<Dispatch>>,
    inquiry: Arc<AtomicBool>,
}

/// The engine, and the body of its thread.
pub(crate) fn prepare(setup: Arc<Setup>, status: Arc<Status>) -> (Simulated, impl FnOnce() + Send) {
    let (changes, arrivals) = mpsc::channel();
    let inquiry = Arc::new(AtomicBool::new(false));
    let engine = Simulated { changes, inquiry: inquiry.clone() };
    let body = move || {
        let mut sim = Sim::new(&setup, StatusObserver(&status));
        while !status.is_stopping() {
            if inquiry.load(Relaxed) && inquiry.swap(false, Relaxed) {
                sim.tell(Address::Clerk, Control::Inquire);
            }
            // A change is taken only at rest, so that the seed alone decides the run.
            if sim.is_resting() {
                status.threads[0].enter(Address::Clerk);
                arrivals.recv().into_iter().flatten().for_each(|dispatch| sim.apply(dispatch));
            } else if !sim.step() && !status.is_stopping() {
                return status.fail("it ran out of messages before it settled");
            }
        }
        status.threads[0].enter(Address::Clerk);
    };
    (engine, body)
}

impl Engine for Simulated {
    fn apply(&self, dispatch: Dispatch) {
        // If the thread has ended, the status says why.
        let _ = self.changes.send(Some(dispatch));
    }

    fn inquire(&self) {
        self.inquiry.store(true, Relaxed);
    }

    fn stop(&self) {
        let _ = self.changes.send(None);
    }
}
