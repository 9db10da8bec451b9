//! Overlays made by rule.

use crate::model::{Random, keywords, mix};

/// A full overlay has as many links as the square of this.
const MAX_FULL: usize = 5_000;

keywords! {
    /// An overlay made by rule, for any number of orchestrators.
    Shape, "shape" {
        /// Each linked to the next.
        Line = "line",
        /// A line whose ends are linked.
        Ring = "ring",
        /// Each linked to the first.
        Star = "star",
        /// A binary tree.
        Tree = "tree",
        /// Rows of a square.
        Grid = "grid",
        /// Each linked to every other; for up to 5,000.
        Full = "full",
        /// A ring, and as many random links as orchestrators, drawn from the scenario's seed.
        Random = "random",
    }
}

impl Shape {
    pub(super) fn links(self, members: usize, seed: u64) -> Result<Vec<(u32, u32)>, String> {
        let count = members as u32;
        let ring = (0..count).map(|at| (at, (at + 1) % count));
        Ok(match self {
            Self::Line => (1..count).map(|at| (at - 1, at)).collect(),
            Self::Ring => ring.collect(),
            Self::Star => (1..count).map(|at| (0, at)).collect(),
            Self::Tree => (1..count).map(|at| ((at - 1) / 2, at)).collect(),
            Self::Grid => {
                let side = count.saturating_sub(1).isqrt() + 1;
                let across = (1..count).filter(|at| at % side > 0).map(|at| (at - 1, at));
                across.chain((side..count).map(|at| (at - side, at))).collect()
            }
            Self::Full if members > MAX_FULL => {
                return Err(format!(
                    "a full overlay takes at most {MAX_FULL} orchestrators, not {members}"
                ));
            }
            Self::Full => (0..count).flat_map(|b| (0..b).map(move |a| (a, b))).collect(),
            Self::Random => {
                let mut random = Random::new(mix(seed, u64::MAX));
                let mut any = || random.below(members) as u32;
                ring.chain((0..count).map(|_| (any(), any()))).collect()
            }
        })
    }
}
