//! The order in which victims make room: the least cost for their relief first. The repacking and
//! eviction both use it.

/// How much a victim would help: the share of the shortfall that it frees, added up over the
/// resources that are short. Each pair has what it holds of a resource, and what is lacking.
#[inline]
pub(crate) fn relief(held_and_lacking: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut shares = 0.0;
    for (held, lacking) in held_and_lacking {
        if lacking > 0.0 {
            shares += held.min(lacking) / lacking;
        }
    }
    shares
}
