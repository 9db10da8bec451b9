//! Writes an outcome as the JSON report, with no copy of the whole.

use serde::{Serialize, Serializer, ser::SerializeStruct};
use serde_json::{Map, Value};

use super::{
    link::LinkOutcome, node::NodeOutcome, report::TenantReport, state::Outcome,
    tenant::TenantOutcome,
};
use crate::{
    format::amount_json,
    model::{Amount, Catalog},
};

const VERSION: u32 = 1;

/// Serialises the pairs that a function yields as a map, without collecting them.
struct MapOf<F>(F);

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for MapOf<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let false_ceilings: Vec<_> = self.false_ceilings().collect();
        let links: Vec<_> = self.links().collect();
        let fields = 7
            + usize::from(!false_ceilings.is_empty())
            + usize::from(!links.is_empty())
            + usize::from(self.history.is_some());
        let mut report = serializer.serialize_struct("Outcome", fields)?;
        report.serialize_field("version", &VERSION)?;
        report.serialize_field("utility", &self.utility())?;
        report.serialize_field("upper_bound", &self.upper_bound)?;
        if false_ceilings.is_empty() {
            report.skip_field("false_ceilings")?;
        } else {
            report.serialize_field("false_ceilings", &false_ceilings)?;
        }
        report.serialize_field(
            "orchestrators",
            &MapOf(|| self.tenants().map(|tenant| (tenant.name(), tenant))),
        )?;
        report.serialize_field("nodes", &MapOf(|| self.nodes().map(|node| (node.name(), node))))?;
        if links.is_empty() {
            report.skip_field("links")?;
        } else {
            report.serialize_field("links", &links)?;
        }
        match &self.history {
            Some(history) => report.serialize_field("history", history)?,
            None => report.skip_field("history")?,
        }
        report.serialize_field("stats", &self.stats)?;
        report.serialize_field("settings", &self.settings)?;
        report.end()
    }
}

impl Serialize for TenantOutcome<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        TenantReport::from(*self).serialize(serializer)
    }
}

impl Serialize for NodeOutcome<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let catalog = self.outcome.catalog();
        let is_priced = self.prices().any(|price| price > 0.0);
        let mut entry = serializer.serialize_struct("NodeOutcome", 3 + usize::from(is_priced))?;
        entry.serialize_field("capacity", &by_resource(catalog, self.capacity()))?;
        entry.serialize_field("used", &by_resource(catalog, self.used()))?;
        entry.serialize_field("up", &self.is_up())?;
        if is_priced {
            let names = || catalog.resources().map(|resource| catalog.resource_name(resource));
            entry.serialize_field("prices", &MapOf(|| names().zip(self.prices())))?;
        } else {
            entry.skip_field("prices")?;
        }
        entry.end()
    }
}

impl Serialize for LinkOutcome<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_priced = self.price() > 0.0;
        let mut entry = serializer.serialize_struct("LinkOutcome", 5 + usize::from(is_priced))?;
        entry.serialize_field("between", &self.between())?;
        entry.serialize_field("bandwidth", &self.bandwidth().map(amount_json))?;
        entry.serialize_field("used", &amount_json(self.used()))?;
        entry.serialize_field("latency", &self.latency())?;
        entry.serialize_field("up", &self.is_up())?;
        if is_priced {
            entry.serialize_field("price", &self.price())?;
        } else {
            entry.skip_field("price")?;
        }
        entry.end()
    }
}

fn by_resource(catalog: &Catalog, amounts: &[Amount]) -> Value {
    let mut table = Map::new();
    for (resource, &amount) in catalog.resources().zip(amounts) {
        table.insert(catalog.resource_name(resource).into(), amount_json(amount));
    }
    Value::Object(table)
}
