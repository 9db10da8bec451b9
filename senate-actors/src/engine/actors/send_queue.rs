//! The order in which one thread's envelopes go out. In a large senate that decides what is in cache.

use senate_core::internal::Address;

use super::{
    actor::{Envelope, EnvelopeBatch},
    directory::{Directory, Lane},
    worker::{WorkerHandle, WorkerJob},
};

/// A batch for another thread goes once it has this many envelopes, or this thread has none left.
const FULL_BATCH: usize = 256;

pub(super) struct SendQueue {
    thread: usize,
    express: EnvelopeBatch,
    /// By the receiver's thread. This thread's own go out one at a time, newest first, so a round
    /// walks each branch depth first and finds it in cache. A plain queue would walk it breadth first,
    /// at several times the cost.
    batches: Vec<EnvelopeBatch>,
    /// The other threads whose batches are not empty.
    owed: Vec<usize>,
    /// Whether one of this thread's own envelopes is on its way.
    is_pacing: bool,
}

impl SendQueue {
    pub(super) fn new(thread: usize, threads: usize) -> Self {
        let batches = (0..threads).map(|_| Vec::new()).collect();
        Self { thread, express: Vec::new(), batches, owed: Vec::new(), is_pacing: false }
    }

    #[inline]
    pub(super) fn add(&mut self, lane: Lane, to: Address, envelope: Envelope) {
        let Lane::Via(thread) = lane else { return self.express.push((to, envelope)) };
        if thread != self.thread && self.batches[thread].is_empty() {
            self.owed.push(thread);
        }
        self.batches[thread].push((to, envelope));
    }

    /// Takes in a batch from another thread.
    pub(super) fn accept(&mut self, mut batch: EnvelopeBatch) {
        self.batches[self.thread].append(&mut batch);
    }

    /// Hears that the envelope that was on its way has been handled, so that the next may go.
    pub(super) fn end_pacing(&mut self) {
        self.is_pacing = false;
    }

    /// Sends what is due.
    #[inline]
    pub(super) fn send(&mut self, directory: &Directory, workers: &[WorkerHandle]) {
        if !self.express.is_empty() {
            for (to, envelope) in self.express.drain(..) {
                directory.send(to, envelope);
            }
        }
        if !self.is_pacing
            && let Some((to, mut envelope)) = self.batches[self.thread].pop()
        {
            self.is_pacing = true;
            envelope.is_paced = true;
            directory.send(to, envelope);
        }
        let mut at = 0;
        while let Some(&thread) = self.owed.get(at) {
            let batch = &mut self.batches[thread];
            if self.is_pacing && batch.len() < FULL_BATCH {
                at += 1;
            } else {
                workers[thread].send(WorkerJob::Deliver(std::mem::take(batch)));
                self.owed.swap_remove(at);
            }
        }
    }
}
