//! Ed25519 keys, and the file that holds one host's.

use std::{fs, path::Path};

use nkeys::KeyPair;
use senate_core::{
    ScenarioError, ScenarioErrorKind,
    internal::{Keys, Licence},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub(super) struct SigningKey(KeyPair);

impl Keys for SigningKey {
    fn public(&self) -> String {
        self.0.public_key()
    }

    fn sign(&self, bytes: &[u8]) -> Vec<u8> {
        self.0.sign(bytes).expect("the key was made from a seed")
    }

    fn verify(&self, public: &str, bytes: &[u8], signature: &[u8]) -> bool {
        KeyPair::from_public_key(public).is_ok_and(|key| key.verify(bytes, signature).is_ok())
    }
}

/// The seed of a key. It has no `Debug`, so it cannot reach a log.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Secret(pub(super) String);

impl TryFrom<String> for Secret {
    type Error = &'static str;

    fn try_from(seed: String) -> Result<Self, Self::Error> {
        match KeyPair::from_seed(&seed) {
            Ok(_) => Ok(Self(seed)),
            Err(_) => Err("not a seed"),
        }
    }
}

impl Secret {
    pub(super) fn new() -> Self {
        Self(KeyPair::new_user().seed().expect("a new key has a seed"))
    }

    pub(super) fn key(&self) -> SigningKey {
        SigningKey(KeyPair::from_seed(&self.0).expect("the seed was checked"))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct KeyFile {
    pub(super) version: u32,
    pub(super) senate: String,
    pub(super) host: String,
    /// The key for logging in. The server chooses what it signs, so it signs nothing else.
    pub(super) login: Secret,
    pub(super) signing: Secret,
    pub(super) licence: Licence,
}

/// The parser's own error is left out, since it may quote the file.
pub(super) fn read_secrets<T: DeserializeOwned>(
    path: &Path,
    what: &str,
) -> Result<T, ScenarioError> {
    let bytes = fs::read(path).map_err(|why| {
        ScenarioError::of_kind(
            ScenarioErrorKind::Io,
            format!("cannot read {}: {why}", path.display()),
        )
        .about_file(path)
    })?;
    serde_json::from_slice(&bytes).map_err(|_| {
        ScenarioError::of_kind(
            ScenarioErrorKind::Malformed,
            format!("{} is not {what}, as `senate credentials` writes it", path.display()),
        )
        .about_file(path)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_key_file_as_version_1_wrote_it_is_read() {
        let signing = Secret::new();
        let stored = json!({
            "version": 1,
            "senate": "east",
            "host": "shop",
            "login": Secret::new().0,
            "signing": signing.0,
            "licence": {"authority": "UB6Q", "is_guest": true, "signature": [94, 179]},
        });
        let keys: KeyFile = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(keys.signing.key().public(), signing.key().public());
        assert_eq!(json!(keys), stored);
    }
}
