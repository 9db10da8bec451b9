//! Writes the events of a timeline.

use std::io;

use serde_json::Value;

use super::{
    tenant::{name_tenant, set_tenant, with_rows},
    values::{ObjectBuilder, link_json, names_json},
};
use crate::{
    format::json::number_json,
    model::{Catalog, Terms},
    scenario::{Change, ChangeKind, Quantities, Tenant},
};

pub(super) fn event_json(change: &Change, catalog: &Catalog) -> io::Result<Value> {
    let mut event = ObjectBuilder::default();
    match &change.kind {
        ChangeKind::Submit(batch) => set_submission(&mut event, batch, catalog)?,
        ChangeKind::Reembed(name, tenant) => {
            event.set_text("reembed", Some(name));
            let without_terms = Tenant { terms: Terms::default(), ..tenant.clone() };
            set_later_tenant(&mut event, name, &without_terms, catalog)?;
        }
        ChangeKind::Release(name) => event.set_text("release", Some(name)),
        ChangeKind::Measure(name, measurement) => {
            event.set_text("measure", Some(name));
            event.set_text("metric", Some(&measurement.metric));
            event.set("values", measurement.values.iter().map(measured_value).collect());
        }
        ChangeKind::AddNode(name, capacity, labels) => {
            event.set_text("add_node", Some(name));
            event.set("capacity", as_written(capacity));
            if let Some(labels) = labels {
                event.set("labels", as_written(labels));
            }
        }
        ChangeKind::ResizeNode(name, capacity) => {
            event.set_text("resize_node", Some(name));
            event.set("capacity", as_written(capacity));
        }
        ChangeKind::DrainNode(name) => event.set_text("drain_node", Some(name)),
        ChangeKind::FailNode(name) => event.set_text("fail_node", Some(name)),
        ChangeKind::AddLink(link) => event.set("add_link", link_json(link)),
        ChangeKind::FailLink(ends) => event.set("fail_link", names_json(ends)),
        ChangeKind::AddFunction(name, cost) => {
            event.set_text("add_function", Some(name));
            event.set("cost", as_written(cost));
        }
        ChangeKind::AddService(name, functions) => {
            event.set_text("add_service", Some(name));
            event.set("functions", names_json(functions));
        }
        ChangeKind::Reconvene(max_moves) => {
            event.set_flag("reconvene", true);
            if let Some(max_moves) = *max_moves {
                event.set("max_moves", max_moves.into());
            }
        }
        ChangeKind::Advance => {}
        ChangeKind::Crash(name) => event.set_text("crash", Some(name)),
        ChangeKind::Restart(name) => event.set_text("restart", Some(name)),
        ChangeKind::RestartForgetting(name) => {
            event.set_text("restart", Some(name));
            event.set_flag("forget", true);
        }
        ChangeKind::CrashNode(name) => event.set_text("crash_node", Some(name)),
        ChangeKind::RestartNode(name) => event.set_text("restart_node", Some(name)),
        ChangeKind::CrashClerk => event.set_flag("crash_clerk", true),
        ChangeKind::Partition(names) => event.set("partition", names.as_slice().into()),
        ChangeKind::Heal => event.set_flag("heal", true),
    }
    if let Some(time) = change.at {
        event.set("at", number_json(time.seconds()));
    }
    Ok(event.into())
}

fn set_submission(
    event: &mut ObjectBuilder,
    batch: &[(String, Tenant)],
    catalog: &Catalog,
) -> io::Result<()> {
    if let [(name, tenant)] = batch {
        event.set_text("submit", Some(name));
        return set_later_tenant(event, name, tenant, catalog);
    }
    let mut tenants = ObjectBuilder::default();
    for (name, tenant) in batch {
        let mut object = ObjectBuilder::default();
        set_later_tenant(&mut object, name, tenant, catalog)?;
        tenants.set(name, object.into());
    }
    event.set("submit_all", tenants.into());
    Ok(())
}

/// A tenant of the timeline is written as it was given, unless its utility is in code. That becomes rows.
fn set_later_tenant(
    object: &mut ObjectBuilder,
    name: &str,
    tenant: &Tenant,
    catalog: &Catalog,
) -> io::Result<()> {
    let with_name = |error| name_tenant(name, error);
    if tenant.utility.is_some()
        && let Ok(plan) = tenant.resolve(catalog)
    {
        let mut tabled = with_rows(&plan, catalog).map_err(with_name)?;
        tabled.heuristic = tenant.heuristic.clone();
        return set_tenant(object, &tabled).map_err(with_name);
    }
    set_tenant(object, tenant).map_err(with_name)
}

/// JSON has no number for what is not finite, so that goes in quotes.
fn measured_value(value: &f64) -> Value {
    if value.is_finite() { (*value).into() } else { value.to_string().into() }
}

fn as_written(given: &Quantities) -> Value {
    let mut object = ObjectBuilder::default();
    for (name, amount) in given {
        object.set_text(name, Some(amount));
    }
    object.into()
}
