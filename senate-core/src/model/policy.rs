//! The system policy, which turns private utility into global utility (Definition 2).

use super::{Placement, count_nodes, keywords};

/// How the system scores an embedding. Orchestrators vote with this score.
/// A closure `|utility: f64, placements: &[Placement]| utility` is one.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Family, Placement};
///
/// let per_service = |utility: f64, placements: &[Placement]| utility / placements.len() as f64;
/// let scenario = Family::Paper.generate(5, 1)?.with_policy(per_service);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Policy: Send + Sync {
    /// The global utility, from 0 to 10^18, of placements with this private utility.
    fn score(&self, utility: f64, placements: &[Placement]) -> f64;

    /// The most that the score can be, as a multiple of the private utility, once `placed` is
    /// completed to `bundle_len` placements. Searches prune with it; `None` prunes nothing.
    fn max_factor(&self, placed: &[Placement], bundle_len: usize) -> Option<f64> {
        let _ = (placed, bundle_len);
        None
    }

    /// The name that reports record.
    fn name(&self) -> &str {
        "custom"
    }

    /// Tells the built-in policies from others of the same name. It is not part of the API.
    #[doc(hidden)]
    fn as_builtin(&self) -> Option<BuiltinPolicy> {
        None
    }
}

impl<F: Fn(f64, &[Placement]) -> f64 + Send + Sync> Policy for F {
    fn score(&self, utility: f64, placements: &[Placement]) -> f64 {
        self(utility, placements)
    }
}

keywords! {
    /// The system policies of the paper's evaluation.
    #[derive(Default)]
    BuiltinPolicy, "policy" {
        /// The private utility as it is.
        #[default]
        Private = "private",
        /// The private utility divided by the number of nodes used.
        FewNodes = "few-nodes",
        /// The private utility times nodes used over services placed.
        ManyNodes = "many-nodes",
    }
}

impl BuiltinPolicy {
    #[inline]
    fn factor(self, placed: &[Placement], bundle_len: usize) -> f64 {
        match self {
            Self::Private => 1.0,
            Self::FewNodes => 1.0 / count_nodes(placed).max(1) as f64,
            Self::ManyNodes => {
                let unplaced = bundle_len.saturating_sub(placed.len());
                (count_nodes(placed) + unplaced) as f64 / bundle_len.max(1) as f64
            }
        }
    }
}

impl Policy for BuiltinPolicy {
    fn score(&self, utility: f64, placements: &[Placement]) -> f64 {
        utility * self.factor(placements, placements.len())
    }

    fn max_factor(&self, placed: &[Placement], bundle_len: usize) -> Option<f64> {
        Some(self.factor(placed, bundle_len))
    }

    fn name(&self) -> &str {
        BuiltinPolicy::name(*self)
    }

    fn as_builtin(&self) -> Option<BuiltinPolicy> {
        Some(*self)
    }
}
