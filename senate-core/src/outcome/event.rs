//! What subscribers and traces are told.

use serde::{Deserialize, Serialize};

use crate::protocol::message::{EventKind, Reason};

/// Something that happened in a senate. It is one line of a trace, to write or to read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
