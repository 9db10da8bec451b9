//! The JSON report.

use serde::{Serialize, Serializer, ser::SerializeStruct};
use serde_json::Value;

use super::{LinkOutcome, NodeOutcome, Outcome, TenantOutcome, TenantReport};
use crate::{format::amount_json, model::Amount};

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
        let fields = 7
            + self.false_ceilings().take(1).count()
            + self.history.iter().len()
            + self.links().len().min(1);
        let mut report = serializer.serialize_struct("Outcome", fields)?;
        report.serialize_field("version", &VERSION)?;
        report.serialize_field("utility", &self.utility())?;
        report.serialize_field("upper_bound", &self.upper_bound)?;
        match &self.false_ceilings().collect::<Vec<_>>()[..] {
            [] => report.skip_field("false_ceilings")?,
            names => report.serialize_field("false_ceilings", names)?,
        }
        report.serialize_field(
            "orchestrators",
            &MapOf(|| self.tenants().map(|tenant| (tenant.name(), tenant))),
        )?;
        report.serialize_field("nodes", &MapOf(|| self.nodes().map(|node| (node.name(), node))))?;
        match &self.links().collect::<Vec<_>>()[..] {
            [] => report.skip_field("links")?,
            links => report.serialize_field("links", links)?,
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
        let by_resource = |amounts: &'_ [Amount]| -> Value {
            catalog
                .resources()
                .zip(amounts)
                .map(|(r, &amount)| (catalog.resource_name(r), amount_json(amount)))
                .collect()
        };
        let is_priced = self.prices().any(|price| price > 0.0);
        let mut entry = serializer.serialize_struct("NodeOutcome", 3 + usize::from(is_priced))?;
        entry.serialize_field("capacity", &by_resource(self.capacity()))?;
        entry.serialize_field("used", &by_resource(self.used()))?;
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
