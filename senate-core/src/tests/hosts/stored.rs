//! What version 0.1.0 has left on a server still opens.
//!
//! `stored-register.txt` has each entry after its writer's name, as two parts with credentials wrote
//! them for `stored-scenario.toml` with `--polls 7 --lease 3`. The first part then left.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde_json::Value;

use crate::{
    driver::Settings,
    host::internal::{
        Applicant, ClerkLease, HostRole, Keys, Licence, Origin, Register, Signer, StoredEntry,
    },
    scenario::Scenario,
};

const STORED_LEASE: &str = r#"{"generation":1,"epoch":1,"host":1,"incarnation":2}"#;

/// This crate has no Ed25519. So these keys take any signature, and record what it should have covered.
#[derive(Default)]
struct RecordingKeys {
    public: String,
    verified: Mutex<Vec<String>>,
}

impl Keys for RecordingKeys {
    fn public(&self) -> String {
        self.public.clone()
    }

    fn sign(&self, _: &[u8]) -> Vec<u8> {
        Vec::new()
    }

    fn verify(&self, _: &str, bytes: &[u8], _: &[u8]) -> bool {
        self.verified.lock().push(String::from_utf8_lossy(bytes).into());
        true
    }
}

fn stored_entries() -> Vec<StoredEntry<'static>> {
    let mut entries = Vec::new();
    for (number, line) in (1..).zip(include_str!("stored-register.txt").lines()) {
        let (host, json) = line.split_once(' ').unwrap();
        entries.push(StoredEntry { number, host, bytes: json.as_bytes() });
    }
    entries
}

/// The text that the writer has signed.
fn signed_text(bytes: &[u8]) -> String {
    let signed: Value = serde_json::from_slice(bytes).unwrap();
    signed["entry"].as_str().unwrap().into()
}

/// The process that has written the entry.
fn writer_of(stored: StoredEntry<'_>) -> Signer {
    let entry: Value = serde_json::from_str(&signed_text(stored.bytes)).unwrap();
    let licence: Licence = serde_json::from_value(entry["licence"].clone()).unwrap();
    let public = entry["key"].as_str().unwrap().into();
    Signer {
        name: stored.host.into(),
        nonce: entry["nonce"].as_u64().unwrap(),
        keys: Arc::new(RecordingKeys { public, ..RecordingKeys::default() }),
        licence: Some(licence),
    }
}

fn empty_register(keys: Arc<RecordingKeys>) -> Register {
    let licence = writer_of(stored_entries()[0]).licence.unwrap();
    Register::new(Some(licence.authority), keys)
}

#[test]
fn a_stored_register_and_lease_are_read() {
    let keys = Arc::new(RecordingKeys::default());
    let mut register = empty_register(keys.clone());
    for stored in stored_entries() {
        register.read(stored);
        let licence =
            format!("senate licence {} {} false", stored.host, writer_of(stored).keys.public());
        assert_eq!(
            std::mem::take(&mut *keys.verified.lock()),
            [licence, signed_text(stored.bytes)]
        );
    }
    let hosts: Vec<_> =
        register.hosts().iter().map(|host| (&*host.name, host.part, host.has_left)).collect();
    assert_eq!(hosts, [("one", Some(0), true), ("two", Some(1), false)]);
    assert_eq!(register.lease(), Some(Duration::from_secs(3)));

    let lease = ClerkLease::first(&register).or_later(STORED_LEASE.as_bytes());
    assert!(lease.is_held_by(register.find("two").unwrap()));
    assert_eq!(lease.to_bytes(), STORED_LEASE.as_bytes());
}

/// The founding entry holds the digests of the scenario, so this also pins the encoding of values.
#[test]
fn the_same_hosts_would_sign_the_same_entries_today() {
    let scenario = Scenario::parse(include_str!("stored-scenario.toml")).unwrap();
    let settings = Settings::new().polls(7).lease(Duration::from_secs(3));
    let mut register = empty_register(Arc::default());
    for stored in stored_entries() {
        let writer = writer_of(stored);
        let written = match stored.number {
            3 => writer.leave(&register),
            part => Applicant::new(&scenario, &settings, &HostRole::Part(part as usize, 2), true)
                .unwrap()
                .entry(&register, part == 1, &writer),
        };
        assert_eq!(signed_text(&written.unwrap()), signed_text(stored.bytes));
        register.read(stored);
    }
}

#[test]
fn a_host_that_still_runs_that_version_is_named_as_different() {
    let register = empty_register(Arc::default());
    let origin = Origin::of(stored_entries()[1].bytes).unwrap();
    let why = origin.difference(register.authority()).unwrap();
    assert!(why.contains("speaks version 1 of the protocol"), "{why}");
}
