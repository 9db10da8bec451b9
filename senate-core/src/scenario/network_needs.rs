//! The part of a tenant's request that concerns labels and flows.

use compact_str::CompactString;

use super::flow::{Flow, latency_limit};
use crate::{
    heuristic::Plan,
    model::{
        Catalog, FlowSet, LabelLimits, MAX_FLOWS, ScenarioError, ScenarioErrorKind::OverLimit, fold,
    },
};

/// What a tenant says of labels and flows. Most tenants say nothing, and do not carry this.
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
        let has_any = limits.distinct_by.is_some() || limits.same_by.is_some();
        Ok(has_any.then_some(limits))
    }

    pub(super) fn traffic(
        &self,
        catalog: &Catalog,
        slots: usize,
    ) -> Result<Option<FlowSet>, ScenarioError> {
        if self.flows.len() > MAX_FLOWS {
            let why = format!("{} are over the limit of {MAX_FLOWS}", self.flows.len());
            return Err(ScenarioError::of_kind(OverLimit, why).within("flows"));
        }
        if !(0.0..=1e15).contains(&self.latency_cost) {
            return Err(ScenarioError::at(
                "latency_cost",
                format!("it must be from 0 to 10^15, not {}", self.latency_cost),
            ));
        }
        let mut flows = Vec::with_capacity(self.flows.len());
        for (number, flow) in (1..).zip(&self.flows) {
            let flow = flow.resolve(catalog, slots);
            flows.push(flow.map_err(|error| error.within_entry("flows", "flow", number))?);
        }
        let max_latency = latency_limit(self.max_latency)?;
        if flows.is_empty() {
            return Ok(None);
        }
        Ok(Some(FlowSet { flows, max_latency, latency_cost: self.latency_cost.abs() }))
    }

    pub(super) fn of_plan(plan: &Plan, catalog: &Catalog) -> Option<Self> {
        if plan.label_limits.is_none() && plan.traffic.is_none() {
            return None;
        }
        let mut needs = Self::default();
        if let Some(limits) = &plan.label_limits {
            needs.distinct_by = limits.distinct_by.clone();
            needs.same_by = limits.same_by.clone();
        }
        if let Some(traffic) = &plan.traffic {
            needs.flows =
                traffic.flows.iter().map(|flow| Flow::of_request(flow, catalog)).collect();
            needs.max_latency = traffic.max_latency.is_finite().then_some(traffic.max_latency);
            needs.latency_cost = traffic.latency_cost;
        }
        Some(needs)
    }
}
