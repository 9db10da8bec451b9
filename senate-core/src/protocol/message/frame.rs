//! Frames: a version byte, the payload's length, sender and receiver, the payload, and a keyed BLAKE3
//! tag over all of that.

use std::sync::Arc;

use super::{Address, Counter, Message};
use crate::{
    model::{MAX_PAYLOAD, NodeId, TenantId, decode_exactly, encode, encoded_size},
    protocol::sitting::Tally,
};

const VERSION: u8 = 2;
const ADDRESS: usize = 5;
const HEADER: usize = 1 + 4 + 2 * ADDRESS;
const TAG: usize = blake3::OUT_LEN;

impl Message {
    /// The message as its receiver would decode it. This is not generic, so a caller in another crate
    /// does not compile the encoder and the decoder again.
    #[allow(dead_code)]
    pub(crate) fn through_the_wire(&self) -> Option<Self> {
        let mut bytes = Vec::new();
        encode(self, &mut bytes);
        decode_exactly(&bytes)
    }

    /// The length of its frame.
    pub fn frame_size(&self) -> u64 {
        const VARIANT: u64 = 4;
        const SITTING_AND_ROUND: u64 = 8 + 4;
        let payload = match self {
            Self::Open(opening) => VARIANT + encoded_size(opening),
            Self::Down { result, .. } => VARIANT + SITTING_AND_ROUND + result.returns.size(),
            Self::Up { returns, .. } => VARIANT + SITTING_AND_ROUND + returns.size(),
            Self::Gossip(gossip) => VARIANT + gossip.size(),
            Self::Certified(certificate) => VARIANT + certificate.size(),
            Self::Reserve(asked) => {
                let certificate = asked.certificate.as_ref().map_or(0, |shown| shown.size());
                VARIANT
                    + encoded_size(&(asked.sitting, &asked.name, &asked.functions, asked.bandwidth))
                    + 1
                    + certificate
            }
            small => encoded_size(small),
        };
        (HEADER + TAG) as u64 + payload
    }

    /// Why no receiver would take its frame, if none would.
    pub(crate) fn check_size(&self) -> Result<(), String> {
        let (payload, limit) = (self.frame_size() - (HEADER + TAG) as u64, MAX_PAYLOAD as u64);
        let why = || {
            format!(
                "a message of {} MiB is over the limit of {} MiB for a frame; run without wire, or with fewer nodes, resources or tenants",
                payload.div_ceil(1 << 20),
                limit >> 20
            )
        };
        (payload <= limit).then_some(()).ok_or_else(why)
    }
}

fn address_bytes(address: Address) -> [u8; ADDRESS] {
    let (kind, id) = match address {
        Address::Clerk => (0, 0),
        Address::Node(node) => (1, node.0),
        Address::Tenant(tenant) => (2, tenant.0),
        Address::User => (3, 0),
    };
    let [a, b, c, d] = id.to_le_bytes();
    [kind, a, b, c, d]
}

/// No frame can speak for the user.
fn address_from([kind, id @ ..]: [u8; ADDRESS]) -> Option<Address> {
    match (kind, u32::from_le_bytes(id)) {
        (0, 0) => Some(Address::Clerk),
        (1, id) => Some(Address::Node(NodeId(id))),
        (2, id) => Some(Address::Tenant(TenantId(id))),
        _ => None,
    }
}

/// An encoded message.
#[derive(Clone, Debug)]
pub struct Frame {
    pub bytes: Vec<u8>,
    tally: Option<Arc<Tally>>,
}

impl From<Vec<u8>> for Frame {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, tally: None }
    }
}

/// Seals and opens the frames of one senate.
#[derive(Clone)]
pub struct Codec {
    key: [u8; blake3::KEY_LEN],
}

impl Codec {
    pub fn new(secret: &[u8]) -> Self {
        Self { key: blake3::derive_key("senate frame authentication 1", secret) }
    }

    pub fn seal(&self, from: Address, to: Address, message: &Message) -> Frame {
        let bytes =
            self.wrap(from, to, message.frame_size() as usize, |bytes| encode(message, bytes));
        Frame { bytes, tally: message.shared_tally() }
    }

    /// A rightly tagged frame around any bytes, which lets a fuzzer past the tag.
    pub fn seal_bytes(&self, from: Address, to: Address, payload: &[u8]) -> Frame {
        self.wrap(from, to, 0, |bytes| bytes.extend_from_slice(payload)).into()
    }

    fn wrap(
        &self,
        from: Address,
        to: Address,
        size: usize,
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(size);
        bytes.extend(
            [VERSION, 0, 0, 0, 0].into_iter().chain(address_bytes(from)).chain(address_bytes(to)),
        );
        fill(&mut bytes);
        let length = u32::try_from(bytes.len() - HEADER).unwrap_or(u32::MAX);
        bytes[1..5].copy_from_slice(&length.to_le_bytes());
        let tag = blake3::keyed_hash(&self.key, &bytes);
        bytes.extend_from_slice(tag.as_bytes());
        bytes
    }

    /// The sender and the message, or the counter for why the frame is dropped.
    pub fn open(&self, receiver: Address, frame: Frame) -> Result<(Address, Message), Counter> {
        let (header, rest) = frame.bytes.split_first_chunk::<HEADER>().ok_or(Counter::CutShort)?;
        let length = u32::from_le_bytes([header[1], header[2], header[3], header[4]]) as usize;
        if length > MAX_PAYLOAD || rest.len() > length + TAG {
            return Err(Counter::Oversized);
        }
        let (payload, tag) = rest.split_at_checked(length).ok_or(Counter::CutShort)?;
        let tag = blake3::Hash::from_slice(tag).or(Err(Counter::CutShort))?;
        // `Hash` compares in constant time.
        if header[0] != VERSION
            || blake3::keyed_hash(&self.key, &frame.bytes[..HEADER + length]) != tag
        {
            return Err(Counter::Altered);
        }
        let address = |at: usize| address_from(*header[at..].first_chunk()?);
        let sender = address(5).filter(|_| address(5 + ADDRESS) == Some(receiver));
        let sender = sender.ok_or(Counter::Stranger)?;
        // Some messages state their own size, which is believed when they are passed on.
        let is_true = |message: &Message| message.frame_size() == frame.bytes.len() as u64;
        let mut message = decode_exactly(payload).filter(is_true).ok_or(Counter::Altered)?;
        message.attach(frame.tally);
        Ok((sender, message))
    }
}
