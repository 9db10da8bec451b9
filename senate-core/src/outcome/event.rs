//! What subscribers and traces are told.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    model::{Printable, debug_as_display, list_some, rounded},
    protocol::message::{EventKind, Reason},
};

/// Something that happened in a senate. It is one line of a trace, to write or to read.
///
/// It prints as, for example, `sitting 1, round 1: web outvoted on edge (lost every node)`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(rename = "event")]
    pub kind: EventKind,
    /// The virtual time in seconds, once that is in use.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<f64>,
    /// The sitting, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sitting: Option<u64>,
    /// The round within the sitting, or the logical time in eager pace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<u32>,
    /// The tenant concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<String>,
    /// The nodes concerned.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<String>,
    /// The utility concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub utility: Option<f64>,
    /// Why the tenant has no seat, on an event that settles that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// More, in words that may change between releases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let when = [
            self.at.map(|at| format!("at {at} s")),
            self.sitting.map(|sitting| format!("sitting {sitting}")),
            self.round.map(|round| format!("round {round}")),
        ];
        let when: Vec<_> = when.into_iter().flatten().collect();
        if !when.is_empty() {
            write!(f, "{}: ", when.join(", "))?;
        }
        if let Some(tenant) = &self.tenant {
            write!(f, "{} ", Printable(tenant))?;
        }
        f.write_str(self.kind.name())?;
        if !self.nodes.is_empty() {
            let preposition = if self.tenant.is_some() { " on" } else { "" };
            write!(f, "{preposition} {}", Printable(list_some(&self.nodes)))?;
        }
        if let Some(utility) = self.utility {
            write!(f, ", utility {}", rounded(utility))?;
        }
        if let Some(reason) = self.reason.filter(|reason| reason.name() != self.kind.name()) {
            write!(f, ", {reason}")?;
        }
        if let Some(detail) = &self.detail {
            write!(f, " ({})", Printable(detail))?;
        }
        Ok(())
    }
}

debug_as_display!(Event);
