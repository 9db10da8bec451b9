//! The search for a bundle with flows. What a slot's places cost depends on the paths to the slots
//! before it, so they are ranked anew at every step.

mod backtrack;
mod places;
mod slot_graph;

pub(super) use backtrack::place_and_route;
