//! What passes between each host and the clerk's host, in place of the handle and the journal that one
//! process would share.
//!
//! Every host has a `ClerkClient`, and the host that holds the clerk's lease also has the `ClerkServer`.
//! Their messages are numbered within a *session*, and none is sent again. If one goes missing, the client
//! opens a new session, which starts from all that each side then knows.

mod client;
mod messages;
mod recap;
mod server;
mod table;

pub(super) use client::ClerkClient;
pub use messages::Settlement;
pub(super) use messages::{FromClerk, Numbered, ToClerk};
pub(super) use server::ClerkServer;
