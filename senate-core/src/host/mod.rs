//! One senate across processes, with no I/O: who the hosts are, and what passes between them.
//!
//! A *host* is a process that runs some of the orchestrators and nodes.
//!
//! - `register` is what the server stores: which hosts have joined, and which of them has the clerk.
//! - `session` takes each host's commands to the clerk, and the clerk's notes to each host.
//! - `mail` packs all that goes to another host into signed envelopes.
//! - `lease_keeper` ticks the members, and renews leases for those that have nothing else to do.
//! - `gateway` joins these four. All that enters or leaves a host passes it.
//! - `applicant` and `startup` turn a process into a host, and `sharing` gives each part its committees.

mod applicant;
mod gateway;
mod lease_keeper;
mod mail;
mod register;
mod session;
mod sharing;
mod startup;

/// What `senate-actors` needs to carry a host on NATS.
pub mod internal {
    pub use super::{
        applicant::{Applicant, HostRole},
        gateway::{ClerkProgress, Gateway, GatewayOutput, HostProgress},
        mail::{EnvelopeHeader, SealedEnvelope},
        register::{ClerkLease, HostRecord, Keys, Licence, Origin, Register, Signer, StoredEntry},
        session::Settlement,
        startup::JoinedHost,
    };
}
