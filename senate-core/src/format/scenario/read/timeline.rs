//! The events of a scenario file's timeline.

use compact_str::CompactString;

use super::{
    input::{Expected, ExpectedTable, MANY, ReadError, SectionKeys, UnreadValue, at_most},
    network::{LINK_ENDS, LINK_KEYS, read_labels, read_link_field, two_ends},
    tenant::{TENANT_KEYS, TERMS_KEYS, read_tenant_field, read_tenants},
};
use crate::{
    heuristic::Measurement,
    model::{MAX_TENANTS, Millis},
    scenario::{Change, ChangeKind, Link, Quantities, Tenant},
};

/// The first `ACTIONS` keys each name an action. The others are arguments.
#[rustfmt::skip]
const KEYS: SectionKeys = SectionKeys {
    section: "a timeline event",
    all: &[
        "submit", "submit_all", "release", "reembed", "measure", "add_node", "drain_node",
        "fail_node", "crash", "restart", "partition", "heal", "reconvene", "resize_node",
        "add_function", "add_service", "add_link", "fail_link", "crash_node", "restart_node",
        "crash_clerk",
        "at", "capacity", "cost", "functions", "metric", "values", "max_moves",
        "labels", "bandwidth", "latency", "forget",
        "bundle", "heuristic", "utility", "max_nodes", "distinct_nodes", "distinct_functions",
        "distinct_by", "same_by", "flows", "max_latency", "latency_cost",
        "lifetime", "patience", "priority",
    ],
    required: &[],
};
const ACTIONS: usize = 21;

/// The keys of an event may come in any order, so all are read before the event is put together.
pub(super) struct EventSection {
    /// The keys that were given.
    keys: Vec<&'static str>,
    /// The tenant, node, function or service that the action names.
    name: String,
    /// The tenants of `partition`, or the functions of `add_service`.
    names: Vec<CompactString>,
    tenant: Tenant,
    tenants: Vec<(CompactString, Tenant)>,
    /// A capacity or a cost.
    amounts: Quantities,
    labels: Option<Quantities>,
    link: Link,
    /// Whether `add_link` held the whole link, and not only its ends.
    is_link_whole: bool,
    forget: bool,
    metric: String,
    values: Vec<f64>,
    at: Option<Millis>,
    max_moves: Option<u32>,
}

impl EventSection {
    pub(super) fn read(input: &mut dyn UnreadValue) -> Result<Self, ReadError> {
        let mut event = Self {
            keys: Vec::new(),
            name: String::new(),
            names: Vec::new(),
            tenant: Tenant::of_bundle(Vec::new()),
            tenants: Vec::new(),
            amounts: Vec::new(),
            labels: None,
            link: Link::between("", ""),
            is_link_whole: false,
            forget: false,
            metric: String::new(),
            values: Vec::new(),
            at: None,
            max_moves: None,
        };
        input.fields(&KEYS, &mut |key, input| event.read_field(key, input))?;
        Ok(event)
    }

    fn read_field(
        &mut self,
        key: &'static str,
        input: &mut dyn UnreadValue,
    ) -> Result<(), ReadError> {
        self.keys.push(key);
        if TENANT_KEYS.all.contains(&key) {
            return read_tenant_field(&mut self.tenant, key, input);
        }
        match key {
            "submit_all" => self.tenants = read_tenants(input)?,
            "partition" => self.names = input.names(at_most(MAX_TENANTS, "orchestrators"))?,
            "functions" => self.names = input.names(at_most(MANY, key))?,
            "heal" | "reconvene" | "crash_clerk" => {
                if !input.flag(key)? {
                    return Err(format!("{key} must be true").into());
                }
            }
            "forget" => self.forget = input.flag(key)?,
            "at" => self.at = Some(input.scalar()?.seconds(key)?),
            "max_moves" => self.max_moves = Some(input.scalar()?.count(key)?),
            "capacity" | "cost" => self.amounts = input.amounts()?,
            "labels" => self.labels = Some(read_labels(input)?),
            "add_link" => self.read_added_link(input)?,
            "fail_link" => read_link_field(&mut self.link, "between", input)?,
            "bandwidth" | "latency" => read_link_field(&mut self.link, key, input)?,
            "metric" => self.metric = input.text()?.into(),
            "values" => self.values = input.list(at_most(MANY, key), read_measured_value)?,
            // Every other action takes one name.
            _ => self.name = input.text()?.into(),
        }
        Ok(())
    }

