//! What subscribers and traces are told.

use serde::Serialize;

use crate::message::EventKind;

/// Something that happened in a senate. It serialises as one line of a trace.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(rename = "event")]
    pub kind: EventKind,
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<String>,
    /// The utility concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub utility: Option<f64>,
    /// More, in words that may change between releases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}
