//! The CPU time of this process.

/// Runs `work`, and gives the CPU seconds that all threads of the process took meanwhile.
pub(super) fn cpu_seconds_during<T>(work: impl FnOnce() -> T) -> (T, Option<f64>) {
    let before = cpu_seconds();
    let result = work();
    (result, cpu_seconds().zip(before).map(|(after, before)| after - before))
}

#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
fn cpu_seconds() -> Option<f64> {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    Some(time.tv_sec as f64 + time.tv_nsec as f64 / 1e9)
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
fn cpu_seconds() -> Option<f64> {
    None
}
