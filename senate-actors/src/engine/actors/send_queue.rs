//! The order in which one thread's envelopes go out. In a large senate that decides what is in cache.

use std::collections::VecDeque;

use senate_core::internal::Address;

use super::{
    actor::{Envelope, EnvelopeBatch},
    directory::{Directory, Lane},
    worker::{WorkerHandle, WorkerJob},
};

/// The batches for other threads go once this thread has handled so many of its own envelopes, or has
/// none left.
const STEPS_BETWEEN_BATCHES: u32 = 128;

pub(super) struct SendQueue {
    thread: usize,
    express: EnvelopeBatch,
    /// For this thread. They go out one at a time, newest first, so a round walks each branch depth
    /// first and finds it in cache. A plain queue would walk it breadth first, at several times the cost.
    /// Only new work goes to the far end, so that one committee ends before the next begins.
    own: VecDeque<(Address, Envelope)>,
    /// Whether one of those is on its way.
    is_pacing: bool,
    /// For each other thread.
    batches: Vec<EnvelopeBatch>,
    /// The threads whose batches are not empty.
    owed: Vec<usize>,
    steps_since_batches: u32,
}

impl SendQueue {
    pub(super) fn new(thread: usize, threads: usize) -> Self {
        Self {
            thread,
            express: Vec::new(),
            own: VecDeque::new(),
            is_pacing: false,
            batches: (0..threads).map(|_| Vec::new()).collect(),
            owed: Vec::new(),
            steps_since_batches: 0,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, lane: Lane, to: Address, envelope: Envelope) {
        match lane {
            Lane::Express => self.express.push((to, envelope)),
            Lane::Via(thread) if thread == self.thread => self.add_own(to, envelope),
            Lane::Via(thread) => {
                if self.batches[thread].is_empty() {
                    self.owed.push(thread);
                }
                self.batches[thread].push((to, envelope));
            }
        }
    }

    #[inline]
    fn add_own(&mut self, to: Address, envelope: Envelope) {
        if envelope.is_new_work {
            self.own.push_front((to, envelope));
        } else {
            self.own.push_back((to, envelope));
        }
    }

    /// Takes in a batch from another thread.
    pub(super) fn accept(&mut self, batch: EnvelopeBatch) {
        for (to, envelope) in batch {
            self.add_own(to, envelope);
        }
    }

    /// Hears that the envelope that was on its way has been handled, so that the next may go.
    pub(super) fn end_pacing(&mut self) {
        self.is_pacing = false;
        self.steps_since_batches += 1;
    }

    /// Lets go of the memory that a burst took, such as an order to every orchestrator.
    pub(super) fn shrink(&mut self) {
        const USUAL_LENGTH: usize = 4096;
        self.own.shrink_to(USUAL_LENGTH);
        self.express.shrink_to(USUAL_LENGTH);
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
            && let Some((to, mut envelope)) = self.own.pop_back()
        {
            self.is_pacing = true;
            envelope.is_paced = true;
            directory.send(to, envelope);
        }
        if !self.is_pacing || self.steps_since_batches >= STEPS_BETWEEN_BATCHES {
            self.steps_since_batches = 0;
            while let Some(thread) = self.owed.pop() {
                workers[thread].send(WorkerJob::Deliver(std::mem::take(&mut self.batches[thread])));
            }
        }
    }
}
