//! What is legal but probably not meant.

use compact_str::CompactString;

use super::{Scenario, Tenant, asked_labels::AskedLabels};
use crate::model::{Amount, Catalog, FastSet, ResourceId, list_some};

/// All of a scenario's warnings. `end` is its catalogue after the timeline.
pub(super) fn find_warnings(scenario: &Scenario, end: &Catalog) -> Vec<String> {
    let start = scenario.catalog();
    let mut input_warnings = (*scenario.input_warnings).clone();
    for change in scenario.timeline() {
        if let Some((owner, given)) = change.kind.amounts() {
            input_warnings.check_amounts(owner, given, start);
        }
    }
    let mut warnings = input_warnings.into_list();
    warn_of_missing_resources(start, end, &mut warnings);
    for service in start.services() {
        if end.implementations(service).is_empty() {
            let name = start.service_name(service);
            warnings.push(format!("no function implements the service {name:?}"));
        }
    }
    warn_of_missing_labels(scenario, end, &mut warnings);
    warnings.extend_from_slice(&scenario.overlay_facts.warnings);
    if end.links().len() == 0 && has_flows(scenario) {
        warnings.push("there are flows but no links, so the ends of each must share a node".into());
    }
    warnings
}

fn warn_of_missing_resources(start: &Catalog, end: &Catalog, warnings: &mut Vec<String>) {
    for resource in start.resources() {
        let needs = |&function: &_| start.cost(function)[resource.index()] > Amount::ZERO;
        let Some(function) = start.functions().find(needs) else { continue };
        if !offers(start, resource) && !offers(end, resource) {
            warnings.push(format!(
                "no node offers the resource {:?}, which {:?} needs",
                start.resource_name(resource),
                start.function_name(function)
            ));
        }
    }
}

fn offers(catalog: &Catalog, resource: ResourceId) -> bool {
    catalog.nodes().any(|node| catalog.capacity(node)[resource.index()] > Amount::ZERO)
}

fn later_tenants(scenario: &Scenario) -> impl Iterator<Item = &Tenant> {
    scenario.timeline.iter().flat_map(|change| change.kind.tenants())
}

fn has_flows(scenario: &Scenario) -> bool {
    let has_any = |tenant: &Tenant| tenant.network.as_ref().is_some_and(|n| !n.flows.is_empty());
    scenario.plans.iter().any(|plan| plan.traffic.is_some()) || later_tenants(scenario).any(has_any)
}

fn warn_of_missing_labels(scenario: &Scenario, end: &Catalog, warnings: &mut Vec<String>) {
    let asked = asked_labels(scenario);
    for key in asked.sorted_keys() {
        let mut known = FastSet::<CompactString>::default();
        for catalog in [scenario.catalog(), end] {
            for node in catalog.nodes() {
                if let Some(value) = catalog.folded_label(node, &key) {
                    known.insert(value.into());
                }
            }
        }
        if known.is_empty() {
            warnings.push(format!("no node has the label {key:?}"));
            continue;
        }
        let mut missing = Vec::new();
        for value in asked.sorted_values(&key) {
            if !known.contains(&value) {
                missing.push(format!("{value:?}"));
            }
        }
        if !missing.is_empty() {
            let values = list_some(&missing);
            warnings.push(format!("no node has the label {key:?} with the value {values}"));
        }
    }
}

fn asked_labels(scenario: &Scenario) -> AskedLabels {
    let mut asked = AskedLabels::default();
    for plan in scenario.plans.iter() {
        for key in plan.labels() {
            asked.add_key(key);
        }
        if let Some(table) = &plan.table {
            for selector in table.selectors() {
                asked.add_selector(selector);
            }
        }
    }
    for tenant in later_tenants(scenario) {
        tenant.note_labels(&mut asked);
    }
    asked
}
