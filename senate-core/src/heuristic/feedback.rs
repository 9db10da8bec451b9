//! What a heuristic is told between its calls, and how it may react.

use crate::model::Embedding;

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
