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
    pub(crate) fn links(self, members: usize, seed: u64) -> Result<Vec<(u32, u32)>, String> {
        if self == Self::Full && members > MAX_FULL {
            return Err(format!(
                "a full overlay takes at most {MAX_FULL} orchestrators, not {members}"
            ));
        }
        let count = members as u32;
        let side = count.saturating_sub(1).isqrt() + 1;
        let mut links = Vec::new();
        for member in 1..count {
            match self {
                Self::Line | Self::Ring | Self::Random => links.push((member - 1, member)),
                Self::Star => links.push((0, member)),
                Self::Tree => links.push(((member - 1) / 2, member)),
                Self::Grid => {
                    if member % side > 0 {
                        links.push((member - 1, member));
                    }
                    if member >= side {
                        links.push((member - side, member));
                    }
                }
                Self::Full => links.extend((0..member).map(|earlier| (earlier, member))),
            }
        }
        if count > 0 && matches!(self, Self::Ring | Self::Random) {
            links.push((count - 1, 0));
        }
        if self == Self::Random {
            let mut random = Random::new(mix(seed, u64::MAX));
            for _ in 0..count {
                links.push((random.below(members) as u32, random.below(members) as u32));
            }
        }
        Ok(links)
    }
}