    /// The value is the link's two ends, or a table with the whole link.
    fn read_added_link(&mut self, input: &mut dyn UnreadValue) -> Result<(), ReadError> {
        let mut ends = Vec::new();
        let mut add_end = |input: &mut dyn UnreadValue| {
            ends.push(input.text()?);
            Ok(())
        };
        let mut read_whole = |key, input: &mut dyn UnreadValue| {
            self.is_link_whole = true;
            read_link_field(&mut self.link, key, input)
        };
        input.read(Expected {
            list: Some((LINK_ENDS, &mut add_end)),
            table: Some(ExpectedTable::Fields(&LINK_KEYS, &mut read_whole)),
            ..Expected::default()
        })?;
        if !self.is_link_whole {
            self.link.ends = two_ends(ends)?;
        }
        Ok(())
    }

    pub(super) fn build(self) -> Result<Change, String> {
        let at = self.at;
        if self.keys == ["at"] {
            return Ok(Change { kind: ChangeKind::Advance, at });
        }
        let actions = &KEYS.all[..ACTIONS];
        let Some(&action) = self.keys.iter().find(|key| actions.contains(key)) else {
            return Err(format!("it needs one of the keys {}", actions.join(", ")));
        };
        let required = required_argument(action);
        if let Some(missing) = required.filter(|required| !self.keys.contains(required)) {
            return Err(format!("{action} needs the key {missing:?}"));
        }
        for &key in &self.keys {
            let belongs = key == action || Some(key) == required || self.is_optional(key, action);
            if !belongs {
                return Err(format!("the key {key:?} does not go with {action}"));
            }
        }
        Ok(Change { kind: self.into_kind(action), at })
    }

    /// Whether `key` is an optional argument of `action`.
    fn is_optional(&self, key: &str, action: &str) -> bool {
        match (action, key) {
            (_, "at")
            | ("measure", "values")
            | ("add_node", "labels")
            | ("reconvene", "max_moves")
            | ("restart", "forget") => true,
            ("add_link", "bandwidth" | "latency") => !self.is_link_whole,
            ("submit", _) => TENANT_KEYS.all.contains(&key),
            ("reembed", _) => TENANT_KEYS.all.contains(&key) && !TERMS_KEYS.contains(&key),
            _ => false,
        }
    }

    fn into_kind(self, action: &str) -> ChangeKind {
        let name = self.name;
        match action {
            "submit" => ChangeKind::Submit(vec![(name, self.tenant)]),
            "submit_all" => {
                let batch = self.tenants.into_iter().map(|(name, tenant)| (name.into(), tenant));
                ChangeKind::Submit(batch.collect())
            }
            "release" => ChangeKind::Release(name),
            "reembed" => ChangeKind::Reembed(name, self.tenant),
            "measure" => ChangeKind::Measure(name, Measurement::new(self.metric, self.values)),
            "add_node" => ChangeKind::AddNode(name, self.amounts, self.labels),
            "resize_node" => ChangeKind::ResizeNode(name, self.amounts),
            "drain_node" => ChangeKind::DrainNode(name),
            "fail_node" => ChangeKind::FailNode(name),
            "add_link" => ChangeKind::AddLink(self.link),
            "fail_link" => ChangeKind::FailLink(self.link.ends),
            "add_function" => ChangeKind::AddFunction(name, self.amounts),
            "add_service" => ChangeKind::AddService(name, self.names),
            "reconvene" => ChangeKind::Reconvene(self.max_moves),
            "crash" => ChangeKind::Crash(name),
            "restart" if self.forget => ChangeKind::RestartForgetting(name),
            "restart" => ChangeKind::Restart(name),
            "crash_node" => ChangeKind::CrashNode(name),
            "restart_node" => ChangeKind::RestartNode(name),
            "crash_clerk" => ChangeKind::CrashClerk,
            "partition" => ChangeKind::Partition(self.names.into_iter().map(Into::into).collect()),
            "heal" => ChangeKind::Heal,
            _ => unreachable!("{action} is not among the actions in KEYS"),
        }
    }
}

fn required_argument(action: &str) -> Option<&'static str> {
    match action {
        "submit" | "reembed" => Some("bundle"),
        "measure" => Some("metric"),
        "add_node" | "resize_node" => Some("capacity"),
        "add_function" => Some("cost"),
        "add_service" => Some("functions"),
        _ => None,
    }
}

fn read_measured_value(input: &mut dyn UnreadValue) -> Result<f64, ReadError> {
    match input.scalar_or_null()? {
        Some(value) => Ok(value.number("values")?),
        // The first release wrote any value that is not finite as null.
        None => Ok(f64::NAN),
    }
}
