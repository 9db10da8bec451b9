//! What the reader and the writer of scenario files agree on.

/// The version of the scenario format that this release writes, and the newest it reads.
pub(super) const VERSION: u64 = 1;
/// The value of a utility row that allows no placement.
pub(super) const FORBIDDEN: &str = "forbidden";
