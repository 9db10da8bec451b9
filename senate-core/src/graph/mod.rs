//! Graphs, and the overlay that says which orchestrators talk to which.

mod adjacency;
mod attributes;
mod grouped;
mod labelled;
mod overlay;
mod shape;

pub use adjacency::Adjacency;
pub(crate) use attributes::{Attribute, Span};
pub(crate) use grouped::grouped_tree;
pub(crate) use labelled::Graph;
pub use overlay::Overlay;
pub(crate) use overlay::OverlayFacts;
pub use shape::Shape;
