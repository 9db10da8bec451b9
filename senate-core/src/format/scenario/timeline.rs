//! The events of a scenario file's timeline.

use compact_str::CompactString;
use serde::de::{Error, MapAccess};

use super::{
    fields::{Either, Keyed, Limit, List, Named, Record, Scalar},
    network::{Ends, LabelSection, LinkSection},
    sections::{MANY, Resources, TenantSection, names, scalar},
};
use crate::{
    heuristic::Measurement,
    model::{MAX_TENANTS, Millis},
    scenario::{Change, ChangeKind, Quantities, Tenant},
};

/// One key names the action; the others are its arguments.
#[derive(Default)]
pub(super) struct EventSection {
    keys: Vec<&'static str>,
    name: String,
    names: Vec<CompactString>,
    tenant: TenantSection,
    tenants: Vec<(CompactString, Tenant)>,
    capacity: Quantities,
    labels: Option<Quantities>,
    link: LinkSection,
    /// Whether `add_link` held the whole link, and not only its ends.
    is_link_whole: bool,
    forget: bool,
    metric: String,
    values: Vec<f64>,
    at: Option<Millis>,
    max_moves: Option<u32>,
}

const ACTIONS: usize = 21;
/// The keys of an orchestrator that a re-embedding can change.
const REEMBED_KEYS: usize = 11;

impl Record for EventSection {
    const WHAT: &'static str = "a timeline event";
    #[rustfmt::skip]
    const KEYS: &'static [&'static str] = &[
        "submit", "submit_all", "release", "reembed", "measure", "add_node", "drain_node",
        "fail_node", "crash", "restart", "partition", "heal", "reconvene", "resize_node",
        "add_function", "add_service", "add_link", "fail_link", "crash_node", "restart_node",
        "crash_clerk",
        "at", "capacity", "cost", "functions", "metric", "values", "max_moves",
        "labels", "bandwidth", "latency", "forget",
        "bundle", "heuristic", "utility", "max_nodes", "distinct_nodes", "distinct_functions",
        "distinct_by", "same_by", "flows", "max_latency", "latency_cost",
        "lifetime", "patience", "priority",
    ];
    const REQUIRED: &'static [&'static str] = &[];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        self.keys.push(key);
        match key {
            _ if TenantSection::KEYS.contains(&key) => self.tenant.read(key, map)?,
            "submit_all" => {
                self.tenants = map.next_value_seed(Named(
                    Limit("orchestrators", MAX_TENANTS),
                    |t: Keyed<TenantSection>| t.0.0,
                ))?;
            }
            "partition" => self.names = names(map, Limit("orchestrators", MAX_TENANTS))?,
            "functions" => self.names = names(map, Limit("functions", MANY))?,
            "heal" | "reconvene" | "crash_clerk" if scalar(map)?.flag(key)? => {}
            "heal" | "reconvene" | "crash_clerk" => {
                return Err(A::Error::custom(format!("{key} must be true")));
            }
            "forget" => self.forget = scalar(map)?.flag(key)?,
            "at" => self.at = Some(scalar(map)?.seconds(key)?),
            "max_moves" => {
                self.max_moves = Some(u32::try_from(scalar(map)?.whole(key)?).unwrap_or(u32::MAX))
            }
            "capacity" | "cost" => self.capacity = map.next_value::<Resources>()?.0,
            "labels" => self.labels = Some(map.next_value::<LabelSection>()?.0),
            "fail_link" => self.link.read("between", map)?,
            "add_link" => match map.next_value()? {
                Either::List(Ends(ends)) => self.link.0.ends = ends,
                Either::Other(Keyed(link)) => (self.link, self.is_link_whole) = (link, true),
            },
            "bandwidth" | "latency" => self.link.read(key, map)?,
            "metric" => self.metric = scalar(map)?.text().into(),
            "values" => {
                let values = map
                    .next_value_seed(List(Limit("values", MANY), |value: Option<Scalar>| value))?;
                // The first release wrote any value that is not finite as null.
                self.values = values
                    .into_iter()
                    .map(|value| value.map_or(Ok(f64::NAN), |it| it.number(key)))
                    .collect::<Result<_, _>>()?;
            }
            _ => self.name = scalar(map)?.text().into(),
        }
        Ok(())
    }
}

impl EventSection {
    pub(super) fn build(self) -> Result<Change, String> {
        let actions = &Self::KEYS[..ACTIONS];
        if self.keys == ["at"] {
            return Ok(Change { kind: ChangeKind::Advance, at: self.at });
        }
        let Some(&action) = self.keys.iter().find(|key| actions.contains(key)) else {
            return Err(format!("it needs one of the keys {}", actions.join(", ")));
        };
        let (name, tenant) = (self.name, self.tenant.0);
        let (change, arguments): (_, &[&str]) = match action {
            "submit" => (ChangeKind::Submit(vec![(name, tenant)]), TenantSection::KEYS),
            "submit_all" => (
                ChangeKind::Submit(self.tenants.into_iter().map(|(n, t)| (n.into(), t)).collect()),
                &[],
            ),
            "reembed" => (ChangeKind::Reembed(name, tenant), &TenantSection::KEYS[..REEMBED_KEYS]),
            "measure" => (
                ChangeKind::Measure(name, Measurement::new(self.metric, self.values)),
                &["metric", "values"],
            ),
            "add_node" => {
                (ChangeKind::AddNode(name, self.capacity, self.labels), &["capacity", "labels"])
            }
            "add_link" if self.is_link_whole => (ChangeKind::AddLink(self.link.0), &[]),
            "add_link" => (ChangeKind::AddLink(self.link.0), &["add_link", "bandwidth", "latency"]),
            "fail_link" => (ChangeKind::FailLink(self.link.0.ends), &[]),
            "resize_node" => (ChangeKind::ResizeNode(name, self.capacity), &["capacity"]),
            "add_function" => (ChangeKind::AddFunction(name, self.capacity), &["cost"]),
            "add_service" => (ChangeKind::AddService(name, self.names), &["functions"]),
            "reconvene" => (ChangeKind::Reconvene(self.max_moves), &["reconvene", "max_moves"]),
            "release" => (ChangeKind::Release(name), &[]),
            "drain_node" => (ChangeKind::DrainNode(name), &[]),
            "fail_node" => (ChangeKind::FailNode(name), &[]),
            "crash" => (ChangeKind::Crash(name), &[]),
            "restart" => (ChangeKind::Restart(name, self.forget), &["restart", "forget"]),
            "crash_node" => (ChangeKind::CrashNode(name), &[]),
            "restart_node" => (ChangeKind::RestartNode(name), &[]),
            "crash_clerk" => (ChangeKind::CrashClerk, &[]),
            "partition" => {
                (ChangeKind::Partition(self.names.into_iter().map(Into::into).collect()), &[])
            }
            _ => (ChangeKind::Heal, &[]),
        };
        if let Some(missing) = arguments.first().filter(|first| !self.keys.contains(first)) {
            return Err(format!("{action} needs the key {missing:?}"));
        }
        match self.keys.iter().find(|key| ![action, "at"].contains(key) && !arguments.contains(key))
        {
            Some(stray) => Err(format!("the key {stray:?} does not go with {action}")),
            None => Ok(Change { kind: change, at: self.at }),
        }
    }
}
