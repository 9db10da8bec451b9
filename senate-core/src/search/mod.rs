//! The built-in heuristics. They are all one ranked depth-first search, and differ in its [`Goal`].
//!
//! `strategy` says what is tried in which order. Every step of it is bounded, by the numbers in
//! `tuning`.

mod builtin;
mod candidates;
mod depth_first;
mod flows;
mod goal;
mod independent;
mod keep;
mod loads;
mod repair;
mod sampling;
mod strategy;
mod tighten;
mod tuning;

pub(crate) use goal::{Found, Goal};
pub(crate) use keep::keep_in_place;
pub(crate) use strategy::search;
pub(crate) use tighten::tighten;

pub use crate::heuristic::BuiltinHeuristic;
