//! What the server stores for a senate: the register of its hosts, and the clerk's lease.
//!
//! Both are JSON that outlives a release, so no serialized name here may change.

mod charter;
mod clerk_lease;
mod entry;
mod hosts;
mod keys;
mod signer;

pub(super) use charter::{Charter, CommitteeChoice, InfrastructureDigest, digest_of_shares};
pub use clerk_lease::ClerkLease;
pub(super) use entry::{EntryAction, HostClaim};
pub use entry::{Origin, StoredEntry};
pub(super) use hosts::MAX_PARTS;
pub use hosts::{HostRecord, Register};
pub use keys::{Keys, Licence};
pub use signer::Signer;
