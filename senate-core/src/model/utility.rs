//! A tenant's private utility (the paper's Definition 1).

use super::{Choice, NodeId};

/// What each placement is worth to a tenant. A closure `|choice: &Choice| Some(1.0)` is one.
///
/// An embedding is worth the sum of its placements' values, taken in the bundle's order.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Choice, Tenant, Utility};
///
/// struct NearUsers;
///
/// impl Utility for NearUsers {
///     fn value(&self, choice: &Choice<'_>) -> Option<f64> {
///         Some(if choice.node_name().starts_with("edge") { 10.0 } else { 4.0 })
///     }
///
///     fn is_additive(&self) -> bool {
///         true
///     }
/// }
///
/// let tenant = Tenant::new(["cache"]).utility(NearUsers);
/// ```
pub trait Utility: Send + Sync {
    /// The gain from this placement, given those before it; `None` forbids it.
    fn value(&self, choice: &Choice<'_>) -> Option<f64>;

    /// Whether `value` ignores [`Choice::placed`]. Values are then computed once, searches can
    /// prune, and the integer program applies.
    fn is_additive(&self) -> bool {
        false
    }

    /// The only nodes worth asking about, or `None` for all of them.
    fn nodes(&self) -> Option<Vec<NodeId>> {
        None
    }

    /// Whether this is the senate's own code, which cannot hang or panic.
    #[doc(hidden)]
    fn is_builtin(&self, _: OwnCode) -> bool {
        false
    }
}

/// No other crate can name this type, so none can call or implement a method that takes it.
#[derive(Clone, Copy, Debug)]
pub struct OwnCode;

impl<F: Fn(&Choice<'_>) -> Option<f64> + Send + Sync> Utility for F {
    fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        self(choice)
    }
}
