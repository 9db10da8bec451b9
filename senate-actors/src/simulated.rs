//! The `sim` and `direct` runtimes, on a thread of their own so that the deadline holds.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
    mpsc,
};

use senate_core::internal::{Action, Address, Counts, Founding, Note, Observer, Sim};

use crate::{board::Board, senate::Engine};

struct Onlooker<'a>(&'a Board);

impl Observer for Onlooker<'_> {
    fn record(&mut self, note: Note, counts: &Counts) {
        self.0.lanes[0].publish(counts);
        self.0.record([note]);
    }

    fn is_observed(&self) -> bool {
        self.0.is_observed()
    }

    #[inline]
    fn enter(&mut self, address: Address) {
        self.0.lanes[0].enter(address);
    }

    fn is_stopping(&self) -> bool {
        self.0.is_stopping()
    }
}

pub(crate) struct Simulated {
    changes: mpsc::Sender<Vec<Action>>,
    inquiry: Arc<AtomicBool>,
}

/// The engine, and the body of its thread.
pub(crate) fn prepare(
    founding: Arc<Founding>,
    board: Arc<Board>,
) -> (Simulated, impl FnOnce() + Send) {
    let (changes, arrivals) = mpsc::channel::<Vec<Action>>();
    let inquiry = Arc::new(AtomicBool::new(false));
    let engine = Simulated { changes, inquiry: inquiry.clone() };
    let body = move || {
        let mut sim = Sim::new(&founding, Onlooker(&board));
        while !board.is_stopping() {
            if inquiry.load(Relaxed) && inquiry.swap(false, Relaxed) {
                board.answer_inquiry(sim.waiting_for());
            }
            // A change is taken only at rest, so that the seed alone decides the run.
            if sim.is_resting() {
                board.lanes[0].enter(Address::Clerk);
                arrivals.recv().into_iter().flatten().for_each(|action| sim.apply(action));
            } else if !sim.step() && !board.is_stopping() {
                return board.fail("it ran out of messages before it settled");
            }
        }
        board.lanes[0].enter(Address::Clerk);
    };
    (engine, body)
}

impl Engine for Simulated {
    fn apply(&self, actions: Vec<Action>) {
        // If the thread has ended, the board says why.
        let _ = self.changes.send(actions);
    }

    fn inquire(&self) {
        self.inquiry.store(true, Relaxed);
    }

    fn stop(&self) {
        self.apply(Vec::new());
    }
}
