//! Hosts' signatures on their members' endorsements.
//!
//! No endorsement enters a host without the signature of its author's host. So any endorsement that a
//! node sees was either made in its own process or has been checked, and a host signs only what its
//! own members made.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{
    election::Endorsement,
    host::register::{Keys, Register},
    model::{Digest, TenantId, to_bytes},
    protocol::message::HostId,
};

/// Nodes take only the last sitting's certificates. Earlier rolls are kept for messages that are late.
pub(super) const SITTINGS_KEPT: usize = 4;

/// One host's word that these members of its own have endorsed a roll.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct HostSignature {
    bytes: Vec<u8>,
    host: HostId,
    roll: Digest,
    members: Vec<TenantId>,
}

impl HostSignature {
    fn statement(&self, register: &Register) -> [u8; blake3::OUT_LEN] {
        let facts = to_bytes((register.generation, self.roll, &self.members));
        blake3::derive_key("senate seal 1", &facts)
    }

    fn is_genuine(&self, register: &Register) -> bool {
        let Some(signer) = register.host(self.host) else { return false };
        let is_own = |&member: &TenantId| register.owners.host_of(member) == Some(self.host);
        self.members.iter().all(is_own)
            && register.keys.verify(&signer.key, &self.statement(register), &self.bytes)
    }
}

#[derive(Default)]
struct SignedRoll {
    /// How many sittings this host has heard of since it got the roll's last signature.
    age: usize,
    signatures: Vec<HostSignature>,
    /// For each member, the position of the signature that covers it.
    by_member: HashMap<TenantId, usize>,
}

/// The genuine signatures on the rolls of the last few sittings. Each committee has a roll of its own.
pub(super) struct SignatureStore {
    own_keys: Arc<dyn Keys>,
    rolls: HashMap<Digest, SignedRoll>,
}

impl SignatureStore {
    pub(super) fn new(own_keys: Arc<dyn Keys>) -> Self {
        Self { own_keys, rolls: HashMap::default() }
    }

    pub(super) fn note_new_sitting(&mut self) {
        for signed in self.rolls.values_mut() {
            signed.age += 1;
        }
        self.rolls.retain(|_, signed| signed.age <= SITTINGS_KEPT);
    }

    /// Keeps another host's signature if it is genuine.
    pub(super) fn accept(&mut self, signature: HostSignature, register: &Register) {
        let known = self.find(signature.roll);
        let is_known = known.is_some_and(|known| known.signatures.contains(&signature));
        if !is_known && signature.is_genuine(register) {
            self.keep(signature);
        }
    }

    pub(super) fn covers_all(&self, endorsements: &[Endorsement]) -> bool {
        endorsements.iter().all(|endorsement| self.covers(endorsement))
    }

    /// Adds to `enclosed` the signatures that a receiver needs for these endorsements. It first signs
    /// for those members of the host `own` that have no signature yet.
    pub(super) fn enclose(
        &mut self,
        endorsements: &[Endorsement],
        own: HostId,
        register: &Register,
        enclosed: &mut Vec<HostSignature>,
    ) {
        let Some(&Endorsement { roll, .. }) = endorsements.first() else { return };
        let mut unsigned = Vec::new();
        for endorsement in endorsements {
            let is_own = register.owners.host_of(endorsement.by) == Some(own);
            if is_own && endorsement.roll == roll && !self.covers(endorsement) {
                unsigned.push(endorsement.by);
            }
        }
        if !unsigned.is_empty() {
            let mut signature =
                HostSignature { bytes: Vec::new(), host: own, roll, members: unsigned };
            signature.bytes = self.own_keys.sign(&signature.statement(register));
            self.keep(signature);
        }

        let Some(signed) = self.find(roll) else { return };
        let mut is_needed = vec![false; signed.signatures.len()];
        for endorsement in endorsements {
            if endorsement.roll == roll
                && let Some(&position) = signed.by_member.get(&endorsement.by)
            {
                is_needed[position] = true;
            }
        }
        for (signature, is_needed) in signed.signatures.iter().zip(is_needed) {
            if is_needed && !enclosed.contains(signature) {
                enclosed.push(signature.clone());
            }
        }
    }

    fn find(&self, roll: Digest) -> Option<&SignedRoll> {
        self.rolls.get(&roll)
    }

    fn covers(&self, endorsement: &Endorsement) -> bool {
        let signed = self.find(endorsement.roll);
        signed.is_some_and(|signed| signed.by_member.contains_key(&endorsement.by))
    }

    fn keep(&mut self, signature: HostSignature) {
        let signed = self.rolls.entry(signature.roll).or_default();
        signed.age = 0;
        for &member in &signature.members {
            signed.by_member.insert(member, signed.signatures.len());
        }
        signed.signatures.push(signature);
    }
}
