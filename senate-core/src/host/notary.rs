//! Signatures on endorsements.
//!
//! No endorsement enters a host without the signature of its author's host. So any that a node sees was
//! either made in its own process or has been checked, and a host signs only what its own members made.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Keys, Register};
use crate::{
    election::Endorsement,
    model::{Digest, TenantId, to_bytes},
    protocol::message::HostId,
};

/// Nodes take only the last sitting's certificate. The others are for messages that are late.
const ROLLS_KEPT: usize = 4;

/// One host's word that these members of its own have endorsed a roll.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Seal {
    signature: Vec<u8>,
    host: HostId,
    roll: Digest,
    members: Vec<TenantId>,
}

impl Seal {
    fn statement(&self, register: &Register) -> [u8; blake3::OUT_LEN] {
        blake3::derive_key(
            "senate seal 1",
            &to_bytes((register.generation, self.roll, &self.members)),
        )
    }
}

struct Sealed {
    roll: Digest,
    seals: Vec<Seal>,
    /// Positions in `seals`.
    by_member: HashMap<TenantId, u32>,
}

#[derive(Default)]
pub(super) struct Notary(VecDeque<Sealed>);

impl Notary {
    fn seals_on(&self, roll: Digest) -> Option<&Sealed> {
        self.0.iter().find(|sealed| sealed.roll == roll)
    }

    fn position(&self, endorsement: &Endorsement) -> Option<u32> {
        self.seals_on(endorsement.roll)?.by_member.get(&endorsement.by).copied()
    }

    fn keep(&mut self, seal: Seal) {
        let at = self.0.iter().position(|sealed| sealed.roll == seal.roll).unwrap_or_else(|| {
            self.0.truncate(ROLLS_KEPT - 1);
            self.0.push_front(Sealed {
                roll: seal.roll,
                seals: Vec::new(),
                by_member: HashMap::default(),
            });
            0
        });
        let Sealed { seals, by_member, .. } = &mut self.0[at];
        by_member.extend(seal.members.iter().map(|&member| (member, seals.len() as u32)));
        seals.push(seal);
    }

    /// Keeps the seal if it is genuine.
    pub(super) fn take(&mut self, seal: Seal, register: &Register, keys: &dyn Keys) {
        let is_new = self.seals_on(seal.roll).is_none_or(|known| !known.seals.contains(&seal));
        let is_signed = |key| keys.verify(key, &seal.statement(register), &seal.signature);
        if is_new
            && seal.members.iter().all(|&member| register.owners.host_of(member) == Some(seal.host))
            && register.card(seal.host).is_some_and(|card| is_signed(&card.key))
        {
            self.keep(seal);
        }
    }

    pub(super) fn vouches_for(&self, endorsements: &[Endorsement]) -> bool {
        endorsements.iter().all(|endorsement| self.position(endorsement).is_some())
    }

    /// Adds to `seals` those that the receiver needs for these endorsements.
    pub(super) fn cover(
        &mut self,
        endorsements: &[Endorsement],
        (host, register, keys): (HostId, &Register, &dyn Keys),
        seals: &mut Vec<Seal>,
    ) {
        let Some(&Endorsement { roll, .. }) = endorsements.first() else { return };
        let on_roll = || endorsements.iter().filter(|it| it.roll == roll);
        let own = on_roll().filter(|it| register.owners.host_of(it.by) == Some(host));
        let members: Vec<_> =
            own.filter(|it| self.position(it).is_none()).map(|it| it.by).collect();
        if !members.is_empty() {
            let seal = Seal { signature: Vec::new(), host, roll, members };
            self.keep(Seal { signature: keys.sign(&seal.statement(register)), ..seal });
        }
        let needed: BTreeSet<_> = on_roll().filter_map(|it| self.position(it)).collect();
        for seal in needed.into_iter().filter_map(|at| self.seals_on(roll)?.seals.get(at as usize))
        {
            if !seals.contains(seal) {
                seals.push(seal.clone());
            }
        }
    }
}
