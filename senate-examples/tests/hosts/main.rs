//! Senates of real processes on a real server. Those that need `nats-server` on the path are ignored by
//! default: `cargo test -p senate-examples --test hosts -- --ignored --skip soak` runs them.
#![cfg(unix)]

mod audit;
#[path = "../common/mod.rs"]
mod common;
mod credentials;
mod errors;
mod faults;
mod library;
mod placements;
mod rig;
