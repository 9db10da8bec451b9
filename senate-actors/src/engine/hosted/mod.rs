//! One host of a senate across processes: the actors, and two more threads.
//!
//! The *gateway thread* runs the core's `Gateway` and the host's clock. The *network thread* does all that
//! waits for the NATS server: it joins the senate, follows the store, and carries envelopes in and out.

mod engine;
mod follower;
mod fragments;
mod gateway_thread;
mod incoming;
mod joining;
mod network_state;
mod network_thread;
mod outgoing;
mod status_replies;

pub(crate) use engine::start;
