//! Small scenarios, a run in one process to compare with, and keys that need no cryptography.

use serde_json::{Value, json};

use crate::{
    driver::{Runtime, Settings, Setup, Sim},
    host::internal::Keys,
    model::Rule,
    outcome::Outcome,
    scenario::{Registry, Scenario, Tenant},
};

/// The node `edge` has room for two of the service `cache`, and `core` has none.
pub(super) fn one_node() -> Scenario {
    let builder = Scenario::builder().node("edge", [("cpu", 2)]).node("core", [("cpu", 0)]);
    builder.function("proxy", [("cpu", 1)]).service("cache", ["proxy"]).build().unwrap()
}

pub(super) fn cache(worth: f64) -> Tenant {
    Tenant::new(["cache"]).rule(Rule::worth(worth))
}

pub(super) fn run_alone(scenario: &Scenario, settings: &Settings) -> Outcome {
    let setup = Setup::new(scenario, &settings.clone().runtime(Runtime::Sim), || 1).unwrap();
    let mut sim = Sim::new(&setup, setup.journal());
    let mut registry = Registry::new(scenario);
    let mut changes = scenario.timeline().iter();
    loop {
        while !sim.is_resting() {
            assert!(sim.step());
        }
        let Some(change) = changes.next() else { return sim.observer.outcome() };
        sim.apply(registry.accept(change, true).unwrap());
    }
}

/// The report, without what tells how it was reached.
pub(super) fn report(outcome: &Outcome) -> Value {
    let mut report = json!(outcome);
    report["stats"] = Value::Null;
    report["settings"] = Value::Null;
    // Sums of floats depend on their order.
    if let Some(history) = report["history"].as_object_mut() {
        for sum in history.values_mut() {
            *sum = json!(sum.as_f64().map(|sum| sum as f32));
        }
    }
    report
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
