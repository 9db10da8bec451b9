//! What a tenant demands of an embedding besides capacity.

use serde::{Deserialize, Serialize};

use super::{Choice, Placement, count_nodes};

/// A tenant's own rule on placements. A closure `|choice: &Choice| true` is one.
///
/// It is asked about each placement in the bundle's order. A rule on the whole embedding can
/// allow everything until [`Choice::placed`] lacks only the last.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Choice, Tenant};
///
/// let beside_the_first = |choice: &Choice<'_>| {
///     choice.placed().first().is_none_or(|first| first.node == choice.placement().node)
/// };
/// let tenant = Tenant::new(["web", "cache"]).constraint(beside_the_first);
/// ```
pub trait Constraint: Send + Sync {
    /// Whether this placement may follow those before it.
    fn allows(&self, choice: &Choice<'_>) -> bool;
}

impl<F: Fn(&Choice<'_>) -> bool + Send + Sync> Constraint for F {
    fn allows(&self, choice: &Choice<'_>) -> bool {
        self(choice)
    }
}

/// The built-in constraints. They hold whatever the order of the placements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub(crate) max_nodes: Option<u32>,
    pub(crate) distinct_nodes: bool,
    pub(crate) distinct_functions: bool,
}

impl Limits {
    #[inline]
    pub(crate) fn allow(&self, next: Placement, placed: &[Placement]) -> bool {
        let shares_node = || placed.iter().any(|other| other.node == next.node);
        if self.distinct_nodes && shares_node() {
            return false;
        }
        if self.distinct_functions && placed.iter().any(|other| other.function == next.function) {
            return false;
        }
        self.max_nodes.is_none_or(|max| shares_node() || count_nodes(placed) < max as usize)
    }
}
