//! A tenant's flow, by name.

use std::fmt::Display;

use compact_str::{CompactString, ToCompactString};

use crate::{
    heuristic::Plan,
    model::{
        Amount, Catalog, Endpoint, FlowRequest, LabelLimits, MAX_FLOWS, NodeId, ScenarioError,
        Traffic, check_latency, fold,
    },
};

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
    fn resolve(&self, catalog: &Catalog, slots: usize) -> Result<Endpoint, String> {
        let slot = match self {
            Self::Slot(slot) => *slot,
            // Some programs write every number in quotes.
            Self::Node(name) => match (catalog.node(name), name.trim().parse()) {
                (None, Ok(slot)) => slot,
                _ => {
                    return catalog
                        .nodes
                        .resolve(name)
                        .map(|node| Endpoint::Node(NodeId::new(node)));
                }
            },
        };
        let is_beyond =
            || format!("the bundle has no place {slot}; its places are 0 to {}", slots - 1);
        (slot < slots).then_some(Endpoint::Slot(slot)).ok_or_else(is_beyond)
    }
}

impl Flow {
    /// A flow that takes no bandwidth, and has no limit on its latency.
    pub fn new(from: impl Into<FlowEnd>, to: impl Into<FlowEnd>) -> Self {
        Self { from: from.into(), to: to.into(), bandwidth: None, max_latency: None }
    }

    /// A number, or a quantity such as `"50M"`.
    pub fn bandwidth(self, bandwidth: impl Display) -> Self {
        Self { bandwidth: Some(bandwidth.to_compact_string()), ..self }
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
        let at = |key| move |why| ScenarioError::at(key, why);
        Ok(FlowRequest {
            from: self.from.resolve(catalog, slots).map_err(at("from"))?,
            to: self.to.resolve(catalog, slots).map_err(at("to"))?,
            bandwidth: self
                .bandwidth
                .as_deref()
                .map_or(Ok(Amount::ZERO), Amount::parse)
                .map_err(at("bandwidth"))?,
            max_latency: latency_limit(self.max_latency)?,
        })
    }

    fn of_request(flow: &FlowRequest, catalog: &Catalog) -> Self {
        let [from, to] = [flow.from, flow.to].map(|end| match end {
            Endpoint::Slot(slot) => FlowEnd::Slot(slot),
            Endpoint::Node(node) => catalog.node_name(node).into(),
        });
        let bandwidth =
            (flow.bandwidth != Amount::ZERO).then(|| flow.bandwidth.to_compact_string());
        Self {
            from,
            to,
            bandwidth,
            max_latency: Some(flow.max_latency).filter(|it| it.is_finite()),
        }
    }
}

fn latency_limit(given: Option<f64>) -> Result<f64, ScenarioError> {
    let given = given.filter(|&limit| limit != f64::INFINITY);
    given
        .map_or(Ok(f64::INFINITY), check_latency)
        .map_err(|why| ScenarioError::at("max_latency", why))
}

/// What a tenant says of labels and flows. Most say nothing, and do not carry this.
#[derive(Clone, Debug, Default)]
pub(crate) struct NetworkNeeds {
    pub(crate) distinct_by: Option<CompactString>,
    pub(crate) same_by: Option<CompactString>,
    pub(crate) flows: Vec<Flow>,
    pub(crate) max_latency: Option<f64>,
    pub(crate) latency_cost: f64,
}

impl NetworkNeeds {
    pub(super) fn label_limits(&self) -> Result<Option<LabelLimits>, ScenarioError> {
        let label = |key, given: &Option<CompactString>| match given.as_deref().map(fold) {
            Some(label) if label.is_empty() => {
                Err(ScenarioError::at(key, "the label has an empty name"))
            }
            label => Ok(label),
        };
        let limits = LabelLimits {
            distinct_by: label("distinct_by", &self.distinct_by)?,
            same_by: label("same_by", &self.same_by)?,
        };
        Ok(Some(limits).filter(|limits| limits.keys().next().is_some()))
    }

    pub(super) fn traffic(
        &self,
        catalog: &Catalog,
        slots: usize,
    ) -> Result<Option<Traffic>, ScenarioError> {
        if self.flows.len() > MAX_FLOWS {
            return Err(ScenarioError::at(
                "flows",
                format!("{} are over the limit of {MAX_FLOWS}", self.flows.len()),
            ));
        }
        if !(0.0..=1e15).contains(&self.latency_cost) {
            return Err(ScenarioError::at(
                "latency_cost",
                format!("it must be from 0 to 10^15, not {}", self.latency_cost),
            ));
        }
        let resolve = |(number, flow): (usize, &Flow)| {
            flow.resolve(catalog, slots).map_err(|error| error.within(format!("flow {number}")))
        };
        let flows = (1..).zip(&self.flows).map(resolve).collect::<Result<_, _>>()?;
        let traffic = Traffic {
            flows,
            max_latency: latency_limit(self.max_latency)?,
            latency_cost: self.latency_cost.abs(),
        };
        Ok(Some(traffic).filter(|traffic| !traffic.flows.is_empty()))
    }

    pub(super) fn of_plan(plan: &Plan, catalog: &Catalog) -> Option<Self> {
        (plan.label_limits.is_some() || plan.traffic.is_some()).then_some(())?;
        let (LabelLimits { distinct_by, same_by }, traffic) =
            (plan.label_limits.as_deref().cloned().unwrap_or_default(), plan.traffic.as_deref());
        Some(Self {
            distinct_by,
            same_by,
            flows: traffic
                .iter()
                .flat_map(|it| &it.flows)
                .map(|flow| Flow::of_request(flow, catalog))
                .collect(),
            max_latency: traffic.map(|it| it.max_latency).filter(|limit| limit.is_finite()),
            latency_cost: traffic.map_or(0.0, |it| it.latency_cost),
        })
    }
}
