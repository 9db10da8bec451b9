//! Paths for the flows between given placements.

mod embedding;
mod reach;
mod router;
mod routing;
mod tree;

pub(crate) use embedding::{cheapest_path, reroute, route_embedding};
pub(crate) use reach::within_reach;
pub(crate) use router::FlowRouter;
pub(crate) use routing::Routing;
pub(crate) use tree::PathTree;
