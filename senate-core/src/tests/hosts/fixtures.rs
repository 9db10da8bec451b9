//! Small scenarios, and keys that need no cryptography.

use crate::{
    host::internal::Keys,
    model::Rule,
    scenario::{Scenario, Tenant},
};

/// The node `edge` has room for two of the service `cache`, and `core` has none.
pub(super) fn one_node() -> Scenario {
    let builder = Scenario::builder().node("edge", [("cpu", 2)]).node("core", [("cpu", 0)]);
    builder.function("proxy", [("cpu", 1)]).service("cache", ["proxy"]).build().unwrap()
}

pub(super) fn cache(worth: f64) -> Tenant {
    Tenant::new(["cache"]).rule(Rule::worth(worth))
}

/// Anyone could make its signatures, but the tests' hosts make only their own.
pub(super) struct NamedKey(pub(super) String);

impl Keys for NamedKey {
    fn public(&self) -> String {
        self.0.clone()
    }

    fn sign(&self, bytes: &[u8]) -> Vec<u8> {
        blake3::derive_key(&self.0, bytes).repeat(2)
    }

    fn verify(&self, public: &str, bytes: &[u8], signature: &[u8]) -> bool {
        Self(public.into()).sign(bytes) == signature
    }
}
