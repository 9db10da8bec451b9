//! What is legal but probably not meant.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;

use super::{ChangeKind, Scenario, ScenarioBuilder, Tenant};
use crate::model::{Amount, Catalog, FunctionId, fold, list_some};

/// `end` is the catalogue after the timeline.
pub(super) fn warnings(scenario: &Scenario, end: &Catalog) -> Vec<String> {
    let (start, mut warnings) = (scenario.catalog(), Vec::new());
    for resource in start.resources() {
        let offers = |catalog: &Catalog| {
            catalog.nodes().any(|node| catalog.capacity(node)[resource.index()].0 > 0)
        };
        let needs = |function: &FunctionId| start.cost(*function)[resource.index()].0 > 0;
        if let Some(function) =
            start.functions().find(needs).filter(|_| !offers(start) && !offers(end))
        {
            let (resource, function) =
                (start.resource_name(resource), start.function_name(function));
            warnings.push(format!(
                "no node offers the resource {resource:?}, which {function:?} needs"
            ));
        }
    }
    for service in start.services().filter(|&service| end.implementations(service).is_empty()) {
        warnings
            .push(format!("no function implements the service {:?}", start.service_name(service)));
    }
    warnings.extend(missing_labels(scenario, end));
    warnings.extend(scenario.overlay_facts.warnings.clone());
    let has_flows =
        |tenant: &Tenant| tenant.network.as_ref().is_some_and(|it| !it.flows.is_empty());
    if end.links().len() == 0
        && (scenario.plans.iter().any(|plan| plan.traffic.is_some())
            || later_tenants(scenario).any(has_flows))
    {
        warnings.push("there are flows but no links, so the ends of each must share a node".into());
    }
    warnings
}

/// `512m` of memory is half a byte. It counts bytes if its name says so, or if some node has millions of it.
pub(super) fn thousandths_of_bytes(builder: &ScenarioBuilder, catalog: &Catalog) -> Vec<String> {
    let later = builder.timeline.iter().filter_map(|change| match &change.kind {
        ChangeKind::AddNode(name, given, _)
        | ChangeKind::ResizeNode(name, given)
        | ChangeKind::AddFunction(name, given) => Some((name.as_str(), given)),
        _ => None,
    });
    let listed =
        builder.nodes.iter().chain(&builder.functions).map(|(name, given)| (name.as_str(), given));
    let counts_bytes = |resource: &str| {
        let is_large = catalog
            .resources
            .find(resource)
            .is_some_and(|at| catalog.pools().most[at].to_f64() >= 1e6);
        let words = ["mem", "memory", "ram", "vram", "storage", "disk", "hugepages"];
        is_large
            || fold(resource).split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    };
    let mut warnings = BTreeMap::new();
    for (owner, given) in listed.chain(later) {
        for (resource, written) in given {
            let Some(number) = written.trim().strip_suffix('m') else { continue };
            // Kubernetes itself writes 1.2Gi as 1288490188800m.
            let amount = Amount::parse(written)
                .ok()
                .filter(|it| (1..10_000_000).contains(&it.0) && counts_bytes(resource));
            if let Some(amount) = amount {
                warnings.entry(fold(resource)).or_insert_with(|| {
                    format!("{owner:?} has {written:?} of {resource:?}, which is {amount}, since m is a thousandth; {number}M or {number}Mi was probably meant")
                });
            }
        }
    }
    warnings.into_values().collect()
}

fn later_tenants(scenario: &Scenario) -> impl Iterator<Item = &Tenant> {
    scenario.timeline.iter().flat_map(|change| change.kind.tenants())
}

fn missing_labels(scenario: &Scenario, end: &Catalog) -> Vec<String> {
    let mut asked = BTreeMap::<_, BTreeSet<&CompactString>>::new();
    for plan in scenario.plans.iter() {
        plan.labels().for_each(|key| _ = asked.entry(key.clone()).or_default());
        for (key, values) in
            plan.table.iter().flat_map(|table| table.selectors()).flat_map(|it| &it.0)
        {
            asked.entry(key.clone()).or_default().extend(values);
        }
    }
    later_tenants(scenario)
        .flat_map(Tenant::labels)
        .for_each(|(key, values)| asked.entry(key).or_default().extend(values));
    let warning = |(key, values): (&CompactString, &BTreeSet<&CompactString>)| {
        let of_nodes = [scenario.catalog(), end]
            .map(|it| it.nodes().filter_map(|node| it.folded_label(node, key)));
        let known: BTreeSet<_> = of_nodes.into_iter().flatten().collect();
        if known.is_empty() {
            return Some(format!("no node has the label {key:?}"));
        }
        let missing: Vec<_> = values
            .iter()
            .filter(|value| !known.contains(value.as_str()))
            .map(|value| format!("{value:?}"))
            .collect();
        (!missing.is_empty()).then(|| {
            format!("no node has the label {key:?} with the value {}", list_some(&missing))
        })
    };
    asked.iter().filter_map(warning).collect()
}
