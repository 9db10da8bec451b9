//! What a pod asks of a node, by the scheduler's rules.

use std::collections::BTreeMap;

use anyhow::Result;
use senate_core::internal::{Rounding, parse_rounded};
use serde_json::Value;

use super::{fields::Fields, known_keys};
use crate::import::remarks::Remarks;

pub(super) const PODS: &str = "pods";

/// The thousandths of each resource, by its name.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Quantities(pub(super) BTreeMap<String, u64>);

impl Quantities {
    pub(super) fn take(parent: &mut Fields, key: &str, remarks: &mut Remarks) -> Result<Self> {
        let table = parent.table(key)?;
        let mut quantities = Self::default();
        for (resource, value) in table.remaining() {
            let Some(text) = quantity_text(value) else {
                return Err(table.error(resource, &format!("{value} is not an amount")));
            };
            let amount =
                parse_rounded(&text, Rounding::Up).map_err(|why| table.error(resource, &why))?;
            let counts_bytes = resource == "memory"
                || resource == "ephemeral-storage"
                || resource.starts_with("hugepages-");
            if counts_bytes && text.ends_with('m') && (0.001..10_000.0).contains(&amount.to_f64()) {
                let warning = format!(
                    "{text} of {resource} is {amount} bytes, since m is a thousandth; M or Mi was probably meant"
                );
                remarks.warn(&warning, table.owner());
            }
            quantities.0.insert(resource.clone(), amount.thousandths());
        }
        Ok(quantities)
    }

    /// The scheduler counts cpu in thousandths, and all else in whole units.
    pub(super) fn rounded_up(mut self) -> Self {
        for (resource, amount) in &mut self.0 {
            if resource != "cpu" {
                *amount = amount.div_ceil(1000).saturating_mul(1000);
            }
        }
        self
    }

    fn combine(&mut self, other: &Self, with: fn(u64, u64) -> u64) {
        for (resource, &amount) in &other.0 {
            let own = self.0.entry(resource.clone()).or_default();
            *own = with(*own, amount);
        }
    }

    pub(super) fn of(&self, resource: &str) -> u64 {
        self.0.get(resource).copied().unwrap_or(0)
    }
}

/// A manifest may give a quantity as text or as a number.
fn quantity_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) if number.is_f64() => Some(number.as_f64()?.to_string()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The field `resources` of a container, or of a whole pod.
struct RequestsAndLimits {
    requests: Quantities,
    limits: Quantities,
}

impl RequestsAndLimits {
    fn take(parent: &mut Fields, remarks: &mut Remarks) -> Result<Self> {
        let mut resources = parent.table("resources")?;
        let requests = Quantities::take(&mut resources, "requests", remarks)?;
        let limits = Quantities::take(&mut resources, "limits", remarks)?;
        resources.warn_of_unknown(&["claims"], remarks);
        Ok(Self { requests, limits })
    }
}

/// A container that has a limit and no request asks for its limit.
fn of_container(container: &mut Fields, remarks: &mut Remarks) -> Result<Quantities> {
    let RequestsAndLimits { requests, limits } = RequestsAndLimits::take(container, remarks)?;
    container.warn_of_unknown(known_keys::CONTAINER, remarks);
    let mut asked = limits;
    asked.0.extend(requests.0);
    Ok(asked)
}

pub(super) fn of_pod(spec: &mut Fields, remarks: &mut Remarks) -> Result<Quantities> {
    // Init containers run one at a time, each beside the sidecars that started before it.
    let mut sidecars = Quantities::default();
    let mut most_at_start = Quantities::default();
    for mut container in spec.tables("initContainers")? {
        let mut with_sidecars = of_container(&mut container, remarks)?;
        with_sidecars.combine(&sidecars, u64::saturating_add);
        most_at_start.combine(&with_sidecars, u64::max);
        if container.text("restartPolicy")?.as_deref() == Some("Always") {
            sidecars = with_sidecars;
        }
    }

    let containers = spec.tables("containers")?;
    if containers.is_empty() {
        return Err(spec.error("containers", "a pod needs at least one"));
    }
    let mut total = sidecars;
    for mut container in containers {
        total.combine(&of_container(&mut container, remarks)?, u64::saturating_add);
    }
    total.combine(&most_at_start, u64::max);

    let whole_pod = RequestsAndLimits::take(spec, remarks)?;
    // A limit of the pod stands in only for what no container asks for, or what cannot be overcommitted.
    for (resource, limit) in whole_pod.limits.0 {
        if !total.0.contains_key(&resource) || resource.starts_with("hugepages-") {
            total.0.insert(resource, limit);
        }
    }
    total.0.extend(whole_pod.requests.0);
    total.combine(&Quantities::take(spec, "overhead", remarks)?, u64::saturating_add);
    total.0.insert(PODS.into(), 1000);
    total.0.retain(|_, amount| *amount > 0);
    Ok(total.rounded_up())
}
