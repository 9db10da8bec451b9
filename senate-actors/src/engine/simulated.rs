//! The `sim` and `direct` runtimes, on a thread of their own so that the deadline holds.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
    mpsc,
};

use senate_core::{
    Outcome,
    internal::{Address, Control, Counts, Dispatch, Note, Observer, Setup, Sim, TenantId, Terms},
};

use super::{interface::Engine, status::Status};

/// Lets a simulation keep its journal in the status, where the handle reads it.
struct StatusObserver(Arc<Status>);

impl Observer for StatusObserver {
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

    fn is_settled(&self, commands: u64) -> bool {
        self.0.with_journal(|journal| journal.is_settled(commands))
    }

    fn outcome(&self) -> Outcome {
        self.0.with_journal(|journal| journal.outcome())
    }

    fn name(&self, member: Address) -> String {
        self.0.with_journal(|journal| journal.name(member).to_owned())
    }

    fn enter(&mut self, member: Address) {
        self.0.threads[0].enter(member);
    }

    fn is_stopping(&self) -> bool {
        self.0.is_stopping()
    }
}

pub(super) struct Simulated {
    /// `None` only wakes the thread.
    changes: mpsc::Sender<Option<Dispatch>>,
    has_inquiry: Arc<AtomicBool>,
}

/// The engine, and the body of its thread.
pub(super) fn prepare(setup: Arc<Setup>, status: Arc<Status>) -> (Simulated, impl FnOnce() + Send) {
    let (sender, changes) = mpsc::channel();
    let has_inquiry = Arc::new(AtomicBool::new(false));
    let engine = Simulated { changes: sender, has_inquiry: has_inquiry.clone() };
    let body = move || {
        let user_calls = &status.threads[0].user_calls;
        user_calls.count_during(|| simulate(&setup, &status, &changes, &has_inquiry));
    };
    (engine, body)
}

fn simulate(
    setup: &Setup,
    status: &Arc<Status>,
    changes: &mpsc::Receiver<Option<Dispatch>>,
    has_inquiry: &AtomicBool,
) {
    let thread = &status.threads[0];
    let mut sim = Sim::new(setup, StatusObserver(status.clone()));
    sim.let_members_forget();
    while !status.is_stopping() {
        // The plain load keeps the dearer swap out of almost every step.
        if has_inquiry.load(Relaxed) && has_inquiry.swap(false, Relaxed) {
            sim.tell(Address::Clerk, Control::Inquire);
        }
        if sim.is_resting() {
            // A change is taken only at rest, so that the seed alone decides the run.
            thread.rest();
            if let Ok(Some(dispatch)) = changes.recv() {
                sim.apply(dispatch);
            }
        } else if !sim.step() && !status.is_stopping() {
            status.fail("it ran out of messages before it settled");
            break;
        }
    }
    thread.rest();
}

impl Engine for Simulated {
    fn apply(&self, dispatch: Dispatch) {
        // If the thread has ended, the status says why.
        let _ = self.changes.send(Some(dispatch));
    }

    fn inquire(&self) {
        self.has_inquiry.store(true, Relaxed);
    }

    fn stop(&self) {
        let _ = self.changes.send(None);
    }
}
