//! Peak memory, by sampling.

use std::{sync::mpsc, thread, time::Duration};

const INTERVAL: Duration = Duration::from_millis(20);

pub(crate) fn resident() -> Option<u64> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem as u64)
}

/// Runs `work`, and gives the most memory that the whole process had resident meanwhile.
pub(crate) fn peak_during<T>(work: impl FnOnce() -> T) -> (T, Option<u64>) {
    let (done, finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let sampler = thread::Builder::new().spawn_scoped(scope, move || {
            let mut peak = resident();
            while finished.recv_timeout(INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                peak = peak.max(resident());
            }
            peak
        });
        let result = work();
        drop(done);
        (result, sampler.ok().and_then(|sampler| sampler.join().ok()).flatten())
    })
}
