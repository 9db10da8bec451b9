//! The trait that tenants implement, and the types that are defined in terms of it: a plan names
//! its heuristic, and that is called with a request, which shows the plan.

use std::sync::Arc;

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    builtin_names::BuiltinHeuristic,
    conditions::Conditions,
    feedback::{Measurement, Reaction, Verdict},
    guarantees::Guarantees,
    option_list::OptionList,
};
use crate::model::{
    BuiltinPolicy, Catalog, Constraint, Embedding, FlowSet, LabelLimits, Limits, Policy, Random,
    ServiceId, Table, Terms, Utility,
};

/// A tenant's way to embed its bundle. A closure `|request: &mut Request| None` is one.
///
/// It is called many times in a run, and may keep state. For repeatable runs, take randomness
/// only from [`Request::random`]. A panic or a wrong answer fails this tenant alone.
///
/// This one gives each service in turn the placement with the highest value less its price:
///
/// ```
/// use senate_core::{Embedding, Heuristic, Placement, Request, testkit};
///
/// struct OneByOne;
///
/// impl Heuristic for OneByOne {
///     fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
///         let surplus = |&(placement, value): &(Placement, f64)| {
///             value - request.price(placement.function, placement.node)
///         };
///         let mut draft = request.draft();
///         while !draft.is_complete() {
///             let (best, _) = draft.options().max_by(|a, b| surplus(a).total_cmp(&surplus(b)))?;
///             draft.place(best);
///         }
///         draft.finish()
///     }
/// }
///
/// testkit::check_heuristic(|| Box::new(OneByOne), 0..5).unwrap();
/// ```
pub trait Heuristic: Send {
    /// An embedding that fits the request's room, or `None` if it finds none. The best answer
    /// has the highest [`Request::surplus`], even where that is negative.
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding>;

    /// A number that no embedding's private utility minus the price of its placements exceeds. A run has an
    /// upper bound only if every heuristic gives one. A heuristic that takes its utility from the
    /// tenant's, as [`Draft`](crate::Draft) does, can return [`Request::ceiling`].
    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        let _ = request;
        None
    }

    /// Whether the repacking may give the tenant other nodes and functions than `embed` chose, within
    /// its utility and constraints. That seats far more tenants on a crowded cluster. Leave it false
    /// if the heuristic has reasons of its own for its choice.
    fn is_flexible(&self) -> bool {
        false
    }

    /// Takes in one of the tenant's own measurements, and says what to do about it.
    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        let _ = measurement;
        Reaction::Stay
    }

    /// Hears how each of the tenant's turns ended, and if it is preempted.
    fn learn(&mut self, verdict: &Verdict) {
        let _ = verdict;
    }
}

impl<F: FnMut(&mut Request<'_>) -> Option<Embedding> + Send> Heuristic for F {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self(request)
    }
}

/// One call for an embedding: the bundle, the room for it, and what things cost.
pub struct Request<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) tenant: &'a str,
    pub(crate) random: &'a mut Random,
}

/// The facts that one call of a heuristic works from.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) plan: &'a Plan,
    pub(crate) list: &'a OptionList,
    pub(crate) policy: &'a dyn Policy,
    pub(crate) conditions: &'a Conditions<'a>,
}

impl Problem<'_> {
    /// Whether the tenant's code or its limits on labels have to be asked about each placement.
    #[inline]
    pub(crate) fn has_own_rules(&self) -> bool {
        self.has_own_code() || self.plan.label_limits.is_some()
    }

    /// Whether the tenant's code has to be asked about each placement, in the bundle's order.
    #[inline]
    pub(crate) fn has_own_code(&self) -> bool {
        !self.list.additive || !self.plan.constraints.is_empty()
    }

    /// What the embedding's placements cost at the standing prices.
    pub(crate) fn floor_price(&self, embedding: &Embedding) -> f64 {
        match self.conditions.floor {
            Some(floor) => floor.of_placements(self.catalog, embedding.placements()),
            None => 0.0,
        }
    }

    /// Whether an embedding's score is its private utility.
    pub(crate) fn policy_is_private(&self) -> bool {
        self.policy.as_builtin() == Some(BuiltinPolicy::Private)
    }
}

/// The services to place. A position in it is called a slot.
pub(crate) type Bundle = SmallVec<[ServiceId; 6]>;

/// What a tenant asks for, with its names resolved: a bundle and the paper's three service policies.
#[derive(Clone, Default)]
pub struct Plan {
    pub(crate) bundle: Bundle,
    /// Without one, every placement is worth 1.
    pub(crate) utility: Option<Arc<dyn Utility>>,
    /// The utility again, if it is given as rows.
    pub(crate) table: Option<Arc<Table>>,
    pub(crate) limits: Limits,
    pub(crate) constraints: Vec<Arc<dyn Constraint>>,
    pub(crate) heuristic: HeuristicSource,
    pub(crate) terms: Terms,
    pub(crate) label_limits: Option<Arc<LabelLimits>>,
    pub(crate) traffic: Option<Arc<FlowSet>>,
}

/// Where each run gets a tenant's heuristic from.
#[derive(Clone)]
pub(crate) enum HeuristicSource {
    Builtin(BuiltinHeuristic),
    /// One object, lent to every run.
    Shared(Arc<Mutex<Box<dyn Heuristic>>>),
    /// A new object for each tenant and run.
    Factory(Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>),
}

impl HeuristicSource {
    pub(crate) fn shared(heuristic: Box<dyn Heuristic>) -> Self {
        Self::Shared(Arc::new(Mutex::new(heuristic)))
    }

    #[inline]
    pub(crate) fn guarantees(&self) -> Guarantees {
        let Self::Builtin(builtin) = self else { return Guarantees::default() };
        Guarantees {
            stateless: true,
            valid_answers: true,
            tenants_utility: true,
            thorough: true,
            maximises_surplus: *builtin == BuiltinHeuristic::Best,
        }
    }
}

impl Default for HeuristicSource {
    fn default() -> Self {
        Self::Builtin(BuiltinHeuristic::default())
    }
}
