//! Graphs, and the overlay that says which orchestrators talk to which.

mod adjacency;
mod labelled;
mod overlay;
mod shape;

pub use adjacency::Adjacency;
pub(crate) use labelled::Graph;
pub use overlay::Overlay;
pub use shape::Shape;
