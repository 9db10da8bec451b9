//! Writes a scenario as JSON, one entry a line.

use std::io::{self, BufWriter, Write};

use compact_str::CompactString;
use serde_json::{Map, Value, json};

use super::{FORBIDDEN, VERSION};
use crate::{
    format::json::{amount_json, number_json},
    heuristic::{HeuristicSource, OptionList, Plan},
    model::{Amount, BuiltinPolicy, Catalog, MAX_VALUE, Rule, Selector, Table, Terms},
    scenario::{Change, ChangeKind, Flow, FlowEnd, Link, Quantities, Scenario, Tenant},
    search::BuiltinHeuristic,
};

fn in_code(what: &str) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidInput,
        format!("{what} is given in code, which a file cannot hold"),
    )
}

fn of_tenant(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("orchestrator {name:?}: {error}"))
}

/// Whether a file can hold it.
fn check(tenant: &Tenant) -> io::Result<()> {
    let is_out_of_range = |rule: &&Rule| !(0.0..=MAX_VALUE).contains(&rule.value);
    if tenant.utility.is_some() || !tenant.constraints.is_empty() {
        Err(in_code("a utility or a constraint"))
    } else if !matches!(tenant.heuristic, None | Some(HeuristicSource::Builtin(_))) {
        Err(in_code("a heuristic"))
    } else if let Some(rule) = tenant.rules.iter().flatten().find(is_out_of_range) {
        Err(in_code(&format!("the value {:?}, which is not from 0 to 10^15,", rule.value)))
    } else {
        Ok(())
    }
}

impl Scenario {
    /// Writes a scenario file that reads back as this scenario. An additive utility becomes a row
    /// for each placement, unless it is rows that name no node, ask for labels or forbid. The overlay becomes its links.
    ///
    /// Other utilities, and custom heuristics, constraints and policies, are an error that names their tenant.
    /// Nothing is written then.
    pub fn write_json(&self, writer: impl Write) -> io::Result<()> {
        let (mut out, catalog) = (BufWriter::new(writer), &*self.catalog);
        let policy: BuiltinPolicy =
            self.policy.name().parse().map_err(|_| in_code("the policy"))?;
        for (name, plan) in self.tenants().zip(self.plans.iter()) {
            by_name(plan, catalog)
                .and_then(|it| check(&it))
                .map_err(|error| of_tenant(name, error))?;
        }
        let events: Vec<_> = self
            .timeline
            .iter()
            .map(|change| timed_event(change, catalog))
            .collect::<io::Result<_>>()?;
        write!(
            out,
            "{{\n\"version\": {VERSION},\n\"policy\": \"{policy}\",\n\"seed\": {}",
            self.seed
        )?;
        let nodes = catalog.nodes().take(self.founding_nodes);
        section(
            &mut out,
            "nodes",
            nodes.map(|n| Ok((catalog.node_name(n), amounts(catalog, catalog.capacity(n))))),
        )?;
        let labelled = || catalog.nodes().filter(|&node| catalog.labels(node).next().is_some());
        if labelled().next().is_some() {
            section(
                &mut out,
                "labels",
                labelled()
                    .map(|node| Ok((catalog.node_name(node), catalog.labels(node).collect()))),
            )?;
        }
        for id in catalog.links() {
            let (ends, bandwidth) = (
                catalog.link(id).ends.map(|end| catalog.node_name(end).into()),
                catalog.bandwidth(id),
            );
            let by_name = Link {
                ends,
                bandwidth: bandwidth.map(|it| it.to_string().into()),
                latency: catalog.latency(id),
            };
            write!(
                out,
                ",\n{}  {}",
                if id.index() == 0 { "\"links\": [\n" } else { "" },
                link(&by_name)
            )?;
        }
        catalog.links().take(1).try_for_each(|_| write!(out, "\n]"))?;
        let function = |f| Ok((catalog.function_name(f), amounts(catalog, catalog.cost(f))));
        section(&mut out, "functions", catalog.functions().map(function))?;
        let functions =
            |s| catalog.implementations(s).iter().map(|&f| catalog.function_name(f)).collect();
        section(
            &mut out,
            "services",
            catalog.services().map(|s| Ok((catalog.service_name(s), functions(s)))),
        )?;
        let tenants = self.tenants().zip(self.plans.iter());
        section(
            &mut out,
            "orchestrators",
            tenants.map(|(name, plan)| Ok((name, tenant(&by_name(plan, catalog)?)?.into()))),
        )?;
        let link = |(a, b): (usize, usize)| {
            let latency = self.overlay_facts.latency(a as u32, b as u32).map(number_json);
            [a, b]
                .map(|end| Value::from(self.tenants.name(end)))
                .into_iter()
                .chain(latency)
                .collect()
        };
        let links: Vec<Value> = self.links().map(link).collect();
        write!(out, ",\n\"overlay\": {}", json!({ "links": links }))?;
        if !self.timeline.is_empty() {
            write!(out, ",\n\"timeline\": {}", Value::from(events))?;
        }
        writeln!(out, "\n}}")?;
        out.flush()
    }
}

