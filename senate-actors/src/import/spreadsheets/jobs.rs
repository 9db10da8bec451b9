//! Each row of jobs, as a tenant that is there from the start or arrives later.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail};
use senate_core::{
    Change, Rule, ScenarioBuilder, Tenant,
    internal::{MAX_BUNDLE, MAX_IMPORTED_TENANTS, Rounding, fold},
};

use super::{
    cells::{self, ArrivalTime},
    columns::ColumnRoles,
    sheet::{Sheet, SheetRow},
};
use crate::import::remarks::Remarks;

/// The named tenants that arrive at each time. Those with no time are there from the start.
type Schedule = BTreeMap<Option<ArrivalTime>, Vec<(String, Tenant)>>;

pub(super) fn add(
    mut builder: ScenarioBuilder,
    sheet: &Sheet,
    roles: &ColumnRoles,
    remarks: &mut Remarks,
) -> Result<ScenarioBuilder> {
    let mut services_by_cost = HashMap::new();
    let mut taken_names = HashSet::new();
    let mut schedule = Schedule::new();
    let mut tenant_count = 0_usize;
    for row in sheet.rows() {
        let mut name = row.name(roles.job_name, "job")?;
        while !taken_names.insert(fold(&name)) {
            remarks.note("these names repeat, so each later job has its line after an @", &name);
            name = format!("{name}@{}", row.line());
        }
        let replicas = row.parse(roles.replicas, cells::count)?.unwrap_or(1);
        let is_split = replicas > MAX_BUNDLE;
        tenant_count = tenant_count.saturating_add(if is_split { replicas } else { 1 });
        if tenant_count > MAX_IMPORTED_TENANTS {
            bail!(
                "{}: line {}: the jobs are over the limit of {MAX_IMPORTED_TENANTS} tenants",
                sheet.name,
                row.line()
            );
        }
        if replicas == 0 {
            remarks.warn("these jobs have no replicas, and are left out", &name);
            continue;
        }
        if is_split {
            let text =
                format!("these have over {MAX_BUNDLE} replicas, so each is a tenant of its own");
            remarks.note(&text, &name);
        }

        let mut cost = Vec::new();
        for resource in &roles.resources {
            cost.push(row.amount(resource.of_jobs, Rounding::Up, remarks)?);
        }
        // Jobs of one size share a service, which has the name of the first.
        if !services_by_cost.contains_key(&cost) {
            let resources = roles.resources.iter().map(|resource| &resource.name);
            builder = builder.function(&name, resources.zip(&cost)).service(&name, [&name]);
        }
        let service: &String = services_by_cost.entry(cost).or_insert_with(|| name.clone());
        let bundle = vec![service; if is_split { 1 } else { replicas }];
        let tenant = with_terms(Tenant::new(bundle), row, roles, replicas)?;

        let arrivals = schedule.entry(row.parse(roles.at, cells::arrival_time)?).or_default();
        if is_split {
            for replica in 0..replicas {
                arrivals.push((format!("{name}#{replica}"), tenant.clone()));
            }
        } else {
            arrivals.push((name, tenant));
        }
    }
    add_schedule(builder, schedule, sheet, remarks)
}

fn with_terms(
    mut tenant: Tenant,
    row: SheetRow<'_>,
    roles: &ColumnRoles,
    replicas: usize,
) -> Result<Tenant> {
    // A job's value is that of all its replicas together.
    let value = row.parse(roles.value, cells::number)?;
    let mut rule = value.map(|value| Rule::worth(value / replicas as f64));
    for label in &roles.labels {
        let asked = label.of_jobs.map_or("", |column| row.text(column));
        if !asked.is_empty() {
            rule = Some(rule.unwrap_or(Rule::worth(1.0)).label(&label.name, asked.split('|')));
        }
    }
    if let Some(rule) = rule {
        tenant = tenant.rule(rule);
    }
    if let Some(priority) = row.parse(roles.priority, cells::integer)? {
        tenant = tenant.priority(priority);
    }
    if let Some(lifetime) = row.parse(roles.lifetime, cells::duration)? {
        tenant = tenant.lifetime(lifetime);
    }
    if let Some(patience) = row.parse(roles.patience, cells::duration)? {
        tenant = tenant.patience(patience);
    }
    Ok(tenant)
}

fn add_schedule(
    mut builder: ScenarioBuilder,
    schedule: Schedule,
    sheet: &Sheet,
    remarks: &mut Remarks,
) -> Result<ScenarioBuilder> {
    let first = schedule.keys().flatten().next().copied();
    if let Some(ArrivalTime::Date(date)) = first {
        remarks.note("time counts from the first arrival", &date.to_string());
    }
    for (time, tenants) in schedule {
        let Some(time) = time else {
            for (name, tenant) in tenants {
                builder = builder.tenant(name, tenant);
            }
            continue;
        };
        // Dates sort after seconds, so the first time is a date only if all are.
        let at = match (time, first) {
            (ArrivalTime::After(time), _) => time,
            (ArrivalTime::Date(date), Some(ArrivalTime::Date(start))) => {
                date.duration_since(start).unsigned_abs()
            }
            _ => bail!("{}: the times of arrival are partly dates, and partly seconds", sheet.name),
        };
        builder = builder.then(Change::submit_all(tenants).at(at));
    }
    Ok(builder)
}
