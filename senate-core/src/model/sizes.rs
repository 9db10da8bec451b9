//! The largest senate that is accepted.

/// Orchestrators.
pub(crate) const MAX_TENANTS: usize = 10_000_000;
/// The tenants of an import, where one short line can ask for any number.
pub const MAX_IMPORTED_TENANTS: usize = 2_000_000;
pub(crate) const MAX_NODES: usize = 2_500_000;
/// Kinds of resource.
pub const MAX_RESOURCES: usize = 64;
pub(crate) const MAX_LINKS: usize = 2_000_000;
pub(crate) const MAX_FLOWS: usize = 4096;
/// On one node.
pub(crate) const MAX_LABELS: usize = 1024;

/// A size for people to read, to three digits.
pub fn bytes_in_units(bytes: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let mut rank = 0;
    while rank + 1 < units.len() && bytes >= 999.5 * 1024_f64.powi(rank as i32) {
        rank += 1;
    }
    let size = bytes / 1024_f64.powi(rank as i32);
    let decimals = if rank == 0 || size >= 99.95 {
        0
    } else if size >= 9.995 {
        1
    } else {
        2
    };
    format!("{size:.decimals$} {}", units[rank])
}
