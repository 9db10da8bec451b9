//! What has happened over virtual time.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Totals from the start until the time of the last change.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct History {
    /// Tenants admitted to the senate, those of the start included.
    pub arrivals: u64,
    /// How many of them were ever seated.
    pub accepted: u64,
    /// The utility of the seated, summed over time.
    pub utility_seconds: f64,
    /// Tenants evicted for others.
    pub preemptions: u64,
    /// Placements that seated tenants moved to another node or function.
    pub moves: u64,
    /// The mean time from arrival to the first seat, among the accepted, in seconds.
    pub mean_wait: f64,
    /// The virtual time that has passed.
    pub seconds: f64,
    /// Once a tenant with flows has held a seat for a time: the resources and bandwidth that such seats asked
    /// for, over the same with bandwidth counted on every link that it takes. Both are summed over time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revenue_over_cost: Option<f64>,
    /// The state at up to 1,000 moments, for pictures. They are not in the report.
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

/// It leaves out the samples, which are many.
impl fmt::Debug for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History")
            .field("arrivals", &self.arrivals)
            .field("accepted", &self.accepted)
            .field("utility_seconds", &self.utility_seconds)
            .field("preemptions", &self.preemptions)
            .field("moves", &self.moves)
            .field("mean_wait", &self.mean_wait)
            .field("seconds", &self.seconds)
            .field("revenue_over_cost", &self.revenue_over_cost)
            .finish_non_exhaustive()
    }
}

/// The settled state at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// In virtual seconds from the start.
    pub at: f64,
    /// For each resource, the share of the capacity that is in use, on the nodes that are up.
    pub used: Vec<f64>,
    /// For each resource, the price of all that capacity, in units of utility.
    pub prices: Vec<f64>,
    /// Tenants that hold a seat.
    pub seated: u64,
    /// Tenants that are there, and hold none.
    pub waiting: u64,
    /// [`History::arrivals`] so far.
    pub arrivals: u64,
    /// [`History::accepted`] so far.
    pub accepted: u64,
}
