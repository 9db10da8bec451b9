//! The entries of the register, as the server stores them: signed JSON.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::charter::Charter;

/// Of all that hosts store and send. Hosts of different versions refuse each other.
const VERSION: u32 = 1;

/// One host's signing key, and the check of any other's signature.
pub trait Keys: Send + Sync {
    fn public(&self) -> String;

    fn sign(&self, bytes: &[u8]) -> Vec<u8>;

    fn verify(&self, public: &str, bytes: &[u8], signature: &[u8]) -> bool;
}

/// The word of a senate's authority that a key belongs to a host.
#[derive(Clone, Serialize, Deserialize)]
pub struct Licence {
    /// Its public key.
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

/// What an entry of any version says of its writer.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    version: u32,
    /// Drawn by each process, which answers a probe with it.
    pub nonce: u64,
    authority: Option<String>,
}

impl Origin {
    pub fn of(entry: &[u8]) -> Option<Self> {
        serde_json::from_slice(entry).ok()
    }

    /// Why a host under this authority could not work with the writer, if it could not.
    pub fn difference(&self, authority: Option<&str>) -> Option<String> {
        if self.version != VERSION {
            return Some(format!(
                "speaks version {} of the protocol, and this program speaks version {VERSION}",
                self.version
            ));
        }
        match (self.authority.as_deref(), authority) {
            (theirs, ours) if theirs == ours => None,
            (_, None) => Some("has credentials, and none were given here".into()),
            (None, _) => Some("runs without credentials".into()),
            _ => Some("has credentials from another authority".into()),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Signed {
    #[serde(flatten)]
    origin: Origin,
    entry: String,
    signature: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    /// Its own place in the register, so that it cannot be repeated.
    pub(super) number: u64,
    /// The number of the entry that founded the senate.
    pub(super) generation: u64,
    pub(super) host: String,
    pub(super) nonce: u64,
    pub(super) key: String,
    pub(super) licence: Option<Licence>,
    pub(super) deed: Deed,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Deed {
    Found(Box<Charter>, Claim),
    Join(Claim),
    /// So many more tenant ids.
    Ids(u32),
    Leave,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Claim {
    /// From 0.
    pub(super) part: Option<u32>,
    /// Of a host that is no part.
    pub(super) rows: Vec<Range<u32>>,
    pub(super) ids: u32,
    pub(super) publishes: bool,
}

impl Entry {
    pub(super) fn write(&self, keys: &dyn Keys) -> Vec<u8> {
        let entry = serde_json::json!(self).to_string();
        let authority = self.licence.as_ref().map(|licence| licence.authority.clone());
        let origin = Origin { version: VERSION, nonce: self.nonce, authority };
        let signature = keys.sign(entry.as_bytes());
        serde_json::json!(Signed { origin, entry, signature }).to_string().into()
    }

    /// `None` unless that host wrote it for that place, with a key that the authority gave it.
    pub(super) fn read(
        (number, host, bytes): (u64, &str, &[u8]),
        authority: Option<&str>,
        keys: &dyn Keys,
    ) -> Option<Self> {
        let signed: Signed = serde_json::from_slice(bytes).ok()?;
        let entry: Self = serde_json::from_str(&signed.entry).ok()?;
        let is_genuine = signed.origin.difference(authority).is_none()
            && (entry.number, &*entry.host) == (number, host)
            && entry.licence.as_ref().map(|licence| &*licence.authority) == authority
            && entry.licence.iter().all(|licence| licence.covers(host, &entry.key, keys))
            && keys.verify(&entry.key, signed.entry.as_bytes(), &signed.signature);
        is_genuine.then_some(entry)
    }
}
