//! The keys of an orchestrator, with its utility rows and its flows.

use compact_str::CompactString;

use super::{
    input::{Expected, MANY, ReadError, SectionKeys, UnreadValue, at_most},
    scalar::Scalar,
};
use crate::{
    format::scenario::constants::FORBIDDEN,
    heuristic::{HeuristicSource, MAX_BUNDLE},
    model::{MAX_FLOWS, MAX_LABELS, MAX_TENANTS, Priority, Rule, fold},
    scenario::{Flow, FlowEnd, Tenant},
};

/// A new key also goes into the keys of a timeline event.
pub(super) const TENANT_KEYS: SectionKeys = SectionKeys {
    section: "an orchestrator",
    all: &[
        "bundle",
        "heuristic",
        "utility",
        "max_nodes",
        "distinct_nodes",
        "distinct_functions",
        "distinct_by",
        "same_by",
        "flows",
        "max_latency",
        "latency_cost",
        "lifetime",
        "patience",
        "priority",
    ],
    required: &["bundle"],
};

/// The keys of a tenant's terms, which a re-embedding cannot change.
pub(super) const TERMS_KEYS: [&str; 3] = ["lifetime", "patience", "priority"];

const ROW_KEYS: SectionKeys = SectionKeys {
    section: "a utility row",
    all: &["service", "function", "node", "where", "value"],
    required: &["value"],
};

const FLOW_KEYS: SectionKeys = SectionKeys {
    section: "a flow",
    all: &["from", "to", "bandwidth", "max_latency"],
    required: &["from", "to"],
};

pub(super) fn read_tenants(
    input: &mut dyn UnreadValue,
) -> Result<Vec<(CompactString, Tenant)>, ReadError> {
    input.named(at_most(MAX_TENANTS, "orchestrators"), read_tenant)
}

fn read_tenant(input: &mut dyn UnreadValue) -> Result<Tenant, ReadError> {
    let mut tenant = Tenant::of_bundle(Vec::new());
    input.fields(&TENANT_KEYS, &mut |key, input| read_tenant_field(&mut tenant, key, input))?;
    Ok(tenant)
}

pub(super) fn read_tenant_field(
    tenant: &mut Tenant,
    key: &'static str,
    input: &mut dyn UnreadValue,
) -> Result<(), ReadError> {
    match key {
        "bundle" => tenant.bundle = input.names(at_most(MAX_BUNDLE, "services in a bundle"))?,
        "heuristic" => tenant.heuristic = Some(HeuristicSource::Builtin(input.text()?.parse()?)),
        "utility" => tenant.rules = Some(input.list(at_most(MANY, "utility rows"), read_row)?),
        "max_nodes" => tenant.limits.max_nodes = Some(input.scalar()?.count(key)?),
        "distinct_nodes" => tenant.limits.distinct_nodes = input.flag(key)?,
        "distinct_functions" => tenant.limits.distinct_functions = input.flag(key)?,
        "distinct_by" => tenant.network_mut().distinct_by = Some(input.text()?),
        "same_by" => tenant.network_mut().same_by = Some(input.text()?),
        "flows" => tenant.network_mut().flows = input.list(at_most(MAX_FLOWS, key), read_flow)?,
        "max_latency" => tenant.network_mut().max_latency = Some(input.number(key)?),
        "latency_cost" => tenant.network_mut().latency_cost = input.number(key)?,
        "lifetime" => tenant.terms.lifetime = Some(input.scalar()?.seconds(key)?),
        "patience" => tenant.terms.patience = Some(input.scalar()?.seconds(key)?),
        "priority" => tenant.terms.priority = Priority(input.scalar()?.integer(key)?),
        _ => unreachable!("{key} is not in TENANT_KEYS"),
    }
    Ok(())
}

fn read_row(input: &mut dyn UnreadValue) -> Result<Rule, ReadError> {
    let mut rule = Rule::worth(0.0);
    input.fields(&ROW_KEYS, &mut |key, input| read_row_field(&mut rule, key, input))?;
    Ok(rule)
}

fn read_row_field(
    rule: &mut Rule,
    key: &str,
    input: &mut dyn UnreadValue,
) -> Result<(), ReadError> {
    match key {
        "service" => rule.service = Some(input.text()?),
        "function" => rule.function = Some(input.text()?),
        "node" => rule.node = Some(input.text()?),
        "where" => {
            for (label, values) in input.named(at_most(MAX_LABELS, "labels"), read_label_values)? {
                rule.labels.0.push((fold(&label), values));
            }
        }
        "value" => match input.scalar()? {
            Scalar::Text(text) if fold(&text) == FORBIDDEN => rule.forbids = true,
            value => rule.value = value.number(key)?,
        },
        _ => unreachable!("{key} is not in ROW_KEYS"),
    }
    Ok(())
}

/// Reads one value or a list of them, and folds each.
fn read_label_values(input: &mut dyn UnreadValue) -> Result<Vec<CompactString>, ReadError> {
    let mut single = None;
    let mut values = Vec::new();
    let mut add_value = |input: &mut dyn UnreadValue| {
        values.push(fold(&input.text()?));
        Ok(())
    };
    input.read(Expected {
        scalar: Some(&mut single),
        list: Some((at_most(MANY, "values"), &mut add_value)),
        ..Expected::default()
    })?;
    match single {
        Some(value) => Ok(vec![fold(&value.text())]),
        None => Ok(values),
    }
}

fn read_flow(input: &mut dyn UnreadValue) -> Result<Flow, ReadError> {
    let mut flow = Flow::new(0, 0);
    input.fields(&FLOW_KEYS, &mut |key, input| read_flow_field(&mut flow, key, input))?;
    Ok(flow)
}

fn read_flow_field(
    flow: &mut Flow,
    key: &str,
    input: &mut dyn UnreadValue,
) -> Result<(), ReadError> {
    match key {
        "from" => flow.from = flow_end(input.scalar()?, key)?,
        "to" => flow.to = flow_end(input.scalar()?, key)?,
        "bandwidth" => flow.bandwidth = Some(input.text()?),
        "max_latency" => flow.max_latency = Some(input.number(key)?),
        _ => unreachable!("{key} is not in FLOW_KEYS"),
    }
    Ok(())
}

fn flow_end(given: Scalar, key: &str) -> Result<FlowEnd, String> {
    match given {
        Scalar::Text(name) => Ok(FlowEnd::Node(name.into())),
        number => Ok(FlowEnd::Slot(usize::try_from(number.whole(key)?).unwrap_or(usize::MAX))),
    }
}
