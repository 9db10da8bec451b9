//! What one host sends another at one time: a header, the contents, pieces of attachments, and the
//! sender's signature over all three.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::signatures::HostSignature;
use crate::{
    host::{
        register::{ClerkLease, HostRecord, Keys, Register},
        session::{FromClerk, Numbered, ToClerk},
    },
    model::{Digest, Raw, decode_exactly, encode, encoded_size},
    protocol::message::{Address, Counter, HostId, Incarnation, Message, Shares},
};

const SIGNATURE_LENGTH: usize = 64;

/// An envelope's bytes, with the name of the host that they are for.
pub struct SealedEnvelope {
    pub to: Arc<str>,
    pub bytes: Vec<u8>,
}

/// One process of a host.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct ProcessId {
    host: HostId,
    incarnation: Incarnation,
}

impl ProcessId {
    fn of(host: &HostRecord) -> Self {
        Self { host: host.id, incarnation: host.incarnation }
    }
}

/// Every header has the same size.
#[derive(Serialize, Deserialize)]
pub struct EnvelopeHeader {
    /// How many entries of the register the sender has read. A receiver that is behind reads on first.
    pub entries: u64,
    /// The last epoch of the clerk's lease that the sender knows. The same holds for it.
    pub epoch: u64,
    from: ProcessId,
    to: ProcessId,
}

/// A message between members, with digests in place of its attachments.
#[derive(Serialize, Deserialize)]
pub(super) struct Letter {
    pub(super) from: Address,
    pub(super) to: Address,
    /// `None` if the attachments are the whole message.
    pub(super) rest: Option<Message>,
    pub(super) attachments: Vec<Digest>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Contents {
    pub(super) to_clerk: Vec<Numbered<ToClerk>>,
    pub(super) from_clerk: Vec<Numbered<FromClerk>>,
    /// They cover the endorsements in the envelope's letters and pieces.
    pub(super) signatures: Vec<HostSignature>,
    pub(super) letters: Vec<Letter>,
    /// The pieces that the sender asks for.
    pub(super) wanted: Vec<Digest>,
    /// From a host that is no part, and so cannot work the parts' shares out.
    pub(super) wants_shares: bool,
    pub(super) shares: Option<Arc<Shares>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct MailEnvelope<'a> {
    pub(super) header: EnvelopeHeader,
    pub(super) contents: Contents,
    #[serde(borrow)]
    pub(super) pieces: Vec<Raw<'a>>,
}

impl EnvelopeHeader {
    pub(super) fn new(
        register: &Register,
        lease: ClerkLease,
        from: &HostRecord,
        to: &HostRecord,
    ) -> Self {
        Self {
            entries: register.entries,
            epoch: lease.epoch(),
            from: ProcessId::of(from),
            to: ProcessId::of(to),
        }
    }

    /// Reads the header, and does not check the signature.
    pub fn peek(envelope: &[u8]) -> Option<Self> {
        let nobody = ProcessId { host: HostId(0), incarnation: Incarnation(0) };
        let size = encoded_size(&Self { entries: 0, epoch: 0, from: nobody, to: nobody });
        decode_exactly(envelope.get(..size as usize)?)
    }

    pub(super) fn sender(&self) -> HostId {
        self.from.host
    }
}

impl<'a> MailEnvelope<'a> {
    pub(super) fn seal(&self, keys: &dyn Keys) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(encoded_size(self) as usize + SIGNATURE_LENGTH);
        encode(self, &mut bytes);
        let signature = keys.sign(&statement(&bytes));
        bytes.extend_from_slice(&signature);
        bytes
    }

    /// Fails with the counter for why the envelope is dropped. Incarnations are entries of one register,
    /// so an envelope of another senate, or of this one before it was started anew, fits no host.
    pub(super) fn open(
        bytes: &'a [u8],
        register: &Register,
        own: &HostRecord,
    ) -> Result<Self, Counter> {
        let (signed, signature) =
            bytes.split_last_chunk::<SIGNATURE_LENGTH>().ok_or(Counter::CutShort)?;
        let header = EnvelopeHeader::peek(signed).ok_or(Counter::CutShort)?;
        let sender = register.host(header.sender()).ok_or(Counter::Stranger)?;
        if !register.keys.verify(&sender.key, &statement(signed), signature) {
            return Err(Counter::Altered);
        }
        if header.from != ProcessId::of(sender) || header.to != ProcessId::of(own) {
            return Err(Counter::Stale);
        }
        decode_exactly(signed).ok_or(Counter::Altered)
    }
}

/// The context differs from that of every other thing that a host signs.
fn statement(signed: &[u8]) -> [u8; blake3::OUT_LEN] {
    blake3::derive_key("senate envelope 2", signed)
}
