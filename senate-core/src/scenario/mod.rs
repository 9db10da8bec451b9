//! A whole problem: infrastructure, tenants, overlay, and what happens afterwards.

mod all_heuristics;
mod arrivals;
mod asked_labels;
mod builder;
mod change;
mod definition;
mod derived;
mod dispatch;
mod display;
mod family;
mod flow;
mod input_warnings;
mod link;
mod network_graph;
mod network_needs;
mod quantities;
#[allow(missing_docs, reason = "internal")]
mod registry;
mod resolve;
mod tenant;
mod warnings;

pub use arrivals::Arrivals;
pub use builder::ScenarioBuilder;
pub use change::Change;
pub(crate) use change::ChangeKind;
pub use definition::Scenario;
pub use dispatch::{Dispatch, Newcomer};
pub(crate) use dispatch::{NewRole, Rewiring};
pub use family::Family;
pub use flow::{Flow, FlowEnd};
pub use link::Link;
pub use network_graph::NetworkGraph;
pub(crate) use quantities::Quantities;
#[cfg(feature = "nats")]
pub(crate) use registry::NO_TIME;
pub use registry::Registry;
pub use tenant::Tenant;
