//! Signing keys, and the licence that ties a key to a host's name.

use serde::{Deserialize, Serialize};

/// One host's signing key, and the check of any other's signature.
pub trait Keys: Send + Sync {
    fn public(&self) -> String;

    fn sign(&self, bytes: &[u8]) -> Vec<u8>;

    fn verify(&self, public: &str, bytes: &[u8], signature: &[u8]) -> bool;
}

/// The word of a senate's authority that a key belongs to a host.
#[derive(Clone, Serialize, Deserialize)]
pub struct Licence {
    /// The authority's public key.
    pub authority: String,
    /// A guest can neither be the clerk, nor found the senate, nor serve a part.
    pub is_guest: bool,
    signature: Vec<u8>,
}

impl Licence {
    pub fn new(authority: &dyn Keys, host: &str, key: &str, is_guest: bool) -> Self {
        let signature = authority.sign(&Self::statement(host, key, is_guest));
        Self { authority: authority.public(), is_guest, signature }
    }

    fn statement(host: &str, key: &str, is_guest: bool) -> Vec<u8> {
        format!("senate licence {host} {key} {is_guest}").into()
    }

    pub(super) fn covers(&self, host: &str, key: &str, keys: &dyn Keys) -> bool {
        keys.verify(&self.authority, &Self::statement(host, key, self.is_guest), &self.signature)
    }
}
