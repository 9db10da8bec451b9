//! How a change prints: as the call that made it, in words.

use std::fmt;

use super::{Change, ChangeKind, Quantities, Tenant};
use crate::model::{Printable, debug_as_display, list_some};

fn request(name: &str, tenant: &Tenant) -> String {
    format!("{name} [{}]", list_some(&tenant.bundle))
}

fn with_values(name: &str, given: &Quantities) -> String {
    let values: Vec<_> = given.iter().map(|(key, value)| format!("{key} {value}")).collect();
    format!("{name} [{}]", list_some(&values))
}

fn describe(kind: &ChangeKind) -> String {
    match kind {
        ChangeKind::Submit(batch) => {
            let requests: Vec<_> =
                batch.iter().map(|(name, tenant)| request(name, tenant)).collect();
            format!("submit {}", list_some(&requests))
        }
        ChangeKind::Release(name) => format!("release {name}"),
        ChangeKind::Reembed(name, tenant) => format!("re-embed {}", request(name, tenant)),
        ChangeKind::Measure(name, measurement) => format!("hand {name} {measurement:?}"),
        ChangeKind::AddNode(name, capacity, None) => {
            format!("add node {}", with_values(name, capacity))
        }
        ChangeKind::AddNode(name, capacity, Some(labels)) => {
            format!("add node {} {}", with_values(name, capacity), with_values("labelled", labels))
        }
        ChangeKind::AddLink(link) => format!("add link {}", link.ends.join("~")),
        ChangeKind::FailLink(ends) => format!("fail link {}", ends.join("~")),
        ChangeKind::ResizeNode(name, capacity) => {
            format!("resize node {}", with_values(name, capacity))
        }
        ChangeKind::AddFunction(name, cost) => format!("add function {}", with_values(name, cost)),
        ChangeKind::AddService(name, functions) => {
            format!("add service {name} [{}]", list_some(functions))
        }
        ChangeKind::Reconvene(None) => "reconvene".into(),
        ChangeKind::Reconvene(Some(moves)) => format!("reconvene within {moves} moves"),
        ChangeKind::Advance => "advance the clock".into(),
        ChangeKind::DrainNode(name) => format!("drain node {name}"),
        ChangeKind::FailNode(name) => format!("fail node {name}"),
        ChangeKind::Crash(name) => format!("crash {name}"),
        ChangeKind::Restart(name) => format!("restart {name}"),
        ChangeKind::RestartForgetting(name) => format!("restart {name}, forgetting"),
        ChangeKind::CrashNode(name) => format!("crash node {name}"),
        ChangeKind::RestartNode(name) => format!("restart node {name}"),
        ChangeKind::CrashClerk => "crash the clerk".into(),
        ChangeKind::Partition(names) => format!("cut off {}", list_some(names)),
        ChangeKind::Heal => "heal".into(),
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.at {
            write!(f, "at {} s, ", time.seconds())?;
        }
        Printable(describe(&self.kind)).fmt(f)
    }
}

debug_as_display!(Change);