fn section<'a>(
    out: &mut impl Write,
    key: &str,
    entries: impl Iterator<Item = io::Result<(&'a str, Value)>>,
) -> io::Result<()> {
    write!(out, ",\n\"{key}\": {{")?;
    for (at, entry) in entries.enumerate() {
        let (name, value) = entry?;
        write!(out, "{}\n  {}: {value}", if at > 0 { "," } else { "" }, Value::from(name))?;
    }
    write!(out, "\n}}")
}

fn exact(amount: Amount) -> Value {
    match amount_json(amount) {
        number if Amount::parse(&number.to_string()) == Ok(amount) => number,
        _ => amount.to_string().into(),
    }
}

/// The keys that have a value.
fn given<const N: usize>(keys: [(&str, Option<Value>); N]) -> Map<String, Value> {
    keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

fn bandwidth(written: &Option<CompactString>) -> Option<Value> {
    written.as_ref().map(|text| Amount::parse(text).map_or(json!(text), exact))
}

fn link(link: &Link) -> Value {
    let latency = Some(link.latency).filter(|&it| it > 0.0).map(number_json);
    given([
        ("between", Some(json!(link.ends))),
        ("bandwidth", bandwidth(&link.bandwidth)),
        ("latency", latency),
    ])
    .into()
}

fn limit(latency: Option<f64>) -> Option<Value> {
    latency.filter(|it| it.is_finite()).map(number_json)
}

fn flow(flow: &Flow) -> Value {
    let [from, to] = [&flow.from, &flow.to].map(|end| match end {
        FlowEnd::Slot(slot) => Some(json!(slot)),
        FlowEnd::Node(name) => Some(json!(name)),
    });
    given([
        ("from", from),
        ("to", to),
        ("bandwidth", bandwidth(&flow.bandwidth)),
        ("max_latency", limit(flow.max_latency)),
    ])
    .into()
}

/// Where a label is asked for twice, a node must have one of the values that both name.
fn selector(Selector(labels): &Selector) -> Value {
    let both = |label, value| {
        labels.iter().all(|(other, values)| other != label || values.contains(value))
    };
    labels
        .iter()
        .map(|(label, values)| {
            (label.as_str(), json!(values.iter().filter(|it| both(label, it)).collect::<Vec<_>>()))
        })
        .collect()
}

fn amounts(catalog: &Catalog, amounts: &[Amount]) -> Value {
    catalog
        .resources()
        .zip(amounts)
        .map(|(r, &amount)| (catalog.resource_name(r), exact(amount)))
        .collect()
}

fn by_name(plan: &Plan, catalog: &Catalog) -> io::Result<Tenant> {
    if !plan.is_additive() {
        return Err(in_code("a utility that is not additive"));
    }
    let mut tenant = Tenant { utility: None, ..Tenant::of_plan(plan, catalog) };
    tenant.heuristic = match plan.heuristic {
        HeuristicSource::Builtin(BuiltinHeuristic::Best) => None,
        _ => Some(plan.heuristic.clone()),
    };
    tenant.rules = plan.utility.as_ref().map(|_| {
        let is_kept = |table: &Table| {
            table.named_nodes().0.is_empty()
                || table.selectors().next().is_some()
                || table.forbids()
        };
        if let Some(table) = plan.table.as_ref().filter(|table| is_kept(table)) {
            return table.rules(catalog);
        }
        // Links and labels may change, so what they rule out today must still be written.
        let list = OptionList::new(
            &Plan { traffic: None, label_limits: None, ..plan.clone() },
            catalog,
            0,
        );
        let unsound = list.unsound.map(Rule::worth);
        let services =
            plan.bundle.iter().enumerate().filter(|&(slot, _)| plan.twin(slot).is_none());
        let rows = services.flat_map(|(slot, &service)| {
            list.all(catalog, slot).map(move |option| (service, option))
        });
        rows.map(|(service, option)| {
            let rule = Rule::worth(option.value).service(catalog.service_name(service));
            rule.function(catalog.function_name(option.function))
                .node(catalog.node_name(option.node))
        })
        .chain(unsound)
        .collect()
    });
    Ok(tenant)
}

fn tenant(tenant: &Tenant) -> io::Result<Map<String, Value>> {
    check(tenant)?;
    let heuristic = match &tenant.heuristic {
        Some(HeuristicSource::Builtin(builtin)) => Some(json!(builtin)),
        _ => None,
    };
    let row = |rule: &Rule| {
        let names =
            [("service", &rule.service), ("function", &rule.function), ("node", &rule.node)];
        let names = names.into_iter().filter_map(|(key, name)| Some((key, json!(name.as_ref()?))));
        let labels = (!rule.labels.0.is_empty()).then(|| ("where", selector(&rule.labels)));
        names
            .chain(labels)
            .chain([(
                "value",
                if rule.forbids { FORBIDDEN.into() } else { number_json(rule.value) },
            )])
            .collect::<Value>()
    };
    let network = tenant.network.as_deref().cloned().unwrap_or_default();
    let keys = [
        ("bundle", Some(json!(tenant.bundle))),
        ("heuristic", heuristic),
        ("max_nodes", tenant.limits.max_nodes.map(Value::from)),
        ("distinct_nodes", tenant.limits.distinct_nodes.then_some(true.into())),
        ("distinct_functions", tenant.limits.distinct_functions.then_some(true.into())),
        ("distinct_by", network.distinct_by.map(|label| json!(label))),
        ("same_by", network.same_by.map(|label| json!(label))),
        ("flows", (!network.flows.is_empty()).then(|| network.flows.iter().map(flow).collect())),
        ("max_latency", limit(network.max_latency)),
        ("latency_cost", Some(network.latency_cost).filter(|&it| it > 0.0).map(number_json)),
        ("lifetime", tenant.terms.lifetime.map(|time| number_json(time.seconds()))),
        ("patience", tenant.terms.patience.map(|time| number_json(time.seconds()))),
        ("priority", Some(tenant.terms.priority.0).filter(|&it| it != 0).map(Value::from)),
        ("utility", tenant.rules.as_ref().map(|rules| rules.iter().map(row).collect())),
    ];
    Ok(given(keys))
}

fn timed_event(change: &Change, catalog: &Catalog) -> io::Result<Value> {
    let mut event = event(&change.kind, catalog)?;
    change.at.into_iter().for_each(|at| event["at"] = number_json(at.seconds()));
    Ok(event)
}

fn event(change: &ChangeKind, catalog: &Catalog) -> io::Result<Value> {
    let tenant = |name: &str, each: &Tenant| {
        let written = match each.utility.as_ref().and_then(|_| each.resolve(catalog).ok()) {
            Some(plan) => by_name(&plan, catalog)
                .and_then(|it| tenant(&Tenant { heuristic: each.heuristic.clone(), ..it })),
            None => tenant(each),
        };
        written.map_err(|error| of_tenant(name, error))
    };
    let as_written = |given: &Quantities| -> Value {
        given.iter().map(|(name, amount)| (name.as_str(), amount.as_str())).collect()
    };
    let named = |action: &str, name: &str, each: &Tenant| -> io::Result<Value> {
        Ok([(action.to_owned(), json!(name))].into_iter().chain(tenant(name, each)?).collect())
    };
    Ok(match change {
        ChangeKind::Submit(one) if one.len() == 1 => named("submit", &one[0].0, &one[0].1)?,
        ChangeKind::Submit(tenants) => {
            let tenants = tenants
                .iter()
                .map(|(name, each)| Ok((name.as_str(), Value::from(tenant(name, each)?))));
            json!({ "submit_all": tenants.collect::<io::Result<Value>>()? })
        }
        ChangeKind::Reembed(name, each) => {
            named("reembed", name, &Tenant { terms: Terms::default(), ..each.clone() })?
        }
        ChangeKind::Measure(name, seen) => {
            let value = |&value: &f64| {
                if value.is_finite() { json!(value) } else { json!(value.to_string()) }
            };
            json!({ "measure": name, "metric": seen.metric, "values": seen.values.iter().map(value).collect::<Value>() })
        }
        ChangeKind::AddNode(name, all, labels) => given([
            ("add_node", Some(json!(name))),
            ("capacity", Some(as_written(all))),
            ("labels", labels.as_ref().map(as_written)),
        ])
        .into(),
        ChangeKind::AddLink(added) => json!({ "add_link": link(added) }),
        ChangeKind::FailLink(ends) => json!({ "fail_link": ends }),
        ChangeKind::ResizeNode(name, all) => {
            json!({ "resize_node": name, "capacity": as_written(all) })
        }
        ChangeKind::AddFunction(name, cost) => {
            json!({ "add_function": name, "cost": as_written(cost) })
        }
        ChangeKind::AddService(name, all) => json!({ "add_service": name, "functions": all }),
        ChangeKind::Reconvene(None) => json!({ "reconvene": true }),
        ChangeKind::Reconvene(Some(moves)) => json!({ "reconvene": true, "max_moves": moves }),
        ChangeKind::Advance => json!({}),
        ChangeKind::Release(name) => json!({ "release": name }),
        ChangeKind::DrainNode(name) => json!({ "drain_node": name }),
        ChangeKind::FailNode(name) => json!({ "fail_node": name }),
        ChangeKind::Crash(name) => json!({ "crash": name }),
        ChangeKind::Restart(name, false) => json!({ "restart": name }),
        ChangeKind::Restart(name, true) => json!({ "restart": name, "forget": true }),
        ChangeKind::CrashNode(name) => json!({ "crash_node": name }),
        ChangeKind::RestartNode(name) => json!({ "restart_node": name }),
        ChangeKind::CrashClerk => json!({ "crash_clerk": true }),
        ChangeKind::Partition(names) => json!({ "partition": names }),
        ChangeKind::Heal => json!({ "heal": true }),
    })
}
