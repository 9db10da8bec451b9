//! What a pod asks of a node, by the scheduler's rules.

use std::collections::BTreeMap;

use anyhow::Result;
use k8s_openapi::{
    api::core::v1::{Container, ResourceRequirements},
    apimachinery::pkg::api::resource::Quantity,
};
use senate_core::internal::{Rounding, parse_rounded};

use super::{Remarks, fields::Fields};

pub(super) const PODS: &str = "pods";

/// In thousandths, by resource.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Amounts(pub(super) BTreeMap<String, u64>);

impl Amounts {
    pub(super) fn take(fields: &mut Fields, key: &str, remarks: &mut Remarks) -> Result<Self> {
        let given = fields.take(key, remarks)?;
        Self::parse(given, fields, key, remarks)
    }

    fn parse(
        given: Option<BTreeMap<String, Quantity>>,
        fields: &Fields,
        key: &str,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut parse = |(name, Quantity(text)): (String, Quantity)| {
            let amount = parse_rounded(&text, Rounding::Up)
                .map_err(|why| fields.error(&format!("{key}.{name}"), why))?;
            let counts_bytes =
                name == "memory" || name == "ephemeral-storage" || name.starts_with("hugepages-");
            if counts_bytes && text.ends_with('m') && (0.001..10_000.0).contains(&amount.to_f64()) {
                remarks.warn(format!("{text} of {name} is {amount} bytes, since m is a thousandth; M or Mi was probably meant"), &fields.owner);
            }
            Ok((name, amount.thousandths()))
        };
        given.into_iter().flatten().map(&mut parse).collect::<Result<_>>().map(Self)
    }

    /// The scheduler counts cpu in thousandths, and all else in whole units.
    pub(super) fn rounded_up(mut self) -> Self {
        let others = self.0.iter_mut().filter(|(name, _)| *name != "cpu");
        others.for_each(|(_, amount)| *amount = amount.div_ceil(1000).saturating_mul(1000));
        self
    }

    fn combine(&mut self, other: &Self, with: fn(u64, u64) -> u64) {
        for (name, &amount) in &other.0 {
            let own = self.0.entry(name.clone()).or_default();
            *own = with(*own, amount);
        }
    }

    pub(super) fn of(&self, resource: &str) -> u64 {
        self.0.get(resource).copied().unwrap_or(0)
    }
}

/// The requests and the limits of a container, or of a whole pod.
fn requests_and_limits(fields: &mut Fields, remarks: &mut Remarks) -> Result<[Amounts; 2]> {
    let given: ResourceRequirements = fields.take("resources", remarks)?;
    Ok([
        Amounts::parse(given.requests, fields, "resources.requests", remarks)?,
        Amounts::parse(given.limits, fields, "resources.limits", remarks)?,
    ])
}

fn of_container(container: &mut Fields, remarks: &mut Remarks) -> Result<Amounts> {
    let [requests, mut all] = requests_and_limits(container, remarks)?;
    container.check_keys::<Container>(remarks);
    all.0.extend(requests.0);
    Ok(all)
}

pub(super) fn of_pod(spec: &mut Fields, remarks: &mut Remarks) -> Result<Amounts> {
    let (mut sidecars, mut at_start) = (Amounts::default(), Amounts::default());
    for mut container in spec.tables("initContainers")? {
        let mut beside_sidecars = of_container(&mut container, remarks)?;
        beside_sidecars.combine(&sidecars, u64::saturating_add);
        at_start.combine(&beside_sidecars, u64::max);
        if container.text("restartPolicy")?.as_deref() == Some("Always") {
            sidecars = beside_sidecars;
        }
    }
    let (mut total, containers) = (sidecars, spec.tables("containers")?);
    if containers.is_empty() {
        return Err(spec.error("containers", "a pod needs at least one"));
    }
    for mut container in containers {
        total.combine(&of_container(&mut container, remarks)?, u64::saturating_add);
    }
    total.combine(&at_start, u64::max);
    let [requests, limits] = requests_and_limits(spec, remarks)?;
    // A limit of the pod stands in only for what no container asks for, or what cannot be overcommitted.
    let limits = limits
        .0
        .into_iter()
        .filter(|(name, _)| !total.0.contains_key(name) || name.starts_with("hugepages-"));
    let own: Vec<_> = limits.chain(requests.0).collect();
    total.0.extend(own);
    total.combine(&Amounts::take(spec, "overhead", remarks)?, u64::saturating_add);
    total.0.insert(PODS.into(), 1000);
    total.0.retain(|_, amount| *amount > 0);
    Ok(total.rounded_up())
}
