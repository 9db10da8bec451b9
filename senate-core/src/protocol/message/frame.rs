//! A message as a *frame*: a header, the encoded message, and a keyed BLAKE3 tag over both.
//!
//! The header has a version byte, the length of the encoded message in four bytes, and then the sender
//! and the receiver in five each.

use std::sync::Arc;

use super::{address::Address, breakdown::Breakdown, counts::Counter, kinds::Message};
use crate::{
    model::{MAX_PAYLOAD, NodeId, TenantId, decode_exactly, encode, encoded_size, to_bytes},
    protocol::sitting::Tally,
};

const VERSION: u8 = 4;
const ADDRESS: usize = 1 + size_of::<u32>();
const HEADER: usize = 1 + size_of::<u32>() + 2 * ADDRESS;
const TAG: usize = blake3::OUT_LEN;

// None of these is generic or inline, so a caller in another crate does not compile the encoder and the
// decoder again.
impl Message {
    /// The length of the message's frame. It costs no walk over all nodes or all ballots, since such lists
    /// state their own size.
    pub fn frame_size(&self) -> u64 {
        (HEADER + TAG) as u64 + encoded_size(self)
    }

    /// Fails if no receiver would take the message's frame.
    pub(crate) fn check_size(&self) -> Result<(), Breakdown> {
        let size = encoded_size(self);
        if size > MAX_PAYLOAD as u64 {
            return Err(Breakdown::Oversized(format!(
                "a message of {} MiB is over the limit of {} MiB for a frame; run without wire, or with fewer nodes, resources or tenants",
                size.div_ceil(1 << 20),
                MAX_PAYLOAD >> 20
            )));
        }
        Ok(())
    }

    /// The message as its receiver would decode it.
    pub(crate) fn through_the_wire(&self) -> Option<Self> {
        decode_exactly(&to_bytes(self))
    }
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub bytes: Vec<u8>,
    /// Members of one process may share a tally, which travels beside the bytes.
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
        let mut bytes = start_frame(from, to, encoded_size(message) as usize);
        encode(message, &mut bytes);
        self.append_tag(&mut bytes);
        Frame { bytes, tally: message.shared_tally() }
    }

    /// A rightly tagged frame around any bytes, which lets a fuzzer past the tag.
    pub fn seal_bytes(&self, from: Address, to: Address, payload: &[u8]) -> Frame {
        let mut bytes = start_frame(from, to, payload.len());
        bytes.extend_from_slice(payload);
        self.append_tag(&mut bytes);
        bytes.into()
    }

    fn append_tag(&self, bytes: &mut Vec<u8>) {
        let tag = blake3::keyed_hash(&self.key, bytes);
        bytes.extend_from_slice(tag.as_bytes());
    }

    /// Returns the sender and the message, or the counter for why the frame is dropped.
    pub fn open(&self, receiver: Address, frame: Frame) -> Result<(Address, Message), Counter> {
        let mut rest = &frame.bytes[..];
        let [version] = take(&mut rest)?;
        let length = u32::from_le_bytes(take(&mut rest)?) as usize;
        let from = take(&mut rest)?;
        let to = take(&mut rest)?;
        if length > MAX_PAYLOAD || rest.len() > length + TAG {
            return Err(Counter::Oversized);
        }
        let payload = rest.split_off(..length).ok_or(Counter::CutShort)?;
        let tag = blake3::Hash::from_bytes(take(&mut rest)?);

        // `Hash` compares in constant time.
        let expected_tag = blake3::keyed_hash(&self.key, &frame.bytes[..HEADER + length]);
        if version != VERSION || tag != expected_tag {
            return Err(Counter::Altered);
        }
        if address_from_bytes(to) != Some(receiver) {
            return Err(Counter::Stranger);
        }
        let sender = address_from_bytes(from).ok_or(Counter::Stranger)?;
        let mut message: Message = decode_exactly(payload).ok_or(Counter::Altered)?;
        message.attach(frame.tally);
        Ok((sender, message))
    }
}

/// The header, with room for the rest of the frame.
fn start_frame(from: Address, to: Address, payload_length: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(HEADER + payload_length + TAG);
    bytes.push(VERSION);
    bytes.extend_from_slice(&u32::try_from(payload_length).unwrap_or(u32::MAX).to_le_bytes());
    bytes.extend_from_slice(&address_to_bytes(from));
    bytes.extend_from_slice(&address_to_bytes(to));
    bytes
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Counter> {
    let (first, rest) = bytes.split_first_chunk().ok_or(Counter::CutShort)?;
    *bytes = rest;
    Ok(*first)
}

fn address_to_bytes(address: Address) -> [u8; ADDRESS] {
    let (kind, id) = match address {
        Address::Clerk => (0, 0),
        Address::Node(node) => (1, node.0),
        Address::Tenant(tenant) => (2, tenant.0),
        Address::User => (3, 0),
    };
    let mut bytes = [kind; ADDRESS];
    bytes[1..].copy_from_slice(&id.to_le_bytes());
    bytes
}

/// No frame can speak for the user.
fn address_from_bytes([kind, id @ ..]: [u8; ADDRESS]) -> Option<Address> {
    match (kind, u32::from_le_bytes(id)) {
        (0, 0) => Some(Address::Clerk),
        (1, id) => Some(Address::Node(NodeId(id))),
        (2, id) => Some(Address::Tenant(TenantId(id))),
        _ => None,
    }
}
