//! A tenant's flow, by name.

use std::fmt::Display;

use compact_str::CompactString;

use super::quantities::written;
use crate::model::{Amount, Catalog, Endpoint, FlowRequest, NodeId, ScenarioError, check_latency};

/// Traffic between two ends. It takes one path, and its bandwidth on every link of that.
///
/// ```
/// # use senate_core::{Flow, Tenant};
/// let tenant = Tenant::new(["firewall", "cache"])
///     .flow(Flow::new("mast", 0).bandwidth("50M").max_latency(5.0))
///     .flow(Flow::new(0, 1).bandwidth("20M"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Flow {
    pub(crate) from: FlowEnd,
    pub(crate) to: FlowEnd,
    pub(crate) bandwidth: Option<CompactString>,
    pub(crate) max_latency: Option<f64>,
}

/// One end of a [`Flow`]. A number converts to a place in the bundle, and a string to a node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowEnd {
    /// Wherever the service at this place in the bundle runs, counting from 0.
    Slot(usize),
    /// The node of this name.
    Node(String),
}

impl From<usize> for FlowEnd {
    fn from(slot: usize) -> Self {
        Self::Slot(slot)
    }
}

impl From<&str> for FlowEnd {
    fn from(node: &str) -> Self {
        Self::Node(node.into())
    }
}

impl From<String> for FlowEnd {
    fn from(node: String) -> Self {
        Self::Node(node)
    }
}

impl FlowEnd {
    fn resolve(&self, catalog: &Catalog, slots: usize) -> Result<Endpoint, ScenarioError> {
        let slot = match self {
            Self::Slot(slot) => *slot,
            Self::Node(name) => match name.trim().parse() {
                // Some programs write every number in quotes.
                Ok(slot) if catalog.node(name).is_none() => slot,
                _ => return Ok(Endpoint::Node(NodeId::new(catalog.nodes.resolve(name)?))),
            },
        };
        if slot >= slots {
            let last = slots - 1;
            let why = format!("the bundle has no place {slot}; its places are 0 to {last}");
            return Err(ScenarioError::new(why));
        }
        Ok(Endpoint::Slot(slot))
    }

    fn of_endpoint(end: Endpoint, catalog: &Catalog) -> Self {
        match end {
            Endpoint::Slot(slot) => Self::Slot(slot),
            Endpoint::Node(node) => catalog.node_name(node).into(),
        }
    }
}

impl Flow {
    /// A flow that takes no bandwidth, and has no limit on its latency.
    pub fn new(from: impl Into<FlowEnd>, to: impl Into<FlowEnd>) -> Self {
        Self { from: from.into(), to: to.into(), bandwidth: None, max_latency: None }
    }

    /// A number, or a quantity such as `"50M"`.
    pub fn bandwidth(self, bandwidth: impl Display) -> Self {
        Self { bandwidth: Some(written(&bandwidth)), ..self }
    }

    /// The most that its path may take, in milliseconds.
    pub fn max_latency(self, latency: f64) -> Self {
        Self { max_latency: Some(latency), ..self }
    }

    pub(super) fn resolve(
        &self,
        catalog: &Catalog,
        slots: usize,
    ) -> Result<FlowRequest, ScenarioError> {
        Ok(FlowRequest {
            from: self.from.resolve(catalog, slots).map_err(|error| error.within("from"))?,
            to: self.to.resolve(catalog, slots).map_err(|error| error.within("to"))?,
            bandwidth: self
                .bandwidth
                .as_deref()
                .map_or(Ok(Amount::ZERO), Amount::parse)
                .map_err(|why| ScenarioError::at("bandwidth", why))?,
            max_latency: latency_limit(self.max_latency)?,
        })
    }

    pub(super) fn of_request(flow: &FlowRequest, catalog: &Catalog) -> Self {
        Self {
            from: FlowEnd::of_endpoint(flow.from, catalog),
            to: FlowEnd::of_endpoint(flow.to, catalog),
            bandwidth: (flow.bandwidth != Amount::ZERO).then(|| written(&flow.bandwidth)),
            max_latency: flow.max_latency.is_finite().then_some(flow.max_latency),
        }
    }
}

/// No limit is an infinite one.
pub(super) fn latency_limit(given: Option<f64>) -> Result<f64, ScenarioError> {
    match given {
        None | Some(f64::INFINITY) => Ok(f64::INFINITY),
        Some(limit) => check_latency(limit).map_err(|why| ScenarioError::at("max_latency", why)),
    }
}
