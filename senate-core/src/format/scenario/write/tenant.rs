//! Writes a tenant, with its utility as rows.

use std::io;

use serde_json::Value;

use super::values::{ObjectBuilder, given_in_code, names_json};
use crate::{
    format::{json::number_json, scenario::constants::FORBIDDEN},
    heuristic::{HeuristicSource, OptionList, Plan},
    model::{Catalog, MAX_VALUE, Rule, Selector, Table},
    scenario::{Flow, FlowEnd, Tenant},
    search::BuiltinHeuristic,
};

pub(super) fn name_tenant(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("orchestrator {name:?}: {error}"))
}

/// Fails if a file cannot hold the tenant.
pub(super) fn check(tenant: &Tenant) -> io::Result<()> {
    if tenant.utility.is_some() || !tenant.constraints.is_empty() {
        return Err(given_in_code("a utility or a constraint"));
    }
    if !matches!(tenant.heuristic, None | Some(HeuristicSource::Builtin(_))) {
        return Err(given_in_code("a heuristic"));
    }
    for Rule { value, .. } in tenant.rules.as_deref().unwrap_or_default() {
        if !(0.0..=MAX_VALUE).contains(value) {
            let what = format!("the value {value:?}, which is not from 0 to 10^15,");
            return Err(given_in_code(&what));
        }
    }
    Ok(())
}

/// The tenant of this plan, with rows for its utility.
pub(super) fn with_rows(plan: &Plan, catalog: &Catalog) -> io::Result<Tenant> {
    if !plan.is_additive() {
        return Err(given_in_code("a utility that is not additive"));
    }
    let mut tenant = Tenant::of_plan(plan, catalog);
    tenant.utility = None;
    if matches!(plan.heuristic, HeuristicSource::Builtin(BuiltinHeuristic::Best)) {
        tenant.heuristic = None;
    }
    if plan.utility.is_some() && !plan.table.as_deref().is_some_and(keeps_its_rows) {
        tenant.rules = Some(row_for_each_placement(plan, catalog));
    }
    Ok(tenant)
}

fn keeps_its_rows(table: &Table) -> bool {
    let (named_nodes, _) = table.named_nodes();
    named_nodes.is_empty() || table.selectors().next().is_some() || table.forbids()
}

fn row_for_each_placement(plan: &Plan, catalog: &Catalog) -> Vec<Rule> {
    // Links and labels may change, so what they rule out today must still be written.
    let unrestricted = Plan { traffic: None, label_limits: None, ..plan.clone() };
    let options = OptionList::new(&unrestricted, catalog, 0);
    let mut rules = Vec::new();
    for (slot, &service) in plan.bundle.iter().enumerate() {
        if plan.twin(slot).is_some() {
            continue;
        }
        for option in options.all(catalog, slot) {
            let rule = Rule::worth(option.value)
                .service(catalog.service_name(service))
                .function(catalog.function_name(option.function))
                .node(catalog.node_name(option.node));
            rules.push(rule);
        }
    }
    // A value that is out of range gets a row too, so that `check` reports it.
    if let Some(value) = options.unsound {
        rules.push(Rule::worth(value));
    }
    rules
}

/// Adds the tenant's keys to the object.
pub(super) fn set_tenant(object: &mut ObjectBuilder, tenant: &Tenant) -> io::Result<()> {
    check(tenant)?;
    object.set("bundle", names_json(&tenant.bundle));
    if let Some(HeuristicSource::Builtin(builtin)) = &tenant.heuristic {
        object.set("heuristic", BuiltinHeuristic::name(*builtin).into());
    }
    if let Some(max_nodes) = tenant.limits.max_nodes {
        object.set("max_nodes", max_nodes.into());
    }
    object.set_flag("distinct_nodes", tenant.limits.distinct_nodes);
    object.set_flag("distinct_functions", tenant.limits.distinct_functions);
    if let Some(network) = &tenant.network {
        object.set_text("distinct_by", network.distinct_by.as_deref());
        object.set_text("same_by", network.same_by.as_deref());
        if !network.flows.is_empty() {
            object.set("flows", Value::Array(network.flows.iter().map(flow_json).collect()));
        }
        object.set_max_latency(network.max_latency);
        object.set_positive("latency_cost", network.latency_cost);
    }
    for (key, time) in [("lifetime", tenant.terms.lifetime), ("patience", tenant.terms.patience)] {
        if let Some(time) = time {
            object.set(key, number_json(time.seconds()));
        }
    }
    if tenant.terms.priority.0 != 0 {
        object.set("priority", tenant.terms.priority.0.into());
    }
    if let Some(rules) = &tenant.rules {
        object.set("utility", Value::Array(rules.iter().map(rule_json).collect()));
    }
    Ok(())
}

fn flow_json(flow: &Flow) -> Value {
    let mut object = ObjectBuilder::default();
    for (key, end) in [("from", &flow.from), ("to", &flow.to)] {
        match end {
            FlowEnd::Slot(slot) => object.set(key, (*slot).into()),
            FlowEnd::Node(name) => object.set(key, name.as_str().into()),
        }
    }
    object.set_bandwidth(flow.bandwidth.as_deref());
    object.set_max_latency(flow.max_latency);
    object.into()
}

fn rule_json(rule: &Rule) -> Value {
    let mut object = ObjectBuilder::default();
    object.set_text("service", rule.service.as_deref());
    object.set_text("function", rule.function.as_deref());
    object.set_text("node", rule.node.as_deref());
    if !rule.labels.0.is_empty() {
        object.set("where", selector_json(&rule.labels));
    }
    object.set("value", if rule.forbids { FORBIDDEN.into() } else { number_json(rule.value) });
    object.into()
}

/// Where a label is asked for twice, a node must have one of the values that both name.
fn selector_json(Selector(labels): &Selector) -> Value {
    let mut object = ObjectBuilder::default();
    for (label, values) in labels {
        let mut common = values.clone();
        for (other_label, other_values) in labels {
            if other_label == label {
                common.retain(|value| other_values.contains(value));
            }
        }
        object.set(label, names_json(&common));
    }
    object.into()
}
