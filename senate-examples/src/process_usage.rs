//! What another process has used. Only Linux tells this. The benchmarks compile this file too.

use std::fs;

/// The CPU time of a process, and of the children that it has waited for.
pub fn cpu_seconds(process: u32) -> Option<f64> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    // After the name in brackets, the 12th to 15th fields are these times in hundredths of a second.
    let (_, after_name) = stat.rsplit_once(')')?;
    let mut hundredths = 0.0;
    for field in after_name.split_whitespace().skip(11).take(4) {
        hundredths += field.parse::<f64>().ok()?;
    }
    Some(hundredths / 100.0)
}

/// The most memory that a process has had resident.
pub fn peak_memory_bytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let (_, after_key) = status.split_once("VmHWM:")?;
    let kibibytes: u64 = after_key.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}
