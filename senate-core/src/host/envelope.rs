//! What one host sends another at a time: a head, a batch, and the sender's signature over both.

use serde::{Deserialize, Serialize};

use super::{
    Card, Holder, Keys, Register,
    letter::Letter,
    memo::{Bulletin, Numbered, Request},
    notary::Seal,
};
use crate::{
    model::{Digest, Raw, decode_exactly, encode, encoded_size},
    protocol::message::{Counter, HostId, Incarnation},
};

const SIGNATURE: usize = 64;

/// It has a fixed size.
#[derive(Serialize, Deserialize)]
pub struct Head {
    /// What the sender has read of the register and the lease. A receiver that is behind reads on first.
    pub entries: u64,
    pub epoch: u64,
    from: (HostId, Incarnation),
    to: (HostId, Incarnation),
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Batch {
    pub(super) requests: Vec<Numbered<Request>>,
    pub(super) bulletins: Vec<Numbered<Bulletin>>,
    /// For the endorsements in its pieces and letters.
    pub(super) seals: Vec<Seal>,
    pub(super) letters: Vec<Letter>,
    /// Pieces that the sender lacks.
    pub(super) wants: Vec<Digest>,
}

fn statement(signed: &[u8]) -> [u8; blake3::OUT_LEN] {
    blake3::derive_key("senate envelope 1", signed)
}

impl Head {
    pub(super) fn new(register: &Register, holder: Holder, from: &Card, to: &Card) -> Self {
        let [from, to] = [from, to].map(|card| (card.id, card.incarnation));
        Self { entries: register.entries, epoch: holder.epoch(), from, to }
    }

    /// Unchecked.
    pub fn peek(envelope: &[u8]) -> Option<Self> {
        let nobody = (HostId(0), Incarnation(0));
        let size = encoded_size(&Self { entries: 0, epoch: 0, from: nobody, to: nobody });
        decode_exactly(envelope.get(..size as usize)?)
    }

    pub(super) fn seal(&self, batch: &Batch, pieces: &[Raw<'_>], keys: &dyn Keys) -> Vec<u8> {
        let whole = (self, batch, pieces);
        let mut bytes = Vec::with_capacity(encoded_size(&whole) as usize + SIGNATURE);
        encode(whole, &mut bytes);
        bytes.extend(keys.sign(&statement(&bytes)));
        bytes
    }

    /// The sender, its batch and its pieces. Incarnations are entries of one register, so an envelope of
    /// another senate, or of this one before it was started anew, fits no card.
    pub(super) fn open<'a>(
        envelope: &'a [u8],
        register: &Register,
        own: &Card,
        keys: &dyn Keys,
    ) -> Result<(HostId, Batch, Vec<Raw<'a>>), Counter> {
        let (signed, signature) =
            envelope.split_last_chunk::<SIGNATURE>().ok_or(Counter::CutShort)?;
        let Self { from: (host, incarnation), to, .. } =
            Self::peek(signed).ok_or(Counter::CutShort)?;
        let sender = register.card(host).ok_or(Counter::Stranger)?;
        if !keys.verify(&sender.key, &statement(signed), signature) {
            return Err(Counter::Altered);
        }
        if sender.incarnation != incarnation || to != (own.id, own.incarnation) {
            return Err(Counter::Stale);
        }
        let (_, batch, pieces): (Self, _, _) = decode_exactly(signed).ok_or(Counter::Altered)?;
        Ok((host, batch, pieces))
    }
}
