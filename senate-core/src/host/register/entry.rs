//! The entries of the register, as the server stores them: signed JSON.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    charter::Charter,
    keys::{Keys, Licence},
};

/// The version of all that hosts store. An entry of another version is void.
const STORE_VERSION: u32 = 1;
/// The version of all that hosts send each other. Running hosts must agree on it, but the entries
/// that an older host has left behind stay valid.
const MAIL_VERSION: u32 = 4;

/// One entry as it comes from the server, not yet checked.
#[derive(Clone, Copy)]
pub struct StoredEntry<'a> {
    /// Its place in the register, from 1.
    pub number: u64,
    /// The host that the server got it from.
    pub host: &'a str,
    pub bytes: &'a [u8],
}

/// What an entry of any version says of its writer.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    version: u32,
    #[serde(default = "first_mail_version")]
    mail_version: u32,
    /// Each process draws one, and answers a probe with it.
    pub nonce: u64,
    authority: Option<String>,
}

fn first_mail_version() -> u32 {
    1
}

impl Origin {
    pub fn of(entry: &[u8]) -> Option<Self> {
        serde_json::from_slice(entry).ok()
    }

    /// Why a host under this authority could not run beside the writer, if it could not.
    pub fn difference(&self, authority: Option<&str>) -> Option<String> {
        for (theirs, ours) in [(self.version, STORE_VERSION), (self.mail_version, MAIL_VERSION)] {
            if theirs != ours {
                return Some(format!(
                    "speaks version {theirs} of the protocol, and this program speaks version {ours}"
                ));
            }
        }
        let why = match (self.authority.as_deref(), authority) {
            (theirs, ours) if theirs == ours => return None,
            (_, None) => "has credentials, and none were given here",
            (None, _) => "runs without credentials",
            _ => "has credentials from another authority",
        };
        Some(why.into())
    }
}

#[derive(Serialize, Deserialize)]
struct SignedEntry {
    #[serde(flatten)]
    origin: Origin,
    /// A `RegisterEntry` as JSON text, so that the signature covers exact bytes.
    entry: String,
    signature: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RegisterEntry {
    /// Its own place in the register, so that nobody can repeat it.
    pub(super) number: u64,
    /// The number of the entry that founded the senate.
    pub(super) generation: u64,
    pub(super) host: String,
    pub(super) nonce: u64,
    pub(super) key: String,
    pub(super) licence: Option<Licence>,
    #[serde(rename = "deed")]
    pub(super) action: EntryAction,
}

#[derive(Serialize, Deserialize)]
pub(in crate::host) enum EntryAction {
    /// Starts the senate anew, with the writer as its first host.
    Found(Box<Charter>, HostClaim),
    Join(HostClaim),
    /// Takes so many more tenant ids.
    Ids(u32),
    Leave,
}

/// What a host asks for as it joins.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::host) struct HostClaim {
    /// Counting from 0.
    pub(in crate::host) part: Option<u32>,
    /// The nodes and links of a host that is no part.
    pub(in crate::host) rows: Vec<Range<u32>>,
    /// How many tenant ids.
    pub(in crate::host) ids: u32,
    pub(in crate::host) publishes: bool,
}

impl RegisterEntry {
    pub(super) fn is_by_guest(&self) -> bool {
        self.licence.as_ref().is_some_and(|licence| licence.is_guest)
    }

    fn authority(&self) -> Option<&str> {
        Some(&self.licence.as_ref()?.authority)
    }

    pub(super) fn sign(&self, keys: &dyn Keys) -> Vec<u8> {
        let origin = Origin {
            version: STORE_VERSION,
            mail_version: MAIL_VERSION,
            nonce: self.nonce,
            authority: self.authority().map(String::from),
        };
        let entry = serde_json::to_string(self).expect("an entry is plain data");
        let signature = keys.sign(entry.as_bytes());
        serde_json::to_vec(&SignedEntry { origin, entry, signature })
            .expect("an entry is plain data")
    }

    /// `None` unless that host wrote the entry for that place, with a key that the authority gave it.
    pub(super) fn verify(
        stored: StoredEntry<'_>,
        authority: Option<&str>,
        keys: &dyn Keys,
    ) -> Option<Self> {
        let signed: SignedEntry = serde_json::from_slice(stored.bytes).ok()?;
        if signed.origin.version != STORE_VERSION || signed.origin.authority.as_deref() != authority
        {
            return None;
        }
        let entry: Self = serde_json::from_slice(signed.entry.as_bytes()).ok()?;
        let is_in_place = entry.number == stored.number && entry.host == stored.host;
        if !is_in_place || entry.authority() != authority {
            return None;
        }
        if let Some(licence) = &entry.licence
            && !licence.covers(&entry.host, &entry.key, keys)
        {
            return None;
        }
        let is_signed = keys.verify(&entry.key, signed.entry.as_bytes(), &signed.signature);
        is_signed.then_some(entry)
    }
}
