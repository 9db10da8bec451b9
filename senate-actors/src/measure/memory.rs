//! Peak memory, by sampling.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread::{self, Thread},
    time::Duration,
};

const INTERVAL: Duration = Duration::from_millis(20);

pub(crate) fn resident() -> Option<u64> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem as u64)
}

/// Runs `work`, and gives the most memory that the whole process had resident meanwhile.
pub(crate) fn peak_during<T>(work: impl FnOnce() -> T) -> (T, Option<u64>) {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let Ok(sampler) = thread::Builder::new().spawn_scoped(scope, || sample_until(&is_done))
        else {
            return (work(), None);
        };
        let stop = StopSampling { is_done: &is_done, sampler: sampler.thread() };
        let result = work();
        drop(stop);
        (result, sampler.join().ok().flatten())
    })
}

fn sample_until(is_done: &AtomicBool) -> Option<u64> {
    let mut peak = resident();
    loop {
        thread::park_timeout(INTERVAL);
        if is_done.load(Ordering::Acquire) {
            return peak;
        }
        peak = peak.max(resident());
    }
}

/// Stops the sampler when it is dropped, so that a panic in the work does not wait for it for ever.
struct StopSampling<'a> {
    is_done: &'a AtomicBool,
    sampler: &'a Thread,
}

impl Drop for StopSampling<'_> {
    fn drop(&mut self) {
        self.is_done.store(true, Ordering::Release);
        self.sampler.unpark();
    }
}
