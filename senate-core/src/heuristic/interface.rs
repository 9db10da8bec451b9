//! The trait that tenants implement.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Request, guarantees::Guarantees};
use crate::{model::Embedding, search::BuiltinHeuristic};

/// A tenant's way to embed its bundle. A closure `|request: &mut Request| None` is one.
///
/// It is called many times in a run, and may keep state. For repeatable runs, take randomness
/// only from [`Request::random`]. A panic or a wrong answer fails this tenant alone.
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

/// What a tenant won or lost, and at what price.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// How it ended.
    pub fate: Fate,
    /// The seat that it won or was evicted from, or else the last embedding that it offered in vain.
    pub embedding: Option<Embedding>,
    /// What that embedding costs at the sitting's prices, in units of utility. Nothing is paid.
    pub price: f64,
}

/// How a tenant's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// Its whole bundle is deployed.
    Won,
    /// It was outvoted, found no room, or was refused by a node.
    Lost,
    /// It found room, but was worth less than the standing price.
    PricedOut,
    /// It was evicted for another tenant.
    Preempted,
}

/// Something a tenant measured about its running services.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// What was measured; the tenant chooses the names.
    pub metric: String,
    /// The readings: one, or for example one for each node.
    pub values: Vec<f64>,
}

impl Measurement {
    /// Readings of one metric.
    pub fn new(metric: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { metric: metric.into(), values: values.into_iter().collect() }
    }
}

/// A heuristic's answer to a [`Measurement`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// Change nothing.
    Stay,
    /// Embed the same bundle again, keeping the present seat until a new one is won.
    Reembed,
    /// Likewise, with a new bundle of these services.
    Rebundle(Vec<String>),
}

/// Where each run gets a tenant's heuristic from.
#[derive(Clone)]
pub(crate) enum HeuristicSource {
    Builtin(BuiltinHeuristic),
    /// One object, lent to every run.
    Shared(Arc<Mutex<Box<dyn Heuristic>>>),
    Factory(Arc<dyn Fn() -> Box<dyn Heuristic> + Send + Sync>),
}

impl HeuristicSource {
    pub(crate) fn shared(heuristic: Box<dyn Heuristic>) -> Self {
        Self::Shared(Arc::new(Mutex::new(heuristic)))
    }

    pub(crate) fn guarantees(&self) -> Guarantees {
        let Self::Builtin(builtin) = self else { return Guarantees::default() };
        Guarantees {
            stateless: true,
            valid_answers: true,
            tenants_utility: true,
            thorough: true,
            indifferent_to_ties: *builtin == BuiltinHeuristic::Best,
        }
    }

    pub(crate) fn instantiate(&self) -> Box<dyn Heuristic> {
        match self {
            Self::Builtin(builtin) => Box::new(*builtin),
            Self::Shared(shared) => Box::new(Borrowed(shared.clone())),
            Self::Factory(make) => make(),
        }
    }
}

impl Default for HeuristicSource {
    fn default() -> Self {
        Self::Builtin(BuiltinHeuristic::default())
    }
}

struct Borrowed(Arc<Mutex<Box<dyn Heuristic>>>);

impl Heuristic for Borrowed {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        self.0.lock().embed(request)
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        self.0.lock().ceiling(request)
    }

    fn is_flexible(&self) -> bool {
        self.0.lock().is_flexible()
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        self.0.lock().observe(measurement)
    }

    fn learn(&mut self, verdict: &Verdict) {
        self.0.lock().learn(verdict);
    }
}
