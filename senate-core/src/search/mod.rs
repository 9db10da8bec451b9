//! The search that every heuristic may call, and the built-in heuristics, which do nothing else.
//!
//! It is one ranked depth-first search, whose [`Goal`] says how it ranks. `strategy` says what is tried
//! in which order. Every step of it is bounded, by the numbers in `tuning`.

mod builder;
mod builtin;
mod builtin_heuristics;
mod candidate;
mod depth_first;
mod flows;
mod goal;
mod independent;
mod keep;
mod loads;
mod repair;
mod sampling;
mod slot_lists;
mod strategy;
mod tighten;
mod tuning;

pub use builder::Search;
pub use candidate::Candidate;
pub(crate) use goal::{Found, Goal};
pub(crate) use keep::keep_in_place;
pub(crate) use strategy::search;

pub use crate::heuristic::BuiltinHeuristic;
// `builtin_heuristics` takes these from its parent, which in its test is outside the crate.
use crate::{
    heuristic::{Heuristic, Request},
    model::Embedding,
};
