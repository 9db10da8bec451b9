//! Graphs, and the overlay that says which orchestrators talk to which.

mod adjacency;
mod assignment;
mod attributes;
mod circle;
mod grouped;
mod labelled;
mod links;
mod overlay;
mod shape;

pub use adjacency::Adjacency;
pub(crate) use attributes::Attribute;
pub(crate) use circle::{angles_on_circle, spread_evenly};
pub(crate) use grouped::grouped_tree;
pub(crate) use labelled::Graph;
pub(crate) use links::{GraphLink, LinkDefaults};
pub use overlay::Overlay;
pub(crate) use overlay::OverlayFacts;
pub use shape::Shape;
