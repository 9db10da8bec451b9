//! Reports as plain data, which can be read back.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{history::History, stats::Stats};
use crate::protocol::message::Reason;

/// The JSON report of an [`Outcome`](crate::Outcome), as any release has written it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the format.
    pub version: u32,
    /// The sum of the private utilities of the seated.
    pub utility: f64,
    /// A proven limit on the utility of any allocation.
    pub upper_bound: Option<f64>,
    /// The tenants whose heuristics broke their own ceilings.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub false_ceilings: Vec<String>,
    /// The tenants, by name.
    pub orchestrators: BTreeMap<String, TenantReport>,
    /// The nodes, by name.
    pub nodes: BTreeMap<String, NodeReport>,
    /// The links between nodes, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<LinkReport>,
    /// What happened over virtual time, without its samples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<History>,
    /// What it took.
    pub stats: Stats,
    /// What ran.
    pub settings: serde_json::Value,
}

/// What one tenant got.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TenantReport {
    /// Whether its whole bundle is deployed.
    pub seated: bool,
    /// Why not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// Its private utility, if it is seated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub utility: Option<f64>,
    /// In the bundle's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub placements: Vec<PlacementReport>,
    /// For each flow, the names of the nodes on its path, ends included.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<Vec<String>>,
    /// Whether it keeps an old seat while a re-embedding has not won.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub waiting: bool,
    /// The reason in words, which may change between releases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// Each unbroken time in one seat, if virtual time is in use.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stays: Option<Vec<Stay>>,
}

/// A [`Placed`](crate::Placed) that owns its names.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlacementReport {
    /// The service asked for.
    pub service: String,
    /// The function that implements it.
    pub function: String,
    /// The node that hosts the function.
    pub node: String,
}

/// An unbroken time in one seat.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stay {
    /// In virtual seconds from the start.
    pub from: f64,
    /// `None` if it still stands.
    pub until: Option<f64>,
    /// The seat's private utility.
    pub utility: f64,
    /// In the bundle's order.
    pub placements: Vec<PlacementReport>,
    /// For each flow, the names of the nodes on its path, ends included.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<Vec<String>>,
}

/// How full one node is, by resource.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeReport {
    /// All that it has.
    pub capacity: BTreeMap<String, f64>,
    /// What is in use.
    pub used: BTreeMap<String, f64>,
    /// Whether it takes placements.
    pub up: bool,
    /// The price of one unit, if any is above 0.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub prices: BTreeMap<String, f64>,
}

/// How full one link is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkReport {
    /// The nodes that it joins.
    pub between: [String; 2],
    /// `None` if it has no limit.
    pub bandwidth: Option<f64>,
    /// The bandwidth in use.
    pub used: f64,
    /// In milliseconds.
    pub latency: f64,
    /// Whether it carries flows.
    pub up: bool,
    /// The price of one unit of bandwidth, if it is above 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price: Option<f64>,
}

/// What one change came to, at the moment when it had had its full effect.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Applied {
    /// The tenants that it submitted, or the one that it named, each with its name.
    pub tenants: Vec<(String, TenantReport)>,
}

impl Applied {
    /// The first of [`tenants`](Self::tenants); `None` for a change that is about no tenant.
    pub fn tenant(&self) -> Option<&TenantReport> {
        self.tenants.first().map(|(_, tenant)| tenant)
    }
}
