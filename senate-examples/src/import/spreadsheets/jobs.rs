//! Each row of jobs, as a tenant that is there from the start or arrives later.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use anyhow::{Result, bail};
use senate_actors::{Change, Rule, ScenarioBuilder, Tenant};
use senate_core::internal::{MAX_BUNDLE, MAX_TENANTS, Rounding, fold};

use super::{
    Remarks,
    cells::{self, Moment},
    columns::Columns,
    sheet::{Row, Sheet},
};

pub(super) fn add(
    mut builder: ScenarioBuilder,
    sheet: &Sheet,
    columns: &Columns,
    remarks: &mut Remarks,
) -> Result<ScenarioBuilder> {
    let (mut services, mut names, mut arrivals) =
        (BTreeMap::new(), BTreeSet::new(), BTreeMap::<_, Vec<_>>::new());
    let mut tenants = 0_usize;
    for row in sheet.rows() {
        let mut name = row.name(columns.job_name, "job")?;
        while !names.insert(fold(&name)) {
            remarks.note("these names repeat, so each later job has its line after an @", &name);
            name = format!("{name}@{}", row.line());
        }
        let count = |text: &str| {
            usize::try_from(cells::integer(text)?).map_err(|_| format!("{text:?} is negative"))
        };
        let replicas = row.parse(columns.replicas, count)?.unwrap_or(1);
        tenants = tenants.saturating_add(if replicas > MAX_BUNDLE { replicas } else { 1 });
        match replicas {
            _ if tenants > MAX_TENANTS => bail!(
                "{}: line {}: the jobs are over the limit of {MAX_TENANTS} tenants",
                sheet.name,
                row.line()
            ),
            0 => {
                remarks.warn("these jobs have no replicas, and are left out", name);
                continue;
            }
            1..=MAX_BUNDLE => {}
            _ => remarks.note(
                format!("these have over {MAX_BUNDLE} replicas, so each is a tenant of its own"),
                &name,
            ),
        }
        let cost = columns
            .resources
            .iter()
            .map(|(_, [_, column])| row.amount(*column, Rounding::Up, remarks));
        let cost: Vec<_> = cost.collect::<Result<_>>()?;
        // Jobs of one size share a service, which has the name of the first.
        if !services.contains_key(&cost) {
            builder = builder
                .function(&name, columns.resources.iter().map(|(name, _)| name).zip(&cost))
                .service(&name, [&name]);
        }
        let service = services.entry(cost).or_insert_with(|| name.clone());
        let is_split = replicas > MAX_BUNDLE;
        let tenant = terms(
            Tenant::new(vec![&*service; if is_split { 1 } else { replicas }]),
            row,
            columns,
            replicas,
        )?;
        let arrivals = arrivals.entry(row.parse(columns.at, cells::moment)?).or_default();
        if is_split {
            arrivals
                .extend((0..replicas).map(|replica| (format!("{name}#{replica}"), tenant.clone())));
        } else {
            arrivals.push((name, tenant));
        }
    }
    let (first, last) =
        (arrivals.keys().flatten().next().copied(), arrivals.keys().flatten().next_back());
    match (first, last) {
        (Some(Moment::After(_)), Some(Moment::Date(_))) => {
            bail!("{}: the times of arrival are partly dates, and partly seconds", sheet.name)
        }
        (Some(Moment::Date(date)), _) => {
            remarks.note("time counts from the first arrival", date.to_string())
        }
        _ => {}
    }
    for (moment, tenants) in arrivals {
        let at: Duration = match (moment, first) {
            (Some(Moment::After(time)), _) => time,
            (Some(Moment::Date(date)), Some(Moment::Date(start))) => {
                date.duration_since(start).unsigned_abs()
            }
            _ => {
                builder = tenants
                    .into_iter()
                    .fold(builder, |builder, (name, tenant)| builder.tenant(name, tenant));
                continue;
            }
        };
        builder = builder.then(Change::submit_all(tenants).at(at));
    }
    Ok(builder)
}

/// A job's value is that of all its replicas together.
fn terms(tenant: Tenant, row: Row<'_>, columns: &Columns, replicas: usize) -> Result<Tenant> {
    let value = row.parse(columns.value, cells::number)?.map(|value| value / replicas as f64);
    let wishes: Vec<_> =
        columns.wishes.iter().filter(|(_, column)| !row.text(*column).is_empty()).collect();
    let rule = (value.is_some() || !wishes.is_empty()).then(|| Rule::worth(value.unwrap_or(1.0)));
    let rule = rule.map(|rule| {
        wishes
            .iter()
            .fold(rule, |rule, (label, column)| rule.label(label, row.text(*column).split('|')))
    });
    let tenant = rule.into_iter().fold(tenant, Tenant::rule);
    let tenant =
        row.parse(columns.priority, cells::integer)?.into_iter().fold(tenant, Tenant::priority);
    let tenant =
        row.parse(columns.lifetime, cells::duration)?.into_iter().fold(tenant, Tenant::lifetime);
    Ok(row.parse(columns.patience, cells::duration)?.into_iter().fold(tenant, Tenant::patience))
}
