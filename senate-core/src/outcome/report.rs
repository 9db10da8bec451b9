//! The JSON report.

use serde::{
    Serialize, Serializer,
    ser::{SerializeMap, SerializeStruct},
};
use serde_json::Value;

use super::{NodeOutcome, Outcome, TenantOutcome};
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
        let fields = 7 + self.false_ceilings().take(1).count();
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
        report.serialize_field("stats", &self.stats)?;
        report.serialize_field("settings", &self.settings)?;
        report.end()
    }
}

impl Serialize for TenantOutcome<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entry = serializer.serialize_map(None)?;
        entry.serialize_entry("seated", &self.is_seated())?;
        if let Some(reason) = self.reason() {
            entry.serialize_entry("reason", &reason)?;
        } else {
            entry.serialize_entry("utility", &self.utility())?;
            entry.serialize_entry("placements", &self.placements().collect::<Vec<_>>())?;
            if self.is_waiting() {
                entry.serialize_entry("waiting", &true)?;
            }
        }
        if let Some(detail) = self.detail() {
            entry.serialize_entry("detail", detail)?;
        }
        entry.end()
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
        let mut entry = serializer.serialize_struct("NodeOutcome", 3)?;
        entry.serialize_field("capacity", &by_resource(self.capacity()))?;
        entry.serialize_field("used", &by_resource(self.used()))?;
        entry.serialize_field("up", &self.is_up())?;
        entry.end()
    }
}
