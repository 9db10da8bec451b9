//! Straw polls: subgradient steps towards prices at which demand fits capacity.
//!
//! A *site* is a node, a link or a pool, and a *cell* is one resource of one site. A pool has one
//! price, which all demand on its nodes moves. A node that is asked for by name beyond its capacity
//! gets a price of its own on top.

mod answers;
mod levels;
mod momentum;
mod polls;
mod steadiness;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use answers::{Ask, Shift};
pub(crate) use polls::Market;
