//! The order in which one thread's envelopes go out. In a large senate that decides what is in cache.

use senate_core::internal::Address;

use super::{Common, actor::Envelope, worker::News};

pub(super) type Batch = Vec<(Address, Envelope)>;

/// A batch for another thread goes once it has this many envelopes, or this thread has none left.
const FULL_BATCH: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    /// Straight to the mailbox.
    Express,
    /// By way of the receiver's thread, so that no other thread touches the mailbox.
    Via(usize),
}

pub(super) struct SendQueue {
    thread: usize,
    express: Batch,
    /// By thread. This thread's own go out one at a time, newest first, so a round walks each
    /// branch depth first and finds it in cache. A plain queue would walk it breadth first,
    /// at several times the cost.
    batches: Vec<Batch>,
    /// The other threads whose batches are not empty.
    owed: Vec<usize>,
    /// Whether one of this thread's own envelopes is on its way.
    pacing: bool,
}

impl SendQueue {
    pub(super) fn new(thread: usize, threads: usize) -> Self {
        let batches = (0..threads).map(|_| Vec::new()).collect();
        Self { thread, express: Vec::new(), batches, owed: Vec::new(), pacing: false }
    }

    #[inline]
    pub(super) fn add(&mut self, route: Route, to: Address, envelope: Envelope) {
        let Route::Via(thread) = route else { return self.express.push((to, envelope)) };
        if thread != self.thread && self.batches[thread].is_empty() {
            self.owed.push(thread);
        }
        self.batches[thread].push((to, envelope));
    }

    /// Takes in a batch from another thread.
    pub(super) fn accept(&mut self, mut batch: Batch) {
        self.batches[self.thread].append(&mut batch);
    }

    /// Sends what is due. `paced` says that the envelope on its way has just been handled.
    #[inline]
    pub(super) fn send(&mut self, common: &Common, paced: bool) {
        let directory = &common.directory;
        if !self.express.is_empty() {
            self.express.drain(..).for_each(|(to, envelope)| directory.send(to, envelope));
        }
        if paced || !self.pacing {
            self.pacing = !self.batches[self.thread].is_empty();
            if let Some((to, mut envelope)) = self.batches[self.thread].pop() {
                envelope.paced = true;
                directory.send(to, envelope);
            }
        }
        self.owed.retain(|&thread| {
            let keep = self.pacing && self.batches[thread].len() < FULL_BATCH;
            if !keep {
                let batch = std::mem::take(&mut self.batches[thread]);
                common.workers[thread].tell(News::Deliver(batch));
            }
            keep
        });
    }
}
