//! The trait that tenants implement, and the types that are defined in terms of it: a plan names
//! its heuristic, and that is called with a request, which shows the plan.

use std::sync::Arc;

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    builtin_names::BuiltinHeuristic,
    conditions::Conditions,
    feedback::{Measurement, Proposal, Reaction, Verdict},
    findings::Findings,
    option_list::{OptionList, PoolOption},
};
use crate::model::{
    BuiltinPolicy, Catalog, Constraint, Embedding, FlowSet, LabelLimits, Limits, NodeId, Policy,
    Random, ServiceId, Table, Terms, Utility,
};

/// A tenant's way to embed its bundle. A closure `|request: &mut Request| None` is one.
///
/// It is called many times in a run, and may keep state. For repeatable runs, take randomness
/// only from [`Request::random`]. A panic or a wrong answer fails this tenant alone.
///
/// This one gives each service the place with the highest value less its price:
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Heuristic, Request, testkit};
///
/// struct Bargain;
///
/// impl Heuristic for Bargain {
///     fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
///         request.search().by(|place| place.value() - place.price())
///     }
/// }
///
/// testkit::check_heuristic(|| Box::new(Bargain), 0..5).unwrap();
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

    /// Whether the tenant would take a seat other than its last answer. The senate asks before it bids
    /// for such a seat, and may ask about seats that come to nothing. If the heuristic declines, the
    /// tenant's last ballot stands, and wins or loses on its own.
    fn accepts(&mut self, proposal: &Proposal<'_>) -> bool {
        let _ = proposal;
        true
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
///
/// There are three ways to answer it. [`search`](Self::search) needs only a score for each place.
/// A [`draft`](Self::draft) checks each placement that the heuristic chooses. Or the heuristic builds an
/// [`Embedding`] itself, as this one does for a bundle of one service:
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Embedding, Placement, Request};
///
/// fn first_with_room(request: &mut Request<'_>) -> Option<Embedding> {
///     let service = request.bundle()[0];
///     let function = request.catalog().implementations(service)[0];
///     let demand = request.catalog().cost(function);
///     let node = request.allowed_nodes(service).into_iter().find(|&node| {
///         request.room(node).is_some_and(|room| room.iter().zip(demand).all(|(has, needs)| has >= needs))
///     })?;
///     Some(Embedding::new([Placement::new(service, function, node)], 1.0))
/// }
/// ```
pub struct Request<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) tenant: &'a str,
    pub(crate) random: &'a mut Random,
    pub(crate) findings: &'a Mutex<Findings>,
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

    /// Whether the standing price of a node is above that of its pool. A tenant is judged by the node's,
    /// so such a node cannot stand for the others.
    #[inline]
    pub(crate) fn has_surcharge(&self, option: &PoolOption, node: NodeId) -> bool {
        self.conditions.floor.is_some_and(|floor| {
            floor.of_function(self.catalog, option.function, node)
                > floor.in_pool(self.catalog, option.function, option.pool)
        })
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
}

impl Default for HeuristicSource {
    fn default() -> Self {
        Self::Builtin(BuiltinHeuristic::default())
    }
}
